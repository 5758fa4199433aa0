import { readFileSync } from 'node:fs';
import { Hl7Message } from '@medplum/core';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { RELEASES } from '../../src/fhir/resource.js';
import { convert, parse, serialize, toV2 } from '../../src/index.js';
import { loadMapper } from '../../src/mapping/load.js';
import { toV2 as write } from '../../src/mapping/to-v2/to-v2.js';
import { STANDARD_DELIMITERS } from '../../src/v2/delimiters.js';
import { escapeText } from '../../src/v2/escape.js';
import { grammarFault } from '../support/grammar.js';
import { message, pid, segment } from '../support/messages.js';
import { coded, extensions } from './converted.js';

const sample = (name) => readFileSync(`samples/${name}.hl7`);
const OBR = 'OBR|1|1001||2823-3^Potassium^LN';
const response = (control, state = '', reason = '') =>
  message(
    { type: 'ORL^O22^ORL_O22' },
    'MSA|AA|1',
    pid(),
    segment('ORC', { 1: control, 2: '1001', 5: state, 16: reason && `^${reason}` }),
    OBR,
  );
const result = (...observations) =>
  message({ type: 'ORU^R01' }, pid(), 'ORC|RE|1001', OBR, ...observations);

function back(text, { fhir = 'dstu2', ...options } = {}) {
  const { messages } = toV2(convert(text, { fhir }).bundle, { fhir, ...options });
  expect(messages).toHaveLength(1);
  return messages[0];
}

const fields = (text, ...paths) => paths.map((path) => parse(text).get(path));
const first = (text, fhir, ...types) =>
  convert(text, { fhir }).resources.find(({ resourceType }) => types.includes(resourceType));
const responseIn = (text, fhir) => first(text, fhir, 'OrderResponse', 'Task');
const statusOf = ({ orderStatus, code, businessStatus }) =>
  (businessStatus?.coding[0].code ?? orderStatus ?? code).replace(/^complete$/, 'completed');

