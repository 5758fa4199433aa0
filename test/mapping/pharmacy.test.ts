import { describe, expect, test } from 'vitest';
import { RELEASES } from '../../src/fhir/resource.js';
import { testIntake } from '../inbound/v2/support.js';
import { grammarFault } from '../support/grammar.js';
import { field, segment } from '../support/messages.js';
import { about, coded, converted, extensions, ORC } from './converted.js';

const DRUG = '308191^Amoxicillin 500 mg^RXNORM';
const GENERIC = '308182^Amoxicillin 250 mg^RXNORM';
const RXO = segment('RXO', {
  1: DRUG,
  2: '500',
  4: 'mg^^UCUM',
  7: '^With food',
  11: '21',
  12: 'CAP',
  13: '1',
});
const RXE = `RXE||${GENERIC}|2|2|CAP`;
const RXD = `RXD|1|${GENERIC}|202603011000+0000|42|CAP||RX9`;
const RXG = `RXG|1||^^^202603011200+0000|${GENERIC}|2||CAP`;
const ORAL = 'RXR|PO^Oral';
const DONE = 'ORC|RE|P1';

const rxa = (time: string, more = {}) =>
  segment('RXA', {
    1: '0',
    2: '1',
    3: `20260301${time}+0000`,
    5: DRUG,
    6: '500',
    7: 'mg',
    ...more,
  });

describe.each(RELEASES)('in %s', (release) => {
  const isOld = release === 'dstu1' || release === '0.4.0';
  const request = isOld
    ? 'MedicationPrescription'
    : { dstu2: 'MedicationOrder', r4: 'MedicationRequest' }[release];

  test('an RXO is a prescription with its drug, dose, route and timing', () => {
    const bundle = converted(release, about('OMP^O09', ORC, 'TQ1|1||TID', RXO, ORAL));
    const prescription = bundle.one(request);
    const [dosage] = prescription.dosageInstruction;
    const timing = dosage.timing ?? dosage.scheduledTiming ?? dosage.timingSchedule;
    expect(bundle.requests).toEqual([prescription]);
    expect(bundle.fulfilments).toEqual([]);
    expect(
      isOld ? bundle.at(prescription.medication).code : prescription.medicationCodeableConcept,
    ).toMatchObject(coded('308191'));
    expect(dosage).toMatchObject({ text: 'With food', route: coded('PO') });
    expect((dosage.doseAndRate?.[0] ?? dosage).doseQuantity).toMatchObject({
      value: 500,
      code: 'mg',
    });
    expect(timing.repeat).toMatchObject({ frequency: 3, [isOld ? 'duration' : 'period']: 1 });
    expect(prescription.dispenseRequest ?? prescription.dispense).toMatchObject({
      numberOfRepeatsAllowed: 1,
      quantity: { value: 21 },
    });
  });

  test.each([
    ['RDE^O11', RXE, request, 'RRE^O12'],
    ['RDS^O13', RXD, 'MedicationDispense', 'RRD^O14'],
    ['RGV^O15', RXG, 'MedicationDispense', 'RRG^O16'],
    ['RAS^O17', rxa('1200'), 'MedicationAdministration', 'RRA^O18'],
  ])(
    'an %s fulfils its order, and gets the reply of its kind',
    async (type, step, resourceType, replyType) => {
      const text = about(type, DONE, step, ORAL);
      expect(converted(release, text).fulfilments).toMatchObject([{ resourceType }]);
      const { reply = '' } = await (await testIntake({ release })).receive(text);
      expect(field(reply, 'MSH-9')).toContain(replyType);
      expect([field(reply, 'MSA-1'), field(reply, 'ORC-2'), grammarFault(reply)]).toEqual([
        'AA',
        'P1',
        undefined,
      ]);
    },
  );

  test('two administrations stay two, and one that is sent again stays one', async () => {
    const { receive, current } = await testIntake({ release });
    for (const time of ['0800', '1600', '0800'])
      await receive(about('RAS^O17', DONE, rxa(time), ORAL));
    expect(await current('MedicationAdministration')).toHaveLength(2);
    const [response] = await current(release === 'r4' ? 'Task' : 'OrderResponse');
    expect(response.output ?? response.fulfillment).toHaveLength(2);
  });

  test('an administration leaves what was prescribed as it is', async () => {
    const { receive, current } = await testIntake({ release });
    await receive(about('OMP^O09', ORC, RXO, ORAL, 'RXC|A|KCL|20|mmol'));
    const [before] = await current(request);
    await receive(about('RAS^O17', DONE, rxa('1200', { 6: '250' }), 'RXR|IV'));
    const [after] = await current(request);
    expect(after.dosageInstruction).toEqual(before.dosageInstruction);
    expect(after.medication ?? after.medicationReference).toEqual(
      before.medication ?? before.medicationReference,
    );
  });
});

