import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { silentValues } from '../../scripts/conformance/nothing-silent.js';
import { toJson } from '../../src/fhir/json.js';
import { RELEASES } from '../../src/fhir/resource.js';
import { convertMessage, placeAll } from '../../src/mapping/convert.js';
import { loadMapper } from '../../src/mapping/load.js';
import { parse } from '../../src/v2/parse.js';
import { message, pid, segment } from '../support/messages.js';
import '../support/seed.js';
import { convert, folderWith, obr, obx, oml, orc, oru, report, RICH_RESULT } from './converting.js';

const rde = (...segments) => message({ type: 'RDE^O11' }, pid(), orc('NW'), ...segments);
const warningsOf = (text, options = {}) => convert(text, { release: 'r4', ...options }).warnings;

describe('a clinical value that reaches no resource', () => {
  test('is named when no row reads it', () => {
    expect(warningsOf(oml('NTE|1||Call the ward', pid(), orc('NW'), obr()))).toEqual([
      'NTE-3: the note "Call the ward" reaches no resource; left out',
    ]);
  });

  test('is named when only its first repetition is written', () => {
    expect(warningsOf(report(obx('NM', '4', { 7: '3-5~2-6' })))).toEqual([
      'OBX-7: the reference range "2-6" in a later repetition reaches no resource; left out',
    ]);
  });

  test('is named when a row read it into an element that was then dropped', () => {
    expect(warningsOf(rde('RXE||D^Drug^L|two||mg', 'RXR|PO'))).toEqual([
      'RXE-3: "two" is not a number; left out',
      'RXE-5: the dose unit "mg" reaches no resource; left out',
    ]);
  });

  test.each([
    ['TQ1 after RXE', ['RXE||D^Drug^L|40||mg', 'TQ1|1|40^mg|BID']],
    ['TQ1 before RXO', ['TQ1|1|40^mg|BID', 'RXO|D^Drug^L|40||mg']],
    ['RXE-1', ['RXE|40&mg^BID|D^Drug^L|40||mg']],
    ['a later step', ['RXE||D^Drug^L|40||mg', 'TQ1|1|20^mg|BID', 'TQ1|2|40^mg|QD']],
  ])('is not a dose that its timing repeats, in %s', (_, segments) => {
    for (const release of RELEASES) expect(warningsOf(rde(...segments), { release })).toEqual([]);
  });

  test("is named when it is a dose that differs from its timing's only quantity", () => {
    expect(warningsOf(rde('RXE||D^Drug^L|40||mg', 'TQ1|1|20^mg|BID'))).toContain(
      'RXE-3: the dose "40" reaches no resource; left out',
    );
  });

  test('is named when an earlier mention of its resource says otherwise', () => {
    const given = (dose) => `RXA|0|1|202603020800|202603020800|D^Drug^L|${dose}|mg`;
    const ras = (...segments) => message({ type: 'RAS^O17' }, pid(), orc('RE'), ...segments);
    expect(warningsOf(ras(given(5), given(5)))).toEqual([]);
    expect(warningsOf(ras(given(5), given(50)))).toContain(
      'RXA[2]-6: the dose "50" reaches no resource; left out',
    );
  });

  test("is named when a site's overlay removes its row, unless the site means that", () => {
    const text = report(obx('NM', '4', { 7: '3-5' }));
    const removed = 'Observation: { elements: { referenceRange: none } }\n';
    const meant = `${removed}clinical-values: { fields: { OBX-7: none } }\n`;
    const under = (yaml) => warningsOf(text, { overlays: [folderWith({ 'site.yaml': yaml })] });
    expect(under(removed)).toEqual([expect.stringMatching(/^OBX-7: the reference range "3-5"/)]);
    expect(under(meant)).toEqual([]);
  });

  test('is not named when its order is not applied, which the ledger flags', () => {
    const lossy = obx('NM', '4', { 7: '3-5~2-6' });
    const text = oru(pid(), orc('RE'), obr(), lossy, orc('RE', 'P2'), obr('P2'), lossy);
    const reading = loadMapper({ release: 'r4' }).read(parse(text));
    Array.from(reading.drafts(placeAll(reading.facts).placements.with(0, undefined)));
    expect(reading.warnings).toMatchObject([{ location: { occurrence: 2, field: 7 } }]);
  });
});