describe.each(RELEASES)('from %s', (fhir) => {
  it.each([
    ['review', 'HR', '', 'OH', 'HD'],
    ['accepted', 'SC', 'IP', 'OK', ''],
    ['rejected', 'UA', '', 'UA', ''],
    ['error', 'DE', '', 'DE', 'ER'],
    ['cancelled', 'CR', '', 'OC', 'CA'],
    ['aborted', 'DR', '', 'OD', 'DC'],
    ['replaced', 'RQ', '', 'RU', 'RP'],
    ['completed', 'SC', 'CM', 'SC', 'CM'],
    ['pending', 'RR', '', 'NW', ''],
  ])('%s is unchanged after conversion to v2 and back', (status, control, state, ...written) => {
    const text = back(response(control, state), { fhir });
    expect([parse(text).get('ORC-1'), parse(text).get('ORC-5')]).toEqual(written);
    expect(statusOf(responseIn(text, fhir))).toBe(status);
  });

  it('a pending response with no order beside it is RR', () => {
    const [text] = toV2(responseIn(response('RR'), fhir), { fhir }).messages;
    expect(parse(text).get('ORC-1')).toBe('RR');
    expect(parse(text).get('ORC-2')).toBe('1001');
  });

  it('any text survives as a description, a value and a note', () => {
    const characters = fc.constantFrom(...'|^~\\&"#<> \n\r\tax.é漢😀', '\\.br\\', '""');
    const texts = fc.string({ unit: characters, minLength: 1 }).filter((text) => /\S/.test(text));
    fc.assert(
      fc.property(texts, (text) => {
        const escaped = escapeText(`a${text}z`, STANDARD_DELIMITERS);
        const { description, statusReason } = responseIn(
          back(response('UA', '', escaped), { fhir }),
          fhir,
        );
        expect(description ?? statusReason.text).toBe(`a${text}z`);

        const sent = result(
          `OBX|1|FT|X^Remark||${escapeText(text, STANDARD_DELIMITERS)}`,
          `NTE|1||${escaped}`,
        );
        const { valueString, comments, note } = first(back(sent, { fhir }), fhir, 'Observation');
        expect(valueString).toBe(text);
        expect(comments ?? note[0].text).toBe(`a${text}z`);
      }),
      { numRuns: 40 },
    );
  });

  it.each([
    ['NM', '4.20'],
    ['SN', '<^0.050'],
    ['CWE', '260385009^Negative^SCT'],
    ['ST', 'cloudy'],
    ['TX', 'First line~~  Third line'],
    ['ED', '^^PDF^Base64^JVBERi0='],
    ['NM', '60~120'],
    ['TX', 'x'.repeat(200)],
  ])('an OBX of type %s with %s comes back as it was', (type, value) => {
    const text = back(result(`OBX|1|${type}|X^Test||${value}||||||F`), { fhir });
    const [obx, ...others] = parse(text).all('OBX');
    expect([obx.field(2), obx.field(5), others]).toEqual([type, value, []]);
  });

  it.each([
    ['NM', '5-10', '5-10'],
    ['SN', '<>^5', '<>5'],
    ['SN', '^2^+', '2+'],
  ])('an %s of %s is text that keeps its units, both ways', (type, value, text) => {
    const sent = result(`OBX|1|${type}|X^Test||${value}|mg/L^^UCUM|||||F`);
    const observation = first(sent, fhir, 'Observation');
    expect(observation.valueString).toBe(text);
    expect(extensions(observation, 'units')).toMatchObject([coded('mg/L')]);
    const [obx] = parse(back(sent, { fhir })).all('OBX');
    expect([obx.field(5), obx.field(6)]).toEqual([text, 'mg/L^^UCUM']);
  });

  it.each([
    ['NM', '5'],
    ['SN', '<^5'],
    ['SN', '^1^:^64'],
  ])('an %s of %s has its units in the value alone', (type, value) => {
    const observation = first(result(`OBX|1|${type}|X||${value}|mg`), fhir, 'Observation');
    expect(extensions(observation, 'units')).toEqual([]);
  });

  it('an open order with a final report stays open', () => {
    const report = segment('OBR', { 1: '1', 2: '1001', 4: 'X', 25: 'F' });
    const text = back(message({ type: 'ORU^R01' }, pid(), 'ORC|RE|1001|||A', report), { fhir });
    expect(fields(text, 'ORC-1', 'ORC-5', 'OBR-25')).toEqual(['RE', 'A', 'F']);
  });

  it('a second filler number stays, and each report keeps its own', () => {
    const groups = ['ORC|RE|1001', 'OBR|1|1001|A~B|X', 'ORC|RE|1001', 'OBR|2|1001|C|Y'];
    const sent = parse(back(message({ type: 'ORU^R01' }, pid(), ...groups), { fhir }));
    expect(sent.all('OBR').map((obr) => obr.field(3))).toEqual(['A~B', 'C']);
  });

  it('a patient of whom nothing is known keeps the PID that an ORL needs', () => {
    const text = back(message({ type: 'ORL^O22' }, 'MSA|AA|1', 'PID|1', 'ORC|OK|1', OBR), { fhir });
    expect(text).toContain('\rPID|1\rORC|OK|1');
  });

  it('a telephone number and an e-mail address keep their components', () => {
    const telecom = '555-0100^PRN^PH~^^Internet^ana@example.org';
    const patient = segment('PID', { 3: '1', 8: 'F', 13: telecom });
    const text = back(message({}, patient, 'ORC|NW|1001', OBR), { fhir });
    expect(parse(text).all('PID')[0].field(13)).toBe(telecom);
    expect(fields(text, 'PID-8')).toEqual(['F']);
  });

  describe('a pharmacy order', () => {
    const pharmacy = (type, ...segments) => {
      const text = back(message({ type }, pid(), 'ORC|NW|1001', ...segments), { fhir });
      expect(grammarFault(text)).toBeUndefined();
      return text;
    };
    const after = (text) => text.trimEnd().split('\r').slice(3);

    it('has a TQ1 for each timing, and an RXC for each component', () => {
      const segments = [
        'TQ1|1||BID||||20260301',
        'TQ1|2||QD|||||20260310',
        'RXO|MIX^Mixture|5||mL',
        'RXR|PO',
        'RXC|B|D5W|100|mL',
        'RXC|A|KCL|20|meq',
      ];
      expect(after(pharmacy('OMP^O09', ...segments))).toEqual(segments);
    });

    it('keeps the volume that a strength is of', () => {
      const segments = [
        segment('RXO', { 1: 'MIX', 18: '250', 19: 'mg', 25: '5', 26: 'mL' }),
        'RXR|PO',
        'RXC|A|KCL|10|mL|2|meq||1|mL',
        'RXC|A|AMOX|||250|mg||5|mL',
        'RXC|A|ASA|1|tab|81|mg',
      ];
      expect(after(pharmacy('OMP^O09', ...segments))).toEqual(segments);
    });

    it.each(['5', '1'])('never has a strength in %s mL taken for an amount in 2.4', (volume) => {
      const components = [`RXC|A|AMOX|||250|mg||${volume}|mL`, 'RXC|B|D5W|100|mL'];
      const sent = message({ type: 'OMP^O09' }, pid(), 'ORC|NW|1', 'RXO|MIX', ...components);
      const written = after(back(sent, { fhir, v2: '2.4' }));
      expect(written.slice(-2)).toEqual(['RXC|A|AMOX|||250|mg', 'RXC|B|D5W|100|mL']);
    });

    it.each([
      [1, 'd', '4'],
      [24, 'h', '4'],
      [1, 'wk', ''],
      [6, 'h', ''],
    ])('has 4 g in %i %s as a daily limit of %j', (value, code, told) => {
      const rxo = segment('RXO', { 1: 'APAP', 2: '1', 23: '4^g' });
      const { bundle, resources } = convert(message({ type: 'OMP^O09' }, pid(), 'ORC|NW|1', rxo), {
        fhir,
      });
      const [dosage] = resources.flatMap((each) => each.dosageInstruction ?? []);
      dosage.maxDosePerPeriod = { ...dosage.maxDosePerPeriod, denominator: { value, code } };
      expect(fields(toV2(bundle, { fhir }).messages[0], 'RXO-23.1')).toEqual([told]);
    });

    it.each([
      ['given', {}, ''],
      ['not given', {}, 'NA'],
      ['refused', { 20: 'RE' }, 'RE'],
    ])('tells a dose that was %s', (fate, marks, told) => {
      const rxa = segment('RXA', { 1: '0', 2: '1', 3: '20260301', 5: 'DRUG', ...marks });
      const sent = message({ type: 'RAS^O17' }, pid(), 'ORC|RE|1001', rxa, 'RXR|PO');
      const { bundle, resources } = convert(sent, { fhir });
      const dose = resources.find((each) => each.resourceType === 'MedicationAdministration');
      const wasNotGiven = fate !== 'given';
      const status = wasNotGiven ? 'not-done' : 'completed';
      Object.assign(dose, fhir === 'r4' ? { status } : { wasNotGiven });
      expect(fields(toV2(bundle, { fhir }).messages[0], 'RXA-20')).toEqual([told]);
    });

    it('keeps what was encoded apart from what was asked for', () => {
      const asked = ['RXO|BRAND|2||tab', 'RXR|PO'];
      const encoded = ['RXE||GENERIC|500||mg', 'TQ1|1||TID', 'RXR|NG'];
      const written = after(pharmacy('RDE^O11', ...asked, ...encoded));
      expect(written.slice(-5)).toEqual([...asked, ...encoded]);
    });

    it('has one RXE in each group', () => {
      const groups = ['RXO|A', 'RXE||A1', 'ORC|NW|1001', 'RXO|B', 'RXE||B1'];
      const drugs = after(pharmacy('RDE^O11', ...groups)).filter((each) => /^RX[OE]/.test(each));
      expect(drugs).toEqual(['RXO|A', 'RXE||A1', 'RXO|B', 'RXE||B1']);
    });

    it.each([
      ['RDS^O13', 'RXD|1|DRUG|20260301080000+0000|30|tab', 'RXD-4', '30'],
      ['RGV^O15', 'RXG|1|||DRUG|250||mg', 'RXG-5', '250'],
      ['RAS^O17', 'RXA|0|1|20260301080000+0000||DRUG|250|mg', 'RXA-6', '250'],
    ])('comes back from an %s as one', (type, step, path, amount) => {
      const text = pharmacy(type, 'TQ1|1||TID', step, 'RXR|PO');
      expect(fields(text, 'MSH-9.1', path, 'RXR-1')).toEqual([type.slice(0, 3), amount, 'PO']);
    });
  });

  it('a diet, a supplement and a preference each keep their ODS', () => {
    const diet = ['ODS|P||VEG', 'ODS|D||LOWNA', 'ODS|S||SHAKE'];
    const text = back(message({ type: 'OMD^O03' }, pid(), 'ORC|NW|1', ...diet), { fhir });
    expect(text.trimEnd().split('\r').slice(3).sort()).toEqual(diet.sort());
  });

  it('a supply order keeps its visit', () => {
    const sent = message({ type: 'OMS^O05' }, pid(), 'PV1|1|I', 'ORC|NW|1', 'RQD|1|G7');
    // Before R4, nothing of a supply order links to a visit.
    expect(fields(back(sent, { fhir }), 'PV1-2')).toEqual([fhir === 'r4' ? 'I' : '']);
  });

  it('a ward, a room and a bed keep their components', () => {
    const order = message({ type: 'OML^O21' }, pid(), 'PV1|1|I|4 West^12^B', 'ORC|NW|1001', OBR);
    expect(fields(back(order, { fhir }), 'PV1-3.1', 'PV1-3.2', 'PV1-3.3')).toEqual([
      '4 West',
      '12',
      'B',
    ]);
  });

  it('a supply keeps its item', () => {
    const text = back(message({ type: 'OMS^O05' }, pid(), 'ORC|NW|1', 'RQD|1|G7^Gauze|||4'), {
      fhir,
    });
    expect(fields(text, 'RQD-2', 'RQD-5')).toEqual(['G7^Gauze', '4']);
  });

  it('reads XML as it reads JSON', () => {
    const { bundle } = convert(sample('3-resulted'), { fhir });
    const [json, xml] = ['json', 'xml'].map(
      (format) => toV2(serialize(bundle, fhir, format), { fhir }).messages[0],
    );
    expect(xml.split('\r').slice(1)).toEqual(json.split('\r').slice(1));
    expect(parse(xml).get('OBX[2]-5')).toBe('6.10');
  });
});

