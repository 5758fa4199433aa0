import { describe, expect, test } from 'vitest';
import { RELEASES } from '../../src/fhir/resource.js';
import { convert, parse, toV2 } from '../../src/index.js';
import { loadMapper } from '../../src/mapping/load.js';
import { testIntake } from '../inbound/v2/support.js';
import { segment } from '../support/messages.js';
import { about, coded, converted, extensions, ORC } from './converted.js';

const GLUCOSE = 'OBR|1|P1||2345-7^Glucose^LN';
const SODIUM = 'OBR|2|P1||2951-2^Sodium^LN';
const FINAL = segment('OBR', { 2: 'P1', 3: 'F1', 4: '2345-7^Glucose^LN', 25: 'F' });

const resultOf = (type: string, value: string) =>
  about('ORU^R01', FINAL, `OBX|1|${type}|2345-7^Glucose^LN||${value}|mmol/L|3.9-5.5|H|||F`);

describe('R4', () => {
  test('an order of two tests is two requests and one Task that points at both', () => {
    const bundle = converted('r4', about('OML^O21', ORC, GLUCOSE, ORC, SODIUM));
    const order = { status: 'active', intent: 'order', authoredOn: '2026-03-01T08:00:00Z' };
    expect(bundle.requests).toMatchObject([
      { resourceType: 'ServiceRequest', code: coded('2345-7'), ...order },
      { resourceType: 'ServiceRequest', code: coded('2951-2'), ...order },
    ]);
    expect(bundle.at(bundle.one('Task').focus)).toBe(bundle.requests[0]);
    expect(bundle.at(bundle.requests[0].requester).name).toEqual([
      { family: 'Okafor', given: ['Ngozi'] },
    ]);
  });

  test.each([
    ['NW', '', 'pending', 'requested', 'active'],
    ['OH', '', 'review', 'on-hold', 'on-hold'],
    ['OK', '', 'accepted', 'accepted', 'active'],
    ['UA', '', 'rejected', 'rejected', 'revoked'],
    ['DE', 'ER', 'error', 'failed', 'entered-in-error'],
    ['OC', '', 'cancelled', 'cancelled', 'revoked'],
    ['OD', '', 'aborted', 'cancelled', 'revoked'],
    ['RU', '', 'replaced', 'cancelled', 'revoked'],
    ['SC', 'CM', 'completed', 'completed', 'completed'],
  ])(
    'ORC-1 %s with ORC-5 "%s" is exactly %s, on a Task that is %s',
    (control, state, exact, status, ofRequest) => {
      const bundle = converted('r4', about('ORM^O01', `ORC|${control}|P1|||${state}`, GLUCOSE));
      expect(bundle.one('Task')).toMatchObject({ status, businessStatus: coded(exact) });
      expect(bundle.one('ServiceRequest').status).toBe(ofRequest);
    },
  );

  test('a refusal tells who refused and why', () => {
    const orc = segment('ORC', { 1: 'UA', 2: 'P1', 16: '^Wrong tube', 19: '5^Berg' });
    const bundle = converted('r4', about('ORL^O22', orc, GLUCOSE));
    expect(bundle.one('Task').statusReason).toEqual({ text: 'Wrong tube' });
    expect(bundle.at(bundle.one('Task').owner).name).toEqual([{ family: 'Berg' }]);
  });

  test('a status that is set anew changes both statuses of a Task', () => {
    const task = converted('r4', about('OML^O21', ORC, GLUCOSE)).one('Task');
    expect(loadMapper({ release: 'r4' }).restate(task, 'aborted')).toMatchObject({
      status: 'cancelled',
      businessStatus: coded('aborted'),
      intent: 'order',
    });
  });

  test('a test that is added later joins the Task and leaves its focus', async () => {
    const { receive, versions } = await testIntake({ release: 'r4' });
    await receive(about('OML^O21', ORC, GLUCOSE));
    await receive(about('OML^O21', 'ORC|NW|P1', SODIUM));
    const [first, second] = await versions('Task');
    expect(second.focus).toEqual(first.focus);
    expect(second.basedOn).toHaveLength(2);
  });

  test("a child order's Task is part of its parent's", () => {
    const text = about('OML^O21', 'ORC|PA|P1', GLUCOSE, 'ORC|CH|P2', 'OBR|1|P2||2951-2');
    const bundle = converted('r4', text);
    const [parent, child] = bundle.all('Task');
    expect(bundle.at(child.partOf[0])).toBe(parent);
  });

  test('an attachment is an extension, and is not repeated as text', () => {
    const observation = converted('r4', resultOf('ED', '^IM^PNG^Base64^JVBERg==')).one(
      'Observation',
    );
    expect(observation.extension[0].valueAttachment).toEqual({
      contentType: 'image/png',
      data: 'JVBERg==',
    });
    expect(observation.valueString).toBeUndefined();
  });

  test("HL7's tables have the addresses that R4 gave them", () => {
    const bundle = converted('r4', resultOf('NM', '6.1'));
    expect(bundle.one('Task').identifier[0].type.coding).toEqual([
      { system: 'http://terminology.hl7.org/CodeSystem/v2-0203', code: 'PLAC' },
    ]);
    expect(bundle.one('Observation').interpretation[0].coding).toEqual([
      { system: 'http://terminology.hl7.org/CodeSystem/v3-ObservationInterpretation', code: 'H' },
    ]);
  });

  test("a request names the patient's insurance", () => {
    const bundle = converted(
      'r4',
      about('OML^O21', 'IN1|1|GOLD|77|Fjord Mutual||||G12', ORC, GLUCOSE),
    );
    const coverage = bundle.at(bundle.one('ServiceRequest').insurance[0]);
    expect(bundle.at(coverage.payor[0]).name).toBe('Fjord Mutual');
    expect(coverage.class).toMatchObject([
      { type: coded('group'), value: 'G12' },
      { type: coded('plan'), value: 'GOLD' },
    ]);
  });
});