describe('warnings stay worth reading', () => {
  test.each(RELEASES)('a clean message has none in %s', (release) => {
    const timing = '1^Q6H^^202603020900^^R';
    const group = (test) => [orc('NW', 'P1', { 7: timing }), obr('P1', test, { 27: timing })];
    const order = oml(pid(), ...group('K'), 'NTE|1||Fasting', ...group('NA'), 'NTE|1||Fasting');
    const drug = rde('RXE||D^Drug^L|5|5|mg', 'TQ1|1|1|BID||||||PRN', 'RXR|PO');
    const flags = report(obx('NM', '4', { 8: 'H~H' }), obx('NM', '""', { 8: '^^^^^^2.7' }));
    for (const text of [RICH_RESULT, order, drug, flags]) {
      expect(warningsOf(text, { release })).toEqual([]);
    }
  });

  test('a repeated cause is one line, which names each segment', () => {
    const times = ['2026130', '2026130', '2026130', '20260301', '2026140'];
    const results = times.map((time) => obx('NM', '4', { 7: '3-5~2-6', 14: time }));
    expect(warningsOf(report(...results))).toEqual([
      expect.stringMatching(
        /^OBX-14: "2026130" is not a date .*; left out \(likewise "2026130", "2026140" in OBX 2-3, 5\)$/,
      ),
      expect.stringMatching(/^OBX-7: the reference range "2-6" .* \(likewise in OBX 2-5\)$/),
    ]);
  });
});

describe('changing any one clinical value changes the resources or draws a warning', () => {
  const of = (...values) => fc.constantFrom('', ...values);
  const made = (id, fields) => fc.record(fields).map((values) => segment(id, values));
  const some = (item, maxLength = 2) => fc.array(item, { maxLength });
  const all = (...items) => fc.tuple(...items).map((parts) => parts.flat(3));

  const amount = of('5', '2.5', 'two', '5~6');
  const unit = of('mg', 'mL^millilitre^UCUM', 'mg~g');
  const drug = fc.constantFrom('D1^Drug^L', 'D2', '^Mixture', 'D1~D2');
  const text = of('with food', 'A^at night^L', 'one~two');
  const tq = of('^^^^^S', '2^BID^D5^20260302', '1^Q6H&0600^^^^R^if awake^slowly~5&mg^QD');
  const note = made('NTE', { 3: text });
  const route = made('RXR', { 1: of('PO', 'IV^Intravenous', 'PO~IV'), 2: of('LA') });
  const component = made('RXC', { 1: of('B'), 2: drug, 3: amount, 4: unit });
  const timing = made('TQ1', {
    2: of('1', '2', '5^mg'),
    3: of('BID', 'PRN', 'QAM&mornings~QJ1&Mondays'),
    4: of('0800~2000'),
    6: of('7^d'),
    7: of('20260302', '20260305'),
    9: of('S', 'R', 'PRN', 'S~PRN'),
    11: text,
  });
  const result = made('OBX', {
    2: of('NM', 'ST', 'TX', 'SN', 'CWE', 'ED'),
    3: of('K^Potassium^L', 'NA'),
    5: of('4.1', '>^5', 'A^Alpha^L', 'one~two', '^^PDF^Base64^JVBERi0=', '1~x'),
    6: unit,
    7: of('3-5', '3-5~2-6'),
    8: of('H', 'D~LL'),
  });
  const step = fc.oneof(
    made('RXO', { 1: drug, 2: amount, 3: amount, 4: unit, 7: text }),
    made('RXE', { 1: tq, 2: drug, 3: amount, 5: unit, 7: text, 23: amount, 24: unit }),
    made('RXD', { 1: of('1'), 2: drug, 4: amount, 5: unit, 9: text }),
    made('RXG', { 1: of('1'), 3: tq, 4: drug, 5: amount, 7: unit }),
    made('RXA', { 3: of('202603020800'), 5: drug, 6: amount, 7: unit, 9: text }),
  );
  const control = made('ORC', { 1: fc.constant('NW'), 2: fc.constantFrom('P1', 'P2'), 7: tq });
  const request = made('OBR', { 4: of('K^^L', 'NA'), 5: of('S'), 13: text, 27: tq });
  const laboratory = all(control, some(timing), request, some(note), some(all(result, some(note))));
  const pharmacy = all(
    control,
    some(all(step, some(timing), some(route), some(component), some(note, 1))),
  );
  const messages = fc.oneof(
    fc.tuple(fc.constantFrom('OML^O21', 'ORU^R01'), all(laboratory, some(laboratory, 1))),
    fc.tuple(fc.constantFrom('RDE^O11', 'RAS^O17'), all(pharmacy, some(pharmacy, 1))),
  );

  const silentIn = (release, text, hears = (warnings) => warnings) => {
    const mapper = loadMapper({ release });
    return silentValues(text, mapper.plan.clinicalFields, (changed) => {
      const { resources, warnings } = convertMessage(mapper, parse(changed));
      return { json: toJson(resources), warnings: hears(warnings) };
    }).silent;
  };

  test.each(RELEASES)('in %s', (release) => {
    const property = fc.property(messages, ([type, segments]) => {
      expect(silentIn(release, message({ type }, pid(), ...segments))).toEqual([]);
    });
    fc.assert(property, { numRuns: Number(process.env.RUNS ?? 20) });
  });

  test('the check finds a lost value once the warnings are taken away', () => {
    const text = report(obx('NM', '4', { 7: '3-5~2-6' }));
    expect(silentIn('r4', text, () => [])).toEqual(['OBX-7 of OBX 1, repetition 2']);
  });
});