describe('the structure', () => {
  const versions = ['2.3', '2.3.1', '2.4', '2.5', '2.5.1', '2.6', '2.7', '2.7.1'];
  it.each(versions)('follows the grammar of %s, and another parser reads it', (v2) => {
    for (const name of ['1-ordered', '2-accepted', '3-resulted', '5-ordered-more', '7-refused']) {
      const text = back(sample(name), { v2 });
      expect(grammarFault(text)).toBeUndefined();
      const theirs = Hl7Message.parse(text);
      expect(theirs.getSegment('PID').getComponent(3, 1)).toBe('480012');
      expect(theirs.getSegment('ORC').getComponent(2, 2)).toBe('WARDS');
    }
  });

  it.each([
    ['1-ordered', '2.3', 'ORM^O01'],
    ['1-ordered', '2.5.1', 'OML^O21^OML_O21'],
    ['2-accepted', '2.3', 'ORR^O02'],
    ['2-accepted', '2.5.1', 'ORL^O22^ORL_O22'],
    ['2-accepted', '2.8', 'OSU^O51^OSU_O51'],
    ['3-resulted', '2.8', 'ORU^R01^ORU_R01'],
  ])('of %s in %s is %s', (name, v2, type) => {
    expect(parse(back(sample(name), { v2 })).get('MSH-9')).toBe(type);
  });

  it.each([
    ['2.3', 'CE', 'TS'],
    ['2.5.1', 'CWE', 'TS'],
    ['2.7', 'CWE', 'DTM'],
  ])('of %s names the value types %s and %s', (v2, ...types) => {
    const sent = result('OBX|1|CWE|X||A^Yes', 'OBX|2|DT|Y||20260301');
    const written = parse(back(sent, { v2 })).all('OBX');
    expect(written.map((obx) => obx.field(2))).toEqual(types);
  });

  it('of 2.4 has no place for next of kin', () => {
    const sent = message({}, pid(), 'NK1|1|Vale^Ines', 'ORC|NW|1001', OBR);
    expect(back(sent, { v2: '2.4' })).not.toContain('NK1');
    expect(back(sent, { v2: '2.5' })).toContain('NK1|1|Vale^Ines');
  });

  it('has the priority in ORC-7 before 2.5, and in TQ1 from then on', () => {
    expect(parse(back(sample('1-ordered'), { v2: '2.4' })).get('ORC-7.6')).toBe('S');
    expect(parse(back(sample('1-ordered'), { v2: '2.5' })).get('TQ1-9.1')).toBe('S');
  });

  it.each([
    ['CR', { asked: 'CA' }, 'CR'],
    ['DR', { asked: 'DC' }, 'DR'],
    ['HR', { asked: 'HD' }, 'HR'],
    ['RQ', { asked: 'RP' }, 'RQ'],
    ['OK', { first: false }, 'SC'],
  ])('tells %s, given %o, as %s', (control, wishes, written) => {
    const { resources } = convert(response(control));
    const [{ text }] = write(loadMapper({ release: 'dstu2' }), resources, wishes).messages;
    expect(parse(text).get('ORC-1')).toBe(written);
  });

  it('is one message for each patient', () => {
    const text = message(
      {},
      pid('1'),
      'ORC|NW|A',
      'OBR|1|A||X',
      pid('2'),
      'ORC|NW|B',
      'OBR|1|B||X',
    );
    const written = toV2(convert(text).bundle).messages.map((each) => parse(each));
    expect(written.map((each) => [each.get('PID-3.1'), each.get('ORC-2')])).toEqual([
      ['1', 'A'],
      ['2', 'B'],
    ]);
  });
});