describe.each(['dstu1', '0.4.0'] as const)('%s', (release) => {
  test('a finished order has the code "complete"', () => {
    expect(converted(release, resultOf('NM', '6.1')).one('OrderResponse').code).toBe('complete');
  });

  test('the authority is ORC-30, else whoever gave the responder an identifier', () => {
    const answer = (mode: string) =>
      converted(
        release,
        about('ORL^O22', segment('ORC', { 1: 'OK', 2: 'P1', 19: '5^Berg^^^^^^^BOARD', 30: mode })),
      );
    expect(answer('VO').one('OrderResponse').authorityCodeableConcept).toMatchObject(coded('VO'));
    const bundle = answer('');
    const { authorityResource, authorityReference } = bundle.one('OrderResponse');
    expect(bundle.at(release === 'dstu1' ? authorityResource : authorityReference).name).toBe(
      'BOARD',
    );
  });

  test('each repetition is a related observation, even one that says the same again', () => {
    const bundle = converted(release, resultOf('NM', '6.1~7~7'));
    const { related } = bundle.at(bundle.one('DiagnosticReport').result[0]);
    const parts = related.map((each: { target: { reference: string } }) => bundle.at(each.target));
    expect(parts).toMatchObject(
      [6.1, 7, 7].map((value) => ({ valueQuantity: { value, units: 'mmol/L' } })),
    );
    expect(bundle.all('Observation')).toHaveLength(4);
  });

  test('a late preliminary result leaves the final repetitions alone', async () => {
    const { receive, current } = await testIntake({ release });
    await receive(resultOf('ST', 'final one~final two'));
    await receive(resultOf('ST', 'early one~early two').replace(/\|F(?=\r|$)/g, '|P'));
    const values = (await current('Observation')).flatMap(({ valueString }) => valueString ?? []);
    expect(values.sort()).toEqual(['final one', 'final two']);
  });

  test('a range is kept as text, with its units beside it', () => {
    const observation = converted(release, resultOf('SN', '^2^-^5')).one('Observation');
    expect(observation.valueString).toBe('2-5');
    expect(extensions(observation, 'units')).toMatchObject([coded('mmol/L')]);
  });
});

test('DSTU1 keeps a point in time as a period, and a reference range as text too', () => {
  const observation = converted('dstu1', resultOf('DT', '20260214')).one('Observation');
  expect(observation.valuePeriod).toEqual({ start: '2026-02-14', end: '2026-02-14' });
  expect(extensions(observation, 'reference-range')).toEqual(['3.9-5.5']);
});

test.each(RELEASES)(
  'in %s, words that only look like base64 are kept as the text they are',
  (release) => {
    const observation = converted(release, resultOf('ED', '^AP^PDF^Base64^To be created')).one(
      'Observation',
    );
    const { data } = observation.valueAttachment ?? observation.extension[0].valueAttachment;
    expect(Buffer.from(data, 'base64').toString()).toBe('To be created');
  },
);

