import { expect, test } from 'vitest';
import { parse } from '../../../src/index.js';
import { grown } from '../../support/grown-resources.js';
import { field, result } from '../../support/messages.js';
import { gives, to, writableBridge } from './support.js';

const statusesIn = (text: string) =>
  [
    field(text, 'OBR-25'),
    ...parse(text)
      .all('OBX')
      .map((each) => each.field(11)),
  ].join(' ');

test.each(['dstu2', 'r4'] as const)(
  'the placer hears what is taken back, in %s',
  async (release) => {
    const bridge = await writableBridge(release);
    const { forms, placer } = bridge;
    const [first, second] = [await bridge.ordered('P1'), await bridge.ordered('P2')];

    const [, bare] = forms.result('doc', first.request, 0);
    const presentedForm = [{ contentType: 'application/pdf', data: 'JVBERi0=' }];
    const document = { ...bare, result: undefined, presentedForm };
    await gives(201, bridge.put(document));
    await gives(200, bridge.put({ ...document, status: 'entered-in-error' }));
    await bridge.settled();
    expect(field(placer.received[0], 'OBX-5')).toBe('^^PDF^Base64^JVBERi0=');

    const [kept, report] = forms.result('k', second.request, 4.2);
    const wrong = { ...kept, id: 'wrong', code: { text: 'Sodium' } };
    await gives(200, bridge.transact([kept, wrong, { ...report, result: [to(kept), to(wrong)] }]));
    const corrected = { ...report, status: 'corrected' };
    await gives(200, bridge.transact([{ ...wrong, status: 'entered-in-error' }, corrected]));
    await bridge.settled();
    expect(placer.received.map(statusesIn)).toEqual(['F F', 'C W', 'F F F', 'C F W']);
    expect(await bridge.fhir('DiagnosticReport/k')).toMatchObject({ result: [to(kept)] });
  },
);

test('a filler that echoes an order makes no second doctor, visit or specimen', async () => {
  const bridge = await writableBridge('r4');
  const eva = bridge.forms.patient('eva', '55');
  const subject = to(eva);
  const identifier = [{ system: 'urn:oid:1.2.9', value: '17' }];
  const linked = [
    { resourceType: 'Practitioner', id: 'doc', identifier, name: [{ family: 'Okafor' }] },
    {
      resourceType: 'Encounter',
      id: 'v',
      identifier,
      status: 'in-progress',
      class: { code: 'IMP' },
      subject,
    },
    { resourceType: 'Specimen', id: 's', identifier, type: { text: 'Blood' }, subject },
  ];
  const [requester, encounter, specimen] = linked.map(to);
  const [request] = bridge.forms.order('a', subject, 'W1');
  await gives(
    200,
    bridge.transact([eva, ...linked, { ...request, requester, encounter, specimen: [specimen] }]),
  );
  await bridge.settled();
  const header = result({ to: 'ORDERBRIDGE|FHIR', at: '' }).split('\r')[0];
  const echoed = bridge.filler.received[0].replace(/^[^\r]*/, header).replace('ORC|NW', 'ORC|RE');
  expect(field(await bridge.send(echoed), 'MSA-1')).toBe('AA');
  for (const { resourceType, id } of linked)
    expect(await bridge.all(resourceType)).toMatchObject([{ id }]);
});

test('a write over its budget gets 413, and changes nothing', async () => {
  const bridge = await writableBridge('r4');
  const resources = grown({ orders: 60 });
  resources[0].name = [{ family: 'x'.repeat(900_000) }];
  expect((await gives(413, bridge.transact(resources))).text).toContain('20 times its size');
  expect(await bridge.all('Patient')).toEqual([]);
});