test('what was asked for and what was encoded keep their own drugs, doses, routes and timing', () => {
  const text = about('RDE^O11', ORC, 'TQ1|1||TID', RXO, ORAL, RXE, 'TQ1|1||Q8H', 'RXR|NG');
  const { requests, fulfilments } = converted('dstu2', text);
  const prescribed = (drug: string, value: number, route: string, pattern: string) => ({
    medicationCodeableConcept: coded(drug),
    dosageInstruction: [
      { doseQuantity: { value }, route: coded(route), timing: { code: coded(pattern) } },
    ],
  });
  expect(requests).toMatchObject([prescribed('308191', 500, 'PO', 'TID')]);
  expect(fulfilments).toMatchObject([prescribed('308182', 2, 'NG', 'Q8H')]);
});

test("an encoded order with no amount does not borrow the request's", () => {
  const { fulfilments } = converted(
    'dstu2',
    about('RDE^O11', ORC, RXO, `RXE||${GENERIC}|||CAP`, ORAL),
  );
  expect(fulfilments[0].dosageInstruction).toEqual([
    { route: expect.objectContaining({ text: 'Oral' }) },
  ]);
});

test('each TQ1 of a taper is a dosage of its own', () => {
  const text = about(
    'OMP^O09',
    ORC,
    'TQ1|1||BID||||20260301|20260303',
    'TQ1|2||QD||||20260304',
    RXO,
  );
  expect(converted('r4', text).one('MedicationRequest').dosageInstruction).toMatchObject([
    {
      timing: {
        repeat: { frequency: 2, boundsPeriod: { start: '2026-03-01', end: '2026-03-03' } },
      },
    },
    { timing: { repeat: { frequency: 1, boundsPeriod: { start: '2026-03-04' } } } },
  ]);
});

describe('the steps of a taper', () => {
  const PREDNISONE = 'RXO|PRED|40||mg';
  const stepsOf = (...segments: string[]) =>
    converted('dstu2', about('ORM^O01', ...segments)).requests[0].dosageInstruction.map(
      (dosage) => [
        dosage.timing.code.coding[0].code,
        dosage.doseQuantity.value,
        ...extensions(dosage, 'quantity'),
      ],
    );

  test.each([
    ['TQ1', [ORC, 'TQ1|1|40^mg|BID', 'TQ1|2|20^mg|QD', PREDNISONE]],
    ['ORC-7', ['ORC|NW|P1|||||40&mg^BID~20&mg^QD', PREDNISONE]],
    ['RXE-1', [ORC, 'RXE|40&mg^BID~20&mg^QD|PRED|40||mg']],
  ])('in %s each have their own pattern and dose', (_, segments) => {
    expect(stepsOf(...segments)).toEqual([
      ['BID', 40],
      ['QD', 20],
    ]);
  });

  test.each([
    ['TQ1', [ORC, 'TQ1|1|2|BID', 'TQ1|2|1|QD', PREDNISONE]],
    ['ORC-7', ['ORC|NW|P1|||||2^BID~1^QD', PREDNISONE]],
    ['RXE-1', [ORC, 'RXE|2^BID~1^QD|PRED|40||mg']],
  ])('in %s keep how many of the dose to give', (_, segments) => {
    expect(stepsOf(...segments)).toEqual([
      ['BID', 40, { value: 2 }],
      ['QD', 40],
    ]);
  });

  test.each(['tab', '&tab'])('keep the dose beside a quantity in other units, %s', (units) => {
    expect(stepsOf(ORC, `TQ1|1|2^${units}|BID`, PREDNISONE)).toEqual([
      ['BID', 40, { value: 2, unit: 'tab' }],
    ]);
  });
});

test('a timing keeps its event, and how long each dose takes', () => {
  const tq1 = segment('TQ1', { 3: 'TID^^^^^^^AC', 13: '30^min' });
  const [request] = converted('r4', about('OMP^O09', ORC, tq1, RXO)).requests;
  const { timing } = request.dosageInstruction[0];
  expect(extensions(timing, 'event')).toMatchObject([coded('AC')]);
  expect(extensions(timing, 'occurrence-duration')).toEqual([{ value: 30, unit: 'min' }]);
});

test('the TQ of older versions gives the timing, and two amounts give a range', () => {
  const text = about('RDE^O01', ORC, `RXE|^Q6H^^20260301^^PRN|${DRUG}|1|2|CAP`);
  expect(converted('dstu2', text).one('MedicationOrder').dosageInstruction).toMatchObject([
    {
      timing: {
        repeat: {
          frequency: 1,
          period: 6,
          periodUnits: 'h',
          boundsPeriod: { start: '2026-03-01' },
        },
      },
      asNeededBoolean: true,
      doseRange: { low: { value: 1 }, high: { value: 2 } },
    },
  ]);
});

