/** An order may be about something else than a patient, and is found by when it is due. */
import { describe, expect, test } from 'vitest';
import { runReplay } from '../../replay/support.js';
import { field, result } from '../../support/messages.js';
import { gist, gives, to, writableBridge } from './support.js';

const DEVICE = { resourceType: 'Device', id: 'scope', type: { text: 'Endoscope' } };
const GROUP = { resourceType: 'Group', id: 'herd', type: 'animal', actual: true };
const UNKNOWN = {
  extension: [
    { url: 'http://hl7.org/fhir/StructureDefinition/data-absent-reason', valueCode: 'unknown' },
  ],
};

describe.each(['dstu2', 'r4'] as const)('in %s', (release) => {
  test.each([DEVICE, GROUP])('a test of a $resourceType is ordered and resulted', async (thing) => {
    const bridge = await writableBridge(release);
    const { forms, filler, data } = bridge;
    const parts = forms.order('a', to(thing), 'W1');
    await gives(200, bridge.transact([thing, ...parts]));
    await bridge.settled();
    expect(gist(filler.received)).toEqual(['OML NW W1']);
    expect(filler.received[0]).not.toContain('PID|');

    const ours = { to: 'ORDERBRIDGE|FHIR', placer: 'W1', at: '' };
    expect(field(await bridge.send(result(ours)), 'MSA-1')).toBe('AE');
    expect(field(await bridge.send(result({ ...ours, patient: null })), 'MSA-1')).toBe('AA');
    for (const type of ['Observation', 'DiagnosticReport', forms.requestType]) {
      expect(await bridge.all(`${type}?subject=${to(thing).reference}`)).toHaveLength(1);
    }
    expect(await bridge.all('Patient')).toEqual([]);

    const eva = forms.patient('eva', '55');
    await gives(422, bridge.transact([eva, ...forms.result('k', parts[0], 4.2, 'final', to(eva))]));
    const { request } = await bridge.ordered('P1');
    await gives(422, bridge.transact(forms.result('k', request, 4.2, 'final', to(thing))));
    expect((await runReplay({ data }, { dryRun: true })).findings).toEqual([]);
  });
});

test('an Order may be about a Substance, and is found by when and when_code', async () => {
  const bridge = await writableBridge('dstu2');
  const water = { resourceType: 'Substance', id: 'water', code: { text: 'Dialysis water' } };
  const order = (id: string, when: object) => {
    const [request, whole] = bridge.forms.order(id, to(water), id);
    return [
      { ...request, subject: UNKNOWN },
      { ...whole, when },
    ];
  };
  const stat = { code: { coding: [{ system: 'http://hl7.org/fhir/v2/0485', code: 'S' }] } };
  const march = { schedule: { event: ['2026-03-05T08:00:00Z'] } };
  await gives(200, bridge.transact([water, ...order('now', stat), ...order('later', march)]));
  const ids = async (query: string) =>
    (await bridge.all(`Order?${query}`)).map(({ id }) => id).sort();
  expect(await ids('subject=Substance/water')).toEqual(['later', 'now']);
  expect(await ids('when_code=S')).toEqual(['now']);
  expect(await ids('when=2026-03-05')).toEqual(['later']);
  expect(await ids('when=gt2026-03-06')).toEqual([]);
  await bridge.settled();
  expect(gist(bridge.filler.received).sort()).toEqual(['OML NW later', 'OML NW now']);
});