test.each(RELEASES)('in %s an allergy with no reaction keeps its severity', (release) => {
  const text = about('OML^O21', 'AL1|1|DA|^Penicillin|SV', ORC, GLUCOSE);
  const allergy = converted(release, text).one('AllergyIntolerance');
  expect(extensions(allergy, 'severity')).toMatchObject([coded('SV')]);
});

describe.each([
  ['TQ1', [ORC, 'TQ1|1||Q6H||||20260301', 'TQ1|2||QD|||||20260310']],
  ['ORC-7', ['ORC|NW|P1|||||^Q6H^^20260301~^QD^^^20260310']],
])('two timings in %s', (_, segments) => {
  const text = about('OML^O21', ...segments, GLUCOSE);

  test.each(RELEASES)('are both kept in %s', (release) => {
    expect(extensions(converted(release, text).requests[0], 'timing')).toHaveLength(2);
  });

  test('do not lend the end of the second to the pattern of the first', () => {
    for (const { code, repeat } of [
      converted('dstu2', text).one('Order').when.schedule,
      converted('r4', text).one('ServiceRequest').occurrenceTiming,
    ]) {
      expect(code).toMatchObject(coded('Q6H'));
      expect(repeat.boundsPeriod).toEqual({ start: '2026-03-01' });
    }
  });
});

const TWO_TQ1 = ['TQ1|1||Q6H||||20260305', 'TQ1|2||QD|||||20260310'];
const TWO_TQ = '^Q6H^^20260305~^QD^^^20260310';
const TIMED_ORC = `ORC|NW|P1|||||${TWO_TQ}`;
const TIMED_OBR = segment('OBR', { 2: 'P1', 4: 'K', 27: TWO_TQ });

describe.each([
  ['a blood order, in TQ1', 'OMB^O27', [ORC, ...TWO_TQ1, 'BPO|1|E0336^Red cells^IBT']],
  ['a blood order, in ORC-7', 'OMB^O27', [TIMED_ORC, 'BPO|1|E0336^Red cells^IBT']],
  ['a diet, in TQ1', 'OMD^O03', [ORC, ...TWO_TQ1, 'ODS|D||LOWNA^Low salt']],
  ['a diet, in ORC-7', 'OMD^O03', [TIMED_ORC, 'ODS|D||LOWNA^Low salt']],
  ['a test, in OBR-27', 'ORM^O01', [ORC, TIMED_OBR]],
  ['a test, in ORC-7 and OBR-27', 'ORM^O01', [TIMED_ORC, TIMED_OBR]],
  [
    'a test, with one in OBR-27 too',
    'ORM^O01',
    [TIMED_ORC, segment('OBR', { 4: 'K', 27: '^Q6H^^20260305' })],
  ],
  [
    'a test, with one in ORC-7 too',
    'OML^O21',
    ['ORC|NW|P1|||||^Q6H^^20260305', ...TWO_TQ1, GLUCOSE],
  ],
  ['a test, in TQ1 and ORC-7', 'OML^O21', [TIMED_ORC, ...TWO_TQ1, GLUCOSE]],
  [
    'a test, with no pattern',
    'OML^O21',
    [ORC, 'TQ1|1||||||20260305', 'TQ1|2|||||||20260310', GLUCOSE],
  ],
  ['a dispense, in ORC-7', 'RDS^O13', [TIMED_ORC, 'RXD|1|PRED|20260301|10|TAB']],
  ['a give, in RXG-3', 'RGV^O15', [ORC, `RXG|1||${TWO_TQ}|PRED|40||mg`]],
])('two timings of %s', (_, type, segments) => {
  test.each(RELEASES)('are both kept, and apart, in %s', (release) => {
    const bundle = converted(release, about(type, ...segments));
    const holder = JSON.stringify(bundle.fulfilments[0] ?? bundle.requests[0]);
    expect(holder).toContain('{"start":"2026-03-05"}');
    expect(holder).toContain('{"end":"2026-03-10"}');
    expect(JSON.stringify(bundle.resources)).not.toContain('"start":"2026-03-05","end"');
  });
});

