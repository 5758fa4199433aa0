import { parse as parseCsv } from 'csv-parse/sync';
import { describe, expect, test } from 'vitest';
import { codesCsv } from '../../src/mapping/explain/codes-csv.js';
import { explainMessage } from '../../src/mapping/explain/explain.js';
import { Survey } from '../../src/mapping/explain/survey.js';
import { loadMapper } from '../../src/mapping/load.js';
import { parse } from '../../src/v2/parse.js';
import { message, pid, segment } from '../support/messages.js';
import { convert, folderWith, obr, obx, oml, orc, report, RICH_RESULT } from './converting.js';

function explainAll(texts, files?, release = 'r4') {
  const mapper = loadMapper({ release, overlays: files ? [folderWith(files)] : [] });
  return texts.map((text) => explainMessage(mapper, parse(text)));
}

function summaryOf(texts, files?) {
  const survey = new Survey();
  for (const explanation of explainAll(texts, files)) survey.add(explanation, {});
  return survey.summary();
}

describe('local codes with no standard one', () => {
  const from = (sender, ...codes) =>
    message(
      { type: 'ORU^R01', from: sender },
      pid(),
      segment('OBR', { 2: 'P1', 4: '24323-8^Panel^LN' }),
      ...codes.map((code) => obx('NM', '1', { 3: code, 8: 'H' })),
    );
  const rowsOf = (csv) => parseCsv(csv, { bom: true, columns: true });
  const csvOf = (texts, files?) => codesCsv(summaryOf(texts, files).unmappedCodes);

  test('are counted by sender, and leave out those that have a standard code', () => {
    const standard = ['2823-3^K^LN', 'K^^L^2823-3^^LN', '2823-3^^2.16.840.1.113883.6.1'];
    const texts = [
      from('LIS|SOUTH', 'NA^Sodium^99S', 'X^^2.999.1', 'Y^^LABCODES', 'Z'),
      from('LIS|NORTH', 'NA^Sodium^L', 'GLU^^L', 'glu^Glucose^L', ...standard),
    ];
    expect(summaryOf(texts).unmappedCodes).toMatchObject([
      { facility: 'NORTH', code: 'GLU', system: 'L', text: 'Glucose', count: 2, fields: ['OBX-3'] },
      { facility: 'NORTH', code: 'NA', system: 'L', count: 1 },
      ...['NA', 'X', 'Y', 'Z'].map((code) => ({ application: 'LIS', facility: 'SOUTH', code })),
    ]);
  });

  test('stay listed when a site only gives their system a URI', () => {
    const files = { 'site.yaml': 'coding-systems: { codes: { 99S: https://example.org/codes } }' };
    expect(summaryOf([from('LIS|S', 'NA^^99S')], files).unmappedCodes).toHaveLength(1);
  });

  const awkward = ['007', '4-1', '1E5', 'MAR1', '=1+1', '@A', '-"x",y', 'TRUE', 'Kalium'];
  const sent = from('=LIS|NORTH', ...awkward.map((code) => `${code}^+cmd;é^L`));

  test('are written so that a spreadsheet shows each cell as it was sent', () => {
    const rows = rowsOf(csvOf([sent]));
    expect(rows.map((row) => row['Local code']).sort()).toEqual(
      [
        ...['="007"', '="4-1"', '="1E5"', '="MAR1"', '="=1+1"', '="@A"'],
        ...['="-""x"",y"', '="TRUE"', 'Kalium'],
      ].sort(),
    );
    expect(rows[0]).toMatchObject({ 'Sending application': '="=LIS"', Text: '="+cmd;é"' });
  });

  test('load as local-codes.csv, both as they are and filled in', () => {
    const csv = csvOf([sent]);
    expect(csvOf([sent], { 'local-codes.csv': csv })).toBe(csv);
    const files = { 'local-codes.csv': csv.replaceAll(',,,\r\n', ',LN,2823-3,Potassium\r\n') };
    expect(rowsOf(csvOf([sent], files))).toEqual([]);
    const { all } = convert(sent, { release: 'r4', overlays: [folderWith(files)] });
    expect(all('Observation').map(({ code }) => code.coding.map((each) => each.code))).toEqual(
      awkward.map((code) => [code, '2823-3']),
    );
  });
});

