/** Other forms of the faults that the cases show, and what their fixes must leave alone. */
import { createRequire } from 'node:module';
import { describe, expect, test } from 'vitest';
import { isUcum } from '../../src/fhir/terminology/ucum.js';
import { convert, folderWith } from '../mapping/converting.js';
import { message, segment } from '../support/messages.js';
import { antibiogramOf, oru, textOf, valueOf } from './reading.js';

const inR4 = (rows, obr = {}, options = {}) =>
  convert(oru(8, 'F', rows, obr), { release: 'r4', ...options });
const PDF = '%PDF-1.4\n% made up\n%%EOF\n';
const DATA = Buffer.from(PDF).toString('base64');
const encoded = (text) => Buffer.from(text).toString('base64');

describe('a document', () => {
  const documentsIn = (rows) => {
    const { first, warnings } = inR4(rows);
    return [...(first('DiagnosticReport').presentedForm ?? []).map(textOf), ...warnings];
  };

  test.each([
    [
      'in ZEF segments after an OBX',
      [`ED|R||^AP^PDF^Base64^${DATA.slice(0, 9)}`, `ZEF|1|${DATA.slice(9)}`],
    ],
    [
      'in ZEF segments after an empty OBX',
      ['ED|R||', `ZEF|1|${DATA.slice(0, 13)}`, `ZEF|2|${DATA.slice(13)}`],
    ],
    ['in ZEF segments after the OBR', [`ZEF|1|${DATA.slice(0, 20)}`, `ZEF|2|${DATA.slice(20)}`]],
    [
      'in repetitions',
      [`ED|R||^AP^PDF^Base64^${DATA.slice(0, 14)}~^AP^PDF^Base64^${DATA.slice(14)}`],
    ],
    [
      'in pieces that are each padded',
      [PDF.slice(0, 10), PDF.slice(10)].map((each) => `ED|R||^^PDF^Base64^${encoded(each)}`),
    ],
    ['with line breaks', [`ED|R||^AP^PDF^Base64^${DATA.slice(0, 16)}\\X0D0A\\${DATA.slice(16)}`]],
    ['with shifted components', [`ED|R||PDF^base64^${DATA}`]],
    ['in hexadecimal', [`ED|R||^AP^PDF^Hex^${Buffer.from(PDF).toString('hex')}`]],
    [
      'as a MIME entity in one field',
      [
        `ED|R||Content-Type: application/pdf\\.br\\Content-Transfer-Encoding: base64\\.br\\\\.br\\${DATA}`,
      ],
    ],
    ['as lines of text', [`TX|R||${DATA.slice(0, 24)}`, `TX|R||${DATA.slice(24)}`]],
  ])('%s is whole', (_, rows) => expect(documentsIn(rows)).toEqual([PDF]));

  test('is not joined to a second one under the same code', () => {
    const second = PDF.replace('made', 'drawn');
    expect(
      documentsIn([DATA, encoded(second)].map((data) => `ED|R||^AP^PDF^Base64^${data}`)),
    ).toEqual([PDF, second]);
  });

  test('that is no base64 is warned of, and not presented', () => {
    expect(documentsIn(['ED|R||^AP^PDF^Base64^To be created'])).toEqual([
      expect.stringContaining('is not base64'),
    ]);
  });

  test('keeps its bytes on the observation too, with the overlay of the upgrade notes', () => {
    const row = 'ObservedFile: { elements: { data: { from: $data, as: string } } }';
    const { first } = inR4([`ED|R||${DATA}`], {}, { overlays: [folderWith({ 'site.yaml': row })] });
    expect(first('Observation').extension[0].valueAttachment.data).toBe(DATA);
  });
});

describe('a number in a text', () => {
  test.each([
    ['ST|K||< 0.5|mg/L', '<0.5 mg/L'],
    ['FT|K||≥90|mL/min', '>=90 mL/min'],
    ['SN|K||5|mg/L', '5 mg/L'],
    ['ST|K||-2.0|mmol/L', '-2 mmol/L'],
  ])('%s is %s', (row, value) => {
    const observation = inR4([row]).first('Observation');
    expect([observation.valueString, valueOf(observation)]).toEqual([undefined, value]);
  });

  test.each(['ST|K||007', 'ST|K||2+|mg/L', 'ST|K||1,5|mg/L', 'ST|K||5-10|/HPF', 'TX|K||5~6|mg/L'])(
    '%s stays a string',
    (row) =>
      expect(inR4([row]).first('Observation').valueString).toBe(
        row.split('|')[3].replace('~', '\n'),
      ),
  );

  test('stays a string with the overlay of the upgrade notes', () => {
    const overlays = [
      folderWith({ 'site.yaml': 'observation-content: { rules: { OBX-6: value } }' }),
    ];
    const { all } = inR4(
      ['ST|K||6.8|mmol/L', 'NM|T||<5|ng/L', 'NM|N||140|mmol/L'],
      {},
      { overlays },
    );
    expect(all('Observation').map(({ valueString }) => valueString)).toEqual([
      '6.8',
      '<5',
      undefined,
    ]);
    expect(all('Observation')[0].extension[0].valueCodeableConcept.coding[0].code).toBe('mmol/L');
  });
});

