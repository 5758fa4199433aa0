import { describe, expect, test } from 'vitest';
import { RELEASES } from '../../src/fhir/resource.js';
import { loadMapper } from '../../src/mapping/load.js';
import { placeAlone } from '../../src/ledger/ledger.js';
import { parse } from '../../src/v2/parse.js';
import { testBridge } from '../support/bridge.js';
import { message, pid, segment } from '../support/messages.js';
import { convert, obr, obx, orc, oru, report } from './converting.js';

const observed = (type, value, more) =>
  convert(report(obx(type, value, more))).first('Observation');
const UNITS = { 6: 'mmol/L^^UCUM' };

describe('numbers', () => {
  test.each([
    ['1.50', '1.50'],
    ['065.88', '65.88'],
    ['.15', '0.15'],
    ['+3', '3'],
    ['-0.010', '-0.010'],
    ['0', '0'],
    [' 7 ', '7'],
    ['12345678901234567890.123456789', '12345678901234567890.123456789'],
  ])('the NM %j is written %s', (sent, written) => {
    expect(convert(report(obx('NM', sent))).json).toContain(`"valueQuantity":{"value":${written}}`);
  });

  test.each(['<5', 'haemolysed', '1,5', '4.1^x'])('%j in an NM is kept as text', (sent) => {
    const { first, warnings } = convert(report(obx('NM', sent)));
    expect(first('Observation').valueString).toBe(sent);
    expect(warnings).toEqual([`OBX-5: "${sent}" is not a number; kept as text`]);
  });

  test.each([
    ['mg/dL^milligram per deciliter^UCUM', 'mg/dL'],
    ['^tablets', 'tablets'],
    ['1^^UCUM', '1'],
    ['258684004^mg^SCT', 'mg'],
    ['C28253^mg^NCIT', 'mg'],
    ['43^mg/hr', 'mg/hr'],
    ['10^9/L', '10^9/L'],
    ['x10^12/L', 'x10^12/L'],
    ['mL/min/1.73m^2', 'mL/min/1.73m^2'],
  ])('the units %s are shown as %s', (sent, unit) => {
    expect(observed('NM', '4', { 6: sent }).valueQuantity.unit).toBe(unit);
  });

  test.each(['10-2', '-1 to -3'])('the range %s has no bounds, since it runs backwards', (text) => {
    expect(observed('NM', '4', { 7: text }).referenceRange).toEqual([{ text }]);
  });

  test('units, range, flags and notes are kept', () => {
    const text = report(obx('NM', '6.1', { ...UNITS, 7: '3.5-5.1', 8: 'H~A' }), 'NTE|1||Repeated');
    const observation = convert(text).first('Observation');
    expect(observation).toMatchObject({
      valueQuantity: { unit: 'mmol/L', system: 'http://unitsofmeasure.org', code: 'mmol/L' },
      referenceRange: [{ low: { value: 3.5 }, high: { value: 5.1 }, text: '3.5-5.1' }],
      interpretation: { coding: [{ code: 'H' }] },
      comments: 'Repeated',
    });
    expect(JSON.stringify(observation)).toContain('"code":"A"');
  });

  test.each([
    ['^5', { valueQuantity: { value: 5 } }],
    ['=^5', { valueQuantity: { value: 5 } }],
    ['<^0.5', { valueQuantity: { value: 0.5, comparator: '<' } }],
    ['>=^10', { valueQuantity: { value: 10, comparator: '>=' } }],
    ['^10^-^20', { valueRange: { low: { value: 10 }, high: { value: 20 } } }],
    ['^1^:^128', { valueRatio: { numerator: { value: 1 }, denominator: { value: 128 } } }],
    ['^1^/^2', { valueRatio: { numerator: { value: 1 }, denominator: { value: 2 } } }],
    ['<>^5', { valueString: '<>5' }],
    ['^2^+', { valueString: '2+' }],
    ['>^10^-^20', { valueString: '>10-20' }],
  ])('the SN %s gives %j', (sent, value) => {
    const values = Object.entries(observed('SN', sent)).filter(([name]) => /^value/.test(name));
    expect(Object.fromEntries(values)).toEqual(value);
  });
});

describe('text, codes and attachments', () => {
  test('every repetition is kept, equal ones too', () => {
    const { component } = observed('NM', '5~5~x~7');
    const values = component.map((each) => each.valueQuantity?.value ?? each.valueString);
    expect(values).toEqual([5, 5, 'x', 7]);
    const coded = observed('CWE', 'A^Alpha^L~^Beta').component;
    expect(coded.map((each) => each.valueCodeableConcept.text)).toEqual(['Alpha', 'Beta']);
  });

  test('a text keeps its blank lines, indentation and escaped characters', () => {
    expect(observed('TX', 'A \\T\\ B~~  indented').valueString).toBe('A & B\n\n  indented');
    expect(observed('FT', 'one\\.br\\two').valueString).toBe('one\ntwo');
    const notes = convert(report('NTE|1||one', 'NTE|2', 'NTE|3||three')).first('DiagnosticReport');
    expect(notes.extension[0].valueString).toBe('one\n\nthree');
  });

  test('a delimiter that the sender did not escape is part of the text', () => {
    expect(observed('ST', '10^9 cells & debris').valueString).toBe('10^9 cells & debris');
    expect(observed('CWE', 'CS^Culture & smear').valueCodeableConcept.text).toBe('Culture & smear');
  });

  test('units with an escaped caret are whole', () => {
    expect(observed('NM', '5', { 6: '10\\S\\9/L' }).valueQuantity.unit).toBe('10^9/L');
  });

  test('a value of no known type is kept whole', () => {
    expect(observed('XYZ', 'a^b&c').valueString).toBe('a^b&c');
    expect(observed('', 'plain').valueString).toBe('plain');
  });

  test.each([
    ['^AP^PDF^Base64^JVBERi0=', 'application/pdf', 'JVBERi0='],
    ['^IM^PNG^Hex^89504E47', 'image/png', 'iVBORw=='],
    ['^TEXT^^A^Hello', 'text/plain', 'SGVsbG8='],
  ])('the ED %s is an attachment', (sent, contentType, data) => {
    const { first } = convert(report(obx('ED', sent)));
    const { valueAttachment } = first('Observation');
    const [holder = valueAttachment] = first('DiagnosticReport').presentedForm ?? [];
    expect(holder).toMatchObject({ contentType, data });
    expect(valueAttachment).toMatchObject({ contentType });
  });

  test('both codings of a concept are kept', () => {
    expect(observed('CE', '1^One^L^260385009^Negative^SCT').valueCodeableConcept.coding).toEqual([
      expect.objectContaining({ code: '1', display: 'One' }),
      { system: 'http://snomed.info/sct', code: '260385009', display: 'Negative' },
    ]);
  });
});