describe("another application's resources", () => {
  const concept = (code) => ({ coding: [{ system: 'http://loinc.org', code }] });
  const patient = (id) => ({ resourceType: 'Patient', id, identifier: [{ value: `MRN-${id}` }] });
  const observation = (id, subject, rest) => ({
    resourceType: 'Observation',
    id,
    status: 'final',
    code: concept('85354-9'),
    subject: { reference: `Patient/${subject}` },
    ...rest,
  });
  const report = (...ids) => ({
    resourceType: 'DiagnosticReport',
    id: 'report',
    status: 'final',
    code: concept('85353-1'),
    subject: { reference: 'Patient/a' },
    result: ids.map((id) => ({ reference: `Observation/${id}` })),
  });
  const written = (...resources) => {
    const { messages, warnings } = toV2(resources, { fhir: 'r4' });
    return {
      sent: parse(messages[0]),
      said: warnings.map((w) => `${w.location.element}: ${w.reason}`),
    };
  };

  it.each(['amended', 'appended', 'corrected'])(
    'send a report that is %s as corrected',
    (status) => {
      expect(written({ ...report(), status }, patient('a')).sent.get('OBR-25')).toBe('C');
    },
  );

  it.each([
    ['ServiceRequest', 'requisition', 'code'],
    ['MedicationRequest', 'groupIdentifier', 'medicationCodeableConcept'],
  ])('give the group of a %s as ORC-4', (resourceType, group, what) => {
    const request = { resourceType, id: 's', [group]: { value: 'G7' }, [what]: concept('1') };
    expect(written(request).sent.get('ORC-4')).toBe('G7');
  });

  it("never put one patient's result under another's PID", () => {
    const theirs = observation('theirs', 'b', { valueString: 'private' });
    const { sent, said } = written(report('theirs'), theirs, patient('a'), patient('b'));
    expect(sent.get('PID-3')).toBe('MRN-a');
    expect(sent.toString()).not.toContain('private');
    expect(said).toContainEqual(
      expect.stringMatching(/^Observation\/theirs: not said.*valueString/),
    );
  });

  it('do not take a result for a patient who is missing from the input', () => {
    const theirs = observation('theirs', 'elsewhere', { valueString: 'private' });
    expect(written(report('theirs'), theirs, patient('a')).sent.toString()).not.toContain(
      'private',
    );
  });

  it('do not mix two patients who are both missing from the input', () => {
    const given = [
      observation('ours', 'a', { valueString: 'shared' }),
      observation('theirs', 'b', { valueString: 'private' }),
    ];
    const { sent, said } = written(report('ours', 'theirs'), ...given);
    expect(sent.all('OBX').map((obx) => obx.field(5))).toEqual(['shared']);
    expect(said).toContainEqual(expect.stringMatching(/^Observation\/theirs: .*another patient/));
  });

  it("do not take another server's patient for the one with the same id", () => {
    const subject = { reference: 'https://other.example/Patient/a' };
    const entry = [
      report('o'),
      observation('o', 'a', { subject, valueString: 'private' }),
      patient('a'),
    ].map((resource) => ({
      fullUrl: `https://ours.example/${resource.resourceType}/${resource.id}`,
      resource,
    }));
    const { sent } = written({ resourceType: 'Bundle', type: 'collection', entry });
    expect([sent.get('PID-3'), sent.all('OBX')]).toEqual(['MRN-a', []]);
  });

  it('are refused where a report is about another patient than its request', () => {
    const request = {
      resourceType: 'ServiceRequest',
      id: 's',
      subject: { reference: 'Patient/b' },
    };
    const theirs = { ...report(), basedOn: [{ reference: 'ServiceRequest/s' }] };
    expect(() => written(request, theirs, patient('a'))).toThrow(
      'another patient than ServiceRequest/s',
    );
  });

  it('give an OBX for each member of a panel, whatever its type', () => {
    const hasMember = [{ reference: 'Observation/n' }, { reference: 'Observation/seen' }];
    const members = [
      observation('n', 'a', { valueInteger: 3 }),
      observation('seen', 'a', { valueBoolean: false }),
    ];
    const { sent, said } = written(
      report('panel'),
      observation('panel', 'a', { hasMember }),
      ...members,
      patient('a'),
    );
    expect(sent.all('OBX').map((obx) => obx.field(5))).toEqual(['', '3', 'N']);
    expect(said.filter((each) => each.startsWith('Observation'))).toEqual([]);
  });

  it('have the code of their units written, and no range in other units', () => {
    const valueQuantity = {
      value: 5,
      unit: 'millimole/L',
      system: 'http://unitsofmeasure.org',
      code: 'mmol/L',
    };
    const referenceRange = [
      { low: { value: 70, unit: 'mg/dL' }, high: { value: 99, unit: 'mg/dL' } },
    ];
    const { sent, said } = written(
      report('g'),
      observation('g', 'a', { valueQuantity, referenceRange }),
      patient('a'),
    );
    expect([sent.get('OBX-6'), sent.get('OBX-7')]).toEqual(['mmol/L^millimole/L^UCUM', '']);
    expect(said).toContain('Observation/g: not said in this v2 message: referenceRange');
  });

  it.each([
    ['2.5.1', 'TQ1-3', 'TQ1-9'],
    ['2.4', 'ORC-7.2', 'ORC-7.6'],
  ])('have a frequency and "as needed" written in %s', (v2, ...paths) => {
    const prescription = {
      resourceType: 'MedicationRequest',
      medicationCodeableConcept: { text: 'Ibuprofen' },
      dosageInstruction: [
        { asNeededBoolean: true, timing: { repeat: { frequency: 1, period: 6, periodUnit: 'h' } } },
      ],
    };
    const [text] = toV2(JSON.stringify(prescription), { fhir: 'r4', v2 }).messages;
    expect(fields(text, 'RXO-1.2', ...paths)).toEqual(['Ibuprofen', 'Q6H', 'PRN']);
  });

  it.each(['2/3/1980', '1980-2-3', '1980-02-03 08:00'])(
    'have a birth date of %s left out',
    (birthDate) => {
      const { sent, said } = written(report(), { ...patient('a'), birthDate });
      expect(sent.get('PID-7')).toBe('');
      expect(said).toContain('Patient/a: not said in this v2 message: birthDate');
    },
  );

  it('give an OBX for each component with a code of its own', () => {
    const component = [
      { code: concept('8480-6'), valueQuantity: { value: 120, unit: 'mm[Hg]' } },
      { code: concept('8462-4'), valueQuantity: { value: 80, unit: 'mm[Hg]' } },
    ];
    const { sent } = written(report('bp'), observation('bp', 'a', { component }), patient('a'));
    const valued = sent.all('OBX').filter((obx) => obx.field(5) !== '');
    expect(valued.map((obx) => [3, 5, 6, 11].map((n) => obx.field(n)))).toEqual([
      ['8480-6^^LN', '120', 'mm[Hg]', 'F'],
      ['8462-4^^LN', '80', 'mm[Hg]', 'F'],
    ]);
  });

  it('have their bounds written as a range, and their exponents spelt out', () => {
    const given = observation('k', 'a', {
      valueQuantity: { value: 'VALUE' },
      referenceRange: [{ low: { value: 3 }, high: { value: 5 } }],
    });
    const json = JSON.stringify([report('k'), given, patient('a')]).replace('"VALUE"', '1.50e-3');
    const sent = parse(toV2(json, { fhir: 'r4' }).messages[0]);
    expect([sent.get('OBX-5'), sent.get('OBX-7')]).toEqual(['0.00150', '3-5']);
  });

  it("are told by a Task's status where its business status is stale", () => {
    const task = { ...responseIn(response('OK'), 'r4'), status: 'rejected' };
    expect(written(task).sent.get('ORC-1')).toBe('UA');
    expect(
      written({ ...task, status: 'in-progress', businessStatus: undefined }).sent.get('ORC-1'),
    ).toBe('OK');
  });

  it('are reported where a link leads nowhere, and go by their id where they have no number', () => {
    const request = { reference: 'Order/77' };
    const { messages, warnings } = toV2({
      resourceType: 'OrderResponse',
      request,
      orderStatus: 'accepted',
    });
    expect(parse(messages[0]).get('ORC-2')).toBe('77');
    expect(warnings.map(({ code }) => code)).toEqual([204, 101]);
  });

  const drug = {
    subject: { reference: 'Patient/a' },
    medicationCodeableConcept: { text: 'Aspirin' },
  };
  const prescription = { resourceType: 'MedicationRequest', id: 'm', intent: 'order', ...drug };

  it.each([
    ['active', 'NW', ''],
    ['on-hold', 'HD', ''],
    ['cancelled', 'CA', ''],
    ['entered-in-error', 'CA', ''],
    ['stopped', 'DC', ''],
    ['completed', 'SC', 'CM'],
  ])('tell a request that is %s as %s', (status, ...told) => {
    const { sent } = written({ ...prescription, status }, patient('a'));
    expect([sent.get('ORC-1'), sent.get('ORC-5')]).toEqual(told);
  });

  it.each([
    ['doNotPerform', { ...prescription, status: 'active', doNotPerform: true }],
    [
      'modifierExtension',
      { ...prescription, modifierExtension: [{ url: 'urn:x:void', valueBoolean: true }] },
    ],
    [
      'status entered-in-error',
      { resourceType: 'MedicationDispense', status: 'entered-in-error', ...drug },
    ],
  ])('are refused where the message would be untrue without their %s', (element, resource) => {
    expect(() => written(resource, patient('a'))).toThrow(`v2 cannot say its ${element}`);
  });

  it('keep both bounds of a range whose numbers are written as text', () => {
    const referenceRange = [{ low: { value: '135' }, high: { value: '145' } }];
    const sodium = observation('na', 'a', { valueQuantity: { value: 139 }, referenceRange });
    expect(written(report('na'), sodium, patient('a')).sent.get('OBX-7')).toBe('135-145');
  });

  it('are refused where none is an order', () => {
    expect(() => toV2(patient('a'))).toThrow(
      'no dstu2 order, response or report: it has only Patient',
    );
  });
});