describe('a system', () => {
  test("UCUM's grammar accepts the common units that the UCUM library lists", () => {
    const { config, data } = createRequire(import.meta.url)(
      '@lhncbc/ucum-lhc/data/ucumDefs.min.json',
    ).units;
    const units = data.map((row) => row[config.indexOf('csCode_')].trim());
    expect(units.length).toBeGreaterThan(700);
    expect(units.filter((unit) => !isUcum(unit))).toEqual([]);
  });

  test.each([
    'IU/L',
    'mcg',
    'mmHg',
    'mg/',
    'x10^9/L',
    'm g',
    '(mg',
    'mg//L',
    '2mg',
    'kmin',
    '{a',
    'µg',
  ])('%s is not UCUM', (unit) => expect(isUcum(unit)).toBe(false));

  test.each([
    [{ 19: '123-45-6789' }, true],
    [{ 19: '123456789', 11: '^^Salem^OR' }, true],
    [{ 19: '123456789' }, false],
    [{ 19: '123456789', 11: '^^Utrecht^UT^^NLD' }, false],
    [{ 19: '999-99-9999' }, false],
  ])('of a PID with %j is us-ssn: %s', (fields, isSsn) => {
    const text = message({}, segment('PID', { 3: '1', ...fields }), 'ORC|NW|P1');
    const [, { system, value }] = convert(text).first('Patient').identifier;
    expect([system, value]).toEqual([
      isSsn ? 'http://hl7.org/fhir/sid/us-ssn' : undefined,
      fields[19],
    ]);
  });
});

test.each([
  [{ 24: 'HM' }, ['NM|K||1'], ['HM', 'LAB'], 'laboratory'],
  [{ 24: 'CT' }, ['NM|DLP||410'], ['CT', 'RAD'], 'imaging'],
  [{ 24: 'EC' }, ['NM|QT||410'], ['EC'], 'procedure'],
  [{}, ['NM|8867-4||60'], ['LAB'], 'vital-signs'],
])('an OBR with %j and %j has the categories %j and %s', (obr, rows, ofReport, ofObservation) => {
  const { first } = inR4(rows, obr);
  const codes = (type) => first(type).category.map(({ coding }) => coding[0].code);
  expect([codes('DiagnosticReport'), codes('Observation')]).toEqual([ofReport, [ofObservation]]);
});

test("an answer in a laboratory order is not a laboratory's result", () => {
  const text = message({ type: 'OML^O21' }, 'ORC|NW|P1', 'OBR|1|P1||GLU', 'OBX|1|ST|FASTING||Yes');
  expect(convert(text, { release: 'r4' }).first('Observation').category).toBeUndefined();
});

test('a comment among numbers makes no text report, and imipenem is no impression', () => {
  const { first } = inR4(['NM|K||4', 'NM|NA||140', 'TX|C^Comment||Lipaemic', 'ST|IMP^Imipenem||S']);
  expect(Object.keys(first('DiagnosticReport'))).not.toContain('presentedForm');
  expect(first('DiagnosticReport').conclusion).toBeUndefined();
});

test('drugs that follow their organisms, with no OBX-4, are tied to them', () => {
  const rows = ['CE|ORG||^E. coli', 'ST|AMP||R', 'CE|ORG||^S. aureus', 'NM|COUNT||9', 'ST|AMP||S'];
  expect(antibiogramOf(inR4(rows))).toEqual(['E. coli: AMP R', 'S. aureus: AMP S']);
});

test('a reflex test that names its parent result is no susceptibility', () => {
  const rows = ['CE|HCV|1|^Reactive', { 4: 'RNA', 26: 'HCV^1' }, 'NM|RNA||1200|IU/mL'];
  expect(antibiogramOf(inR4(rows))).toEqual([]);
});
