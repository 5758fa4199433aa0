import { describe, expect, test } from 'vitest';
import { RELEASES } from '../../src/fhir/resource.js';
import { toV2 } from '../../src/index.js';
import { segment } from '../support/messages.js';
import { caseMessages } from '../support/stories.js';
import { about, coded, converted, extensions, ORC } from './converted.js';

const timingOf = (request) => {
  const [dosage] = request.dosageInstruction;
  return dosage.timing ?? dosage.scheduledTiming ?? dosage.timingSchedule;
};
const rde = (...segments) => about('RDE^O11', ORC, 'RXE||MTX^Methotrexate^L|1||TAB', ...segments);
const order = (orc7, obr27) =>
  about(
    'ORM^O01',
    segment('ORC', { 1: 'NW', 2: 'P1', 7: orc7 }),
    segment('OBR', { 4: 'K', 27: obr27 }),
  );

describe.each(RELEASES)('in %s', (release) => {
  const hasCode = ['r4', 'dstu2'].includes(release);

  test('a weekly dose keeps every repetition of TQ1-3, and none of them is the whole timing', () => {
    const { requests, warnings } = converted(release, caseMessages('weekly-dose')[0]);
    const timing = timingOf(requests[0]);
    expect([timing.code ?? [], extensions(timing, 'repeat-pattern')].flat()).toMatchObject([
      ...(hasCode ? [{ text: 'once in the morning, Mondays only' }] : []),
      { ...coded('AM1'), text: 'once in the morning' },
      { ...coded('WK1'), text: 'Mondays only' },
    ]);
    expect(timing.code?.coding).toBeUndefined();
    expect(warnings.filter(({ location }) => location.segment === 'TQ1')).toEqual([]);
  });

  test('"every morning" beside "Mondays" is not once a day', () => {
    const timing = timingOf(converted(release, rde('TQ1|1||QAM~Q1J1')).requests[0]);
    expect(timing.repeat).toEqual(release === 'r4' ? { dayOfWeek: ['mon'] } : undefined);
    if (hasCode) expect(timing.code).toEqual({ text: 'QAM, Q1J1' });
  });

  test('both patterns go back to v2', () => {
    const { resources } = converted(release, rde('TQ1|1||QAM~Q1J1', 'RXR|PO'));
    const [text] = toV2(resources, { fhir: release }).messages;
    expect(text).toMatch(/\rTQ1\|1\|\|QAM[^|~]*~Q1J1[^|~]*[|\r]/);
  });

  test('a priority in ORC-7 does not hide the timing in OBR-27', () => {
    for (const timings of [['^Q6H^^20260302'], ['^Q6H^^20260302', '^BID^^20260305']]) {
      const { resources, requests, warnings } = converted(
        release,
        order('^^^^^S', timings.join('~')),
      );
      expect(requests[0].priority).toBe('stat');
      expect(JSON.stringify(resources)).toMatch(/Q6H/);
      expect(JSON.stringify(resources)).toMatch(/2026-03-02"/);
      expect(extensions(requests[0], 'timing')).toHaveLength(timings.length > 1 ? 2 : 0);
      expect(warnings).toEqual([]);
    }
  });

  test('an urgent drug keeps its priority beside its schedule', () => {
    const { requests, warnings } = converted(release, rde('TQ1|1||Q6H||||||S'));
    const [request] = requests;
    if (release === 'r4') expect(request.priority).toBe('stat');
    else expect(extensions(request.dosageInstruction[0], 'priority')).toMatchObject([coded('S')]);
    expect(warnings).toEqual([]);
  });

  test('TQ2 says which order this one follows, and how', () => {
    const { one, requests, warnings } = converted(release, rde('TQ1|1', 'TQ2|1|S|P0|||ES||2^h'));
    const holder = release === 'r4' ? requests[0] : one('Order');
    expect(
      holder.extension.find(({ url }) => url.endsWith(':related-order')).extension,
    ).toMatchObject([
      { url: 'kind', valueCode: 'S' },
      { url: 'placer-number', valueIdentifier: { value: 'P0' } },
      { url: 'condition', valueCode: 'ES' },
      { url: 'interval', valueQuantity: { value: 2 } },
    ]);
    expect(warnings).toEqual([]);
  });
});