test.each(RELEASES)("ORC-24 is the ordering provider's address alone, in %s", (release) => {
  const orc = segment('ORC', { 1: 'NW', 2: 'P1', 10: '5^Haas', 12: '7^Ito', 24: '1 Elm St^^Avon' });
  const { resources } = converted(release, about('OML^O21', orc, GLUCOSE));
  const people = resources.filter(({ resourceType }) => resourceType === 'Practitioner');
  const cities = people.map((each) => [
    [each.identifier].flat()[0].value,
    [each.address].flat()[0]?.city,
  ]);
  expect(Object.fromEntries(cities)).toEqual({ 5: undefined, 7: 'Avon' });
});

test.each(RELEASES)('a provider who also acts on the order keeps the address, in %s', (release) => {
  const orc = segment('ORC', { 1: 'NW', 2: 'P1', 12: '7^Ito^Ren', 19: '7^Ito', 24: '^^Avon' });
  const { address } = converted(release, about('OML^O21', orc, GLUCOSE)).one('Practitioner');
  expect([address].flat()).toEqual([{ city: 'Avon' }]);
});

describe.each([
  ['SPM-9', 'OML^O21', [GLUCOSE, segment('SPM', { 4: 'TISS', 8: 'KID', 9: 'L^Left' })]],
  ['OBR-15.5', 'ORM^O01', [segment('OBR', { 4: 'XR', 15: '^^^KNEE^L&Left' })]],
  ['OBR-45', 'OMG^O19', [segment('OBR', { 4: 'XR', 44: '73560^^C4', 45: 'LT^Left' })]],
  ['RXR-6', 'OMP^O09', ['RXO|DROPS', 'RXR|OP|EYE||||L^Left']],
])('the side of the body in %s', (field, type, segments) => {
  test.each(RELEASES)('is kept, and comes back, in %s', (fhir) => {
    const { bundle } = convert(about(type, ORC, ...segments), { fhir });
    const [text] = toV2(bundle, { fhir, v2: field === 'OBR-15.5' ? '2.4' : '2.5.1' }).messages;
    expect(parse(text).get(`${field}.2`)).toBe('Left');
  });
});

test('an interval, a device and a call for review stay with a prescription', () => {
  const rxo = segment('RXO', { 1: 'GENT', 16: 'Y' });
  const text = about('OMP^O09', ORC, 'TQ1|1||||36^h', rxo, 'RXR|IV||IVP');
  const request = converted('r4', text).one('MedicationRequest');
  const [dosage] = request.dosageInstruction;
  expect(extensions(request, 'needs-review')).toEqual([true]);
  expect(extensions(dosage, 'device')).toMatchObject([coded('IVP')]);
  expect(extensions(dosage.timing, 'interval')).toMatchObject([{ value: 36, unit: 'h' }]);
});

test('OBX-32 says why a value is absent', () => {
  const obx = segment('OBX', { 2: 'NM', 3: 'K', 11: 'X', 32: 'HEM^Haemolysed^L' });
  const { dataAbsentReason } = converted('r4', about('ORU^R01', FINAL, obx)).one('Observation');
  expect(dataAbsentReason).toMatchObject(coded('HEM'));
});

test('a request is based on its parent, unless that is itself', () => {
  const basedOn = (parent: string) => {
    const obr = segment('OBR', { 3: 'F1', 4: 'MIC', 25: 'F', 29: parent });
    return converted('r4', about('ORU^R01', 'ORC|RE||F1', obr)).one('ServiceRequest').basedOn;
  };
  expect(basedOn('P0^F0')).toEqual([{ identifier: { value: 'P0' } }]);
  expect(basedOn('P1^F1')).toBeUndefined();
});

test("a specimen tells where it was taken, and that it is not a patient's own", () => {
  const specimen = (role: string) =>
    converted('r4', about('OML^O21', ORC, GLUCOSE, segment('SPM', { 10: 'CVC', 11: role }))).one(
      'Specimen',
    );
  expect(extensions(specimen('Q'), 'collection-site')).toMatchObject([coded('CVC')]);
  expect(extensions(specimen('Q'), 'specimen-role')).toMatchObject([coded('Q')]);
  expect(extensions(specimen('P'), 'specimen-role')).toEqual([]);
});

test("a ward's name leaves out its universal id", () => {
  const text = about('OML^O21', 'PV1|1|I|ICU&1.2.3&ISO^12^B', ORC, GLUCOSE);
  expect(converted('r4', text).one('Location').name).toBe('ICU, 12, B');
});