describe('times', () => {
  const effective = (time, at, options) => {
    const text = message({ type: 'ORU^R01', at }, pid(), obr(), obx('NM', '1', { 14: time }));
    const { first, warnings } = convert(text, options);
    return [first('Observation').effectiveDateTime, ...warnings];
  };
  const berlin = { timezone: 'Europe/Berlin' };

  test.each([
    ['202607011230-0500', '202607020000+0100', '2026-07-01T12:30:00-05:00'],
    ['202607011230', '202607020000+0530', '2026-07-01T12:30:00+05:30'],
    ['202607011230', '202601020000', '2026-07-01T12:30:00+02:00'],
    ['202601011230', '202607020000', '2026-01-01T12:30:00+01:00'],
    ['20260101123045.1234', '202607020000', '2026-01-01T12:30:45.1234+01:00'],
    ['20260701', '202607020000-1100', '2026-07-01'],
    ['202607', '202607020000', '2026-07'],
  ])('%s, sent at %s from Berlin, is %s', (time, at, written) => {
    expect(effective(time, at, berlin)).toEqual([written]);
  });

  test('with no zone anywhere it is UTC, with one warning', () => {
    expect(effective('202607011230', '202607020000')).toEqual([
      '2026-07-01T12:30:00Z',
      expect.stringContaining('--timezone'),
    ]);
  });
});

describe('what is missing or wrong', () => {
  test('each bad field is left out with a warning, and the rest is converted', () => {
    const patient = segment('PID', { 3: '1001', 5: 'Lindqvist', 7: '19800230', 8: 'Q' });
    const results = [obx('NM', '1'), obx('NM', '2', { 14: '20261341' })];
    const { first, all, warnings } = convert(oru(patient, orc('RE'), obr(), ...results));
    expect(Object.keys(first('Patient'))).toEqual(['resourceType', 'id', 'identifier', 'name']);
    expect(all('Observation').map((each) => each.valueQuantity.value)).toEqual([1, 2]);
    expect(warnings.map((each) => each.split(':')[0]).sort()).toEqual([
      'OBX[2]-14',
      'PID-7',
      'PID-8',
    ]);
  });

  test('a required element with no source is unknown or absent, and never invented', () => {
    const observation = observed('NM', '1', { 3: '', 11: '' });
    expect(observation.status).toBe('unknown');
    expect(observation.code).toEqual({
      extension: [
        { url: 'http://hl7.org/fhir/StructureDefinition/data-absent-reason', valueCode: 'unknown' },
      ],
    });
  });

  test('"" is no value, and clears the element that an empty field leaves alone', () => {
    const patient = segment('PID', { 3: '1001', 7: '""', 11: '""' });
    const text = oru(patient, obr(), obx('ST', '""'));
    expect(convert(text).json).not.toContain('\\"');
    const reading = loadMapper({ release: 'dstu2' }).read(parse(text));
    const drafts = [...reading.drafts(placeAlone(reading.facts).placements)];
    const { cleared } = drafts.find(({ resource }) => resource.resourceType === 'Patient');
    expect(cleared.toSorted()).toEqual(['address', 'birthDate']);
  });
});

test('a corrected value with no flag loses every flag of the wrong one, however late they come', async () => {
  const flagged = { 8: 'H~A' };
  const at = (time, status, value, more) =>
    oru(
      pid(),
      orc('RE'),
      obr('P1', 'K', { 22: time, 25: status }),
      obx('NM', value, { 11: status, ...more }),
    );
  const messages = [at('202603020800', 'F', '9.9', flagged), at('202603020900', 'C', '4.1')];
  for (const arrival of [messages, messages.toReversed()]) {
    const bridge = await testBridge();
    for (const text of arrival) await bridge.send(text);
    const [{ valueQuantity, interpretation, extension }] = await bridge.search('Observation');
    expect([valueQuantity.value, interpretation, extension]).toEqual([4.1, undefined, undefined]);
  }
});

test.each(RELEASES)('a number with a comma and units draws one warning in %s', (release) => {
  const { warnings, json } = convert(report(obx('NM', '6,10', { 6: 'mmol/L^^UCUM' })), { release });
  expect(json).toContain('"6,10"');
  expect(warnings).toEqual(['OBX-5: "6,10" is not a number; kept as text']);
});