describe("an overlay's row that gave nothing", () => {
  const text = oml(pid(), 'ZPI|maybe||Q', orc('NW'), obr(), 'NTE|1||Fasting');

  test('is named with its line and the reason', () => {
    const rows = [
      ['active: ZPI-1', 'ZPI-1 is "maybe", which cannot be read as boolean'],
      ['deceasedBoolean: ZPI-2 | ZXX-1', 'ZPI-2 is empty; there is no ZXX'],
      ['gender: { from: ZPI-3, table: gender }', 'ZPI-3 is "Q", which is not in the table gender'],
      ['language: NTE-3', 'no NTE belongs to this part of the message'],
      [
        'implicitRules: { from: ZPI-1, when: PID-8 = M }',
        'its condition PID-8 = M does not hold: PID-8 is "F"',
      ],
      [
        'birthDate (site): ZPI-4',
        expect.stringMatching(/^the row "birthDate" .* first; add "before: birthDate"$/),
      ],
      ['photo.title: { each: ZPH, from: ZPH-1 }', 'there is no ZPH'],
    ];
    const yaml = `Patient:\n  elements:\n${rows.map(([row]) => `    ${row}\n`).join('')}`;
    const working = '    extension(urn:x).valueString: ZPI-1\n';
    const unused = 'Specimen: { elements: { language: SPM-1 } }\n';
    const [{ idleRows }] = explainAll([text], { 'site.yaml': yaml + working + unused });
    expect(idleRows.toSorted((a, b) => a.line - b.line)).toMatchObject([
      ...rows.map(([, reason], n) => ({ line: n + 3, reason })),
      { key: 'language', reason: 'nothing in the message leads to Specimen' },
    ]);
  });

  test('is named when its value was dropped with what held it', () => {
    const files = { 'site.yaml': 'Note: { elements: { authorString: NTE-2 } }' };
    const [{ idleRows }] = explainAll([oml(pid(), orc('NW'), obr(), 'NTE|1|L')], files);
    expect(idleRows).toMatchObject([{ reason: expect.stringMatching(/was dropped$/) }]);
  });

  test('is named in a summary only if it gave nothing for any message', () => {
    const files = { 'site.yaml': 'Patient: { elements: { language: ZPI-3, active: ZPI-2 } }' };
    expect(summaryOf([report(), text], files).idleRows).toMatchObject([{ key: 'active' }]);
  });
});

describe('fields that only the ledger read', () => {
  const pathsOf = (text, release, files?) =>
    explainAll([text], files, release)[0].ledgerOnly.map(({ path }) => path);

  test.each(['dstu2', 'r4'])('leave out those that decide a status in %s', (release) => {
    expect(pathsOf(RICH_RESULT, release)).toEqual([]);
    expect(pathsOf(oml(pid(), orc('SC', 'P1', { 5: 'IP', 6: 'N' }), obr()), release)).toEqual([
      'ORC-6',
    ]);
  });

  test("leave out a reply's MSA-1, which is not called unread either", () => {
    const reply = message({ type: 'ORR^O02' }, 'MSA|AA|W-1', pid(), orc('OK', 'P1'), obr());
    expect(pathsOf(reply, 'r4')).toEqual(['MSA-2']);
    expect(explainAll([reply])[0].unread).toEqual([]);
  });

  test('include one whose row an overlay removed', () => {
    const files = { 'site.yaml': 'Patient: { elements: { birthDate: none, _birthDate: none } }' };
    expect(pathsOf(report(), 'r4', files)).toEqual(['PID-7']);
  });
});