test('a mixture is a Medication with its components, given at a rate', () => {
  const rxo = segment('RXO', { 1: 'D5K^Dextrose with potassium', 21: '100', 22: 'mL/h' });
  const bundle = converted(
    'r4',
    about('OMP^O09', ORC, rxo, 'RXR|IV', 'RXC|B|D5W|1000|mL', 'RXC|A|KCL|20|mmol'),
  );
  const request = bundle.one('MedicationRequest');
  expect(request.dosageInstruction[0].doseAndRate).toEqual([
    { rateQuantity: { value: 100, unit: 'mL/h' } },
  ]);
  expect(bundle.at(request.medicationReference).ingredient).toMatchObject([
    { itemCodeableConcept: coded('D5W'), strength: { numerator: { value: 1000, unit: 'mL' } } },
    { itemCodeableConcept: coded('KCL'), strength: { numerator: { value: 20, unit: 'mmol' } } },
  ]);
});

test.each([
  ['OMP^O09', segment('RXO', { 1: 'AMOX', 18: '250', 19: 'mg', 25: '5', 26: 'mL' })],
  ['RDE^O11', segment('RXE', { 2: 'AMOX', 25: '250', 26: 'mg', 33: '5', 34: 'mL' })],
  ['RDS^O13', segment('RXD', { 1: '1', 2: 'AMOX', 16: '250', 17: 'mg', 28: '5', 29: 'mL' })],
  ['RGV^O15', segment('RXG', { 1: '1', 4: 'AMOX', 17: '250', 18: 'mg', 23: '5', 24: 'mL' })],
  ['RAS^O17', segment('RXA', { 3: '20260301', 5: 'AMOX', 13: '250', 14: 'mg', 23: '5', 24: 'mL' })],
])('the strength of a liquid in an %s is so much in its volume', (type, drug) => {
  const [medication] = converted('r4', about(type, ORC, drug)).all('Medication');
  expect(extensions(medication, 'strength')).toEqual([
    { numerator: { value: 250, unit: 'mg' }, denominator: { value: 5, unit: 'mL' } },
  ]);
});

test("a give takes nothing from the steps of its order's taper", () => {
  const orc = 'ORC|RE|P1|||||40&mg^QD^^20260301^20260305~20&mg^QD^^20260306^20260310';
  const text = about('RGV^O15', orc, 'RXG|1||^^^20260307|PRED|20||mg');
  expect(converted('r4', text).one('MedicationDispense').dosageInstruction).toEqual([
    {
      timing: { repeat: { boundsPeriod: { start: '2026-03-07' } } },
      doseAndRate: [{ doseQuantity: { value: 20, unit: 'mg' } }],
    },
  ]);
});

test('each step of a taper is as needed if the order is', () => {
  const text = about('RDE^O11', 'ORC|NW|P1|||||^^^^^PRN', 'RXE|^Q4H~^Q8H|MORPH|5||mg');
  const { dosageInstruction } = converted('r4', text).one('MedicationRequest');
  expect(dosageInstruction.map((each) => each.asNeededBoolean)).toEqual([true, true]);
});

test.each(['5mL', '1'])('a strength outlasts a volume of %j with no units', (volume) => {
  const text = about('OMP^O09', ORC, 'RXO|MIX', `RXC|A|LIDO|||100|mg||${volume}`);
  const [ingredient] = converted('r4', text).one('Medication').ingredient;
  expect(extensions(ingredient, 'strength')).toEqual([{ value: 100, unit: 'mg' }]);
  expect(ingredient.strength).toBeUndefined();
});

test('two doses from two lots each name their own', () => {
  const bundle = converted(
    'r4',
    about('RAS^O17', DONE, rxa('0800', { 15: 'A1' }), rxa('1600', { 15: 'B2' }), ORAL),
  );
  const drugs = bundle
    .all('MedicationAdministration')
    .map((each) => bundle.at(each.medicationReference));
  expect(drugs.map(({ batch }) => batch.lotNumber)).toEqual(['A1', 'B2']);
});

test('one RXR after several RXA is the route of them all', () => {
  const bundle = converted('dstu2', about('RAS^O17', DONE, rxa('0800'), rxa('1600'), ORAL));
  expect(bundle.all('MedicationAdministration')).toMatchObject([
    { dosage: { route: coded('PO') } },
    { dosage: { route: coded('PO') } },
  ]);
});

test.each([
  ['dstu2', { 20: 'RE' }, { wasNotGiven: true }],
  ['dstu2', { 18: '00^Refused' }, { wasNotGiven: true, reasonNotGiven: [coded('00')] }],
  ['r4', { 20: 'NA' }, { status: 'not-done' }],
  ['r4', { 18: '00^Refused' }, { status: 'not-done', statusReason: [coded('00')] }],
  ['r4', { 20: 'CP', 21: 'D' }, { status: 'entered-in-error' }],
] as const)('in %s, an RXA with %j is not a dose that was given', (release, fields, expected) => {
  const bundle = converted(release, about('RAS^O17', DONE, rxa('1200', fields), ORAL));
  expect(bundle.one('MedicationAdministration')).toMatchObject(expected);
});
