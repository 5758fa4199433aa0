import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { checkBridge } from '../../src/app/check.js';
import { readSettings } from '../../src/app/settings.js';
import { describeProblem } from '../../src/common/problem.js';
import { RELEASES } from '../../src/fhir/resource.js';
import { pid, segment } from '../support/messages.js';
import { convert, folderWith, loadError, obr, obx, oml, orc, report } from './converting.js';

const under = (text, ...folders) => convert(text, { overlays: folders.map(folderWith) });
const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');

describe('the worked example', () => {
  const sample = readFileSync('samples/overlay/order.hl7');
  const overlays = ['samples/overlay/tables'];

  test.each(['dstu2', 'r4'])('changes, removes and adds a row in %s', (release) => {
    const { first, json, warnings } = convert(sample, { release, overlays });
    const { communication, extension } = first('Patient');
    expect(communication[0].language.text).toBe('Swedish');
    expect(extension).toContainEqual({
      url: 'https://example.org/fhir/interpreter-needed',
      valueBoolean: true,
    });
    expect(convert(sample, { release }).json).toContain('000-00-0000');
    expect(json).not.toContain('000-00-0000');
    expect(warnings).toEqual([]);
  });

  test.each(RELEASES)('its codes put LOINC beside the local ones in %s', (release) => {
    const codes = readFileSync('samples/overlay/tables/local-codes.csv');
    const { json } = convert(sample, {
      release,
      overlays: [folderWith({ 'local-codes.csv': codes })],
    });
    for (const code of ['GLU', '2345-7', '0042', '2823-3']) expect(json).toContain(`"${code}"`);
  });
});

describe('layers', () => {
  test('a code in curly quotes draws a warning from check, once for all senders', async () => {
    const site = folderWith({ 'site.yaml': 'gender:\n  codes:\n    “W”: female\n' });
    const own = folderWith({ 'own.yaml': 'request-kind:\n  rules:\n    OBR-24 = CT, MR: lab\n' });
    const config = JSON.stringify({
      data: 'none',
      mappings: site,
      senders: [{ facility: 'NORTH', bothReplies: true, mappings: own }],
    });
    const { warnings } = await checkBridge(
      readSettings(join(folderWith({ 'bridge.yaml': config }), 'bridge.yaml')),
    );
    expect(warnings.map((each) => describeProblem(each))).toEqual([
      expect.stringMatching(/site\.yaml:3: .*curly quotes/),
      expect.stringMatching(/own\.yaml:3: .*with spaces alone/),
    ]);
  });

  test('TRUE, as a spreadsheet saves it, is true', () => {
    const files = { 'site.yaml': 'Patient: { elements: { active: { value: TRUE } } }' };
    expect(under(report(obx('NM', '1')), files).first('Patient').active).toBe(true);
  });

  const woman = oml(segment('PID', { 3: '1', 8: 'W' }), orc('CA'), obr());
  const gender = (value) => ({ 'site.yaml': `gender:\n  codes: { W: ${value} }\n` });

  test('a later folder wins, and the shipped tables are not changed by either', () => {
    expect(under(woman, gender('other'), gender('female')).first('Patient').gender).toBe('female');
    expect(under(report(), gender('other')).first('Patient').gender).toBe('female');
    expect(convert(woman).first('Patient').gender).toBeUndefined();
  });

  test.each(['site.yaml', 'gender.csv'])('an empty %s is refused', (name) => {
    expect(loadError({ [name]: '\n' })).toBe(`${name}: is empty: fill it, or remove it`);
  });

  test('a new rule is tried before the shipped ones', () => {
    const site = { 'site.yaml': 'order-status:\n  rules:\n    ORC-1 = CA: review\n' };
    expect(under(woman, site).first('OrderResponse').orderStatus).toBe('review');
  });

  test.each([
    ['ZOR|a|a', 'review'],
    ['ZOR|a|b', 'pending'],
    ['ZOR|^a', 'pending'],
    ['ZOR|^a|^b', 'pending'],
  ])('two fields are equal only if both have a code: %s', (zor, status) => {
    const site = { 'site.yaml': 'order-status:\n  rules:\n    ZOR-1 = ZOR-2: review\n' };
    const text = oml(pid(), orc('NW'), zor);
    expect(under(text, site).first('OrderResponse').orderStatus).toBe(status);
  });

  test('a Z segment is read for the order that it follows', () => {
    const site = { 'z.yml': 'Order:\n  elements:\n    extension(urn:x:bay).valueString: ZOR-1\n' };
    const text = oml(pid(), orc('NW', 'P1'), 'ZOR|a', orc('NW', 'P2'), orc('NW', 'P3'), 'ZOR|c');
    const bays = under(text, site)
      .all('Order')
      .map((each) => each.extension?.[0].valueString);
    expect(bays).toEqual(['a', undefined, 'c']);
  });

  const examples = [...readFileSync('docs/mappings.md', 'utf8').matchAll(/```yaml\n(.*?)```/gs)];

  test("each of the guide's examples loads in R4", () => {
    const overlays = examples.map(([, yaml]) => folderWith({ 'site.yaml': yaml }));
    expect(convert(woman, { release: 'r4', overlays }).first('Patient').gender).toBe('female');
  });

  test("the guide's example of changed rows has its effect", () => {
    const [, yaml] = examples.find(([text]) => text.includes('order-status:'));
    const { first } = under(woman, { 'site.yaml': yaml });
    expect([first('Patient').gender, first('OrderResponse').orderStatus]).toEqual([
      'female',
      'review',
    ]);
  });

  const YAML = 'gender:\n  open: Yes\n  codes:\n    W: female # Wäscherei\n';
  test.each([
    ['a byte-order mark and CRLF', `\ufeff${YAML.replaceAll('\n', '\r\n')}`],
    ['CR alone', YAML.replaceAll('\n', '\r')],
    ['UTF-16', utf16(YAML)],
    ['Windows-1252', Buffer.from(YAML, 'latin1')],
    ['no-break spaces', YAML.replaceAll(' ', '\u00a0')],
    ['several documents', `---\n# nothing yet\n---\n${YAML}...\n`],
  ])('YAML may have %s', (_, content) => {
    const files = { 'sub/Site.YAML': content, 'later.yaml': '# ', '.old.yaml': '{', 'a.txt': '{' };
    expect(under(woman, files).first('Patient').gender).toBe('female');
  });
});

describe('codes in CSV', () => {
  const HEAD = 'Local code,System,Code,Display';
  const CSV = `${HEAD}\n007,LN,718-7,Hämoglobin\n`;
  const codingOf = (content, code = '007^^L') =>
    under(report(obx('NM', '1', { 3: code })), { 'local-codes.csv': content }).first('Observation')
      .code.coding[1];

  test.each([
    ['plain', CSV],
    ['a byte-order mark and CRLF', `\ufeff${CSV.replaceAll('\n', '\r\n')}`],
    ['CR alone', CSV.replaceAll('\n', '\r')],
    ['UTF-16 with tabs', utf16(CSV.replaceAll(',', '\t'))],
    ['Windows-1252 with semicolons', Buffer.from(CSV.replaceAll(',', ';'), 'latin1')],
    ['a sep= line', `sep=:\n${CSV.replaceAll(',', ':')}`],
    ['a title and blank rows', `Lab codes, 5" tubes,,\n\n,,,\n${CSV},,,\n\n`],
    ['quotes and spaces', CSV.replace(/[^,\n]+/g, '"$&"').replaceAll(',', ', ')],
    [
      'other headings and columns',
      'Note;DISPLAY;target_code;system;CODE\n"a;\nb";Hämoglobin;718-7;LN;007',
    ],
    ['a formula that keeps zeros', CSV.replace('007', '"=""007"""')],
    ['the same rows twice', CSV + CSV],
    ['a code that is not mapped yet', `${CSV}008,,,\n`],
  ])('%s', (_, content) => {
    expect(codingOf(content)).toEqual({
      system: 'http://loinc.org',
      code: '718-7',
      display: 'Hämoglobin',
    });
  });

  test('leading zeros count, and so does a local system', () => {
    expect(codingOf(CSV, '7^^L')).toBeUndefined();
    const scoped = 'Local code,Local system,System,Code\nK,99A,LN,2823-3\n';
    expect(codingOf(scoped, 'K^^99A').code).toBe('2823-3');
    expect(codingOf(scoped, 'K^^99B')).toBeUndefined();
  });

  test("the file's name is the table's", () => {
    const text = oml(segment('PID', { 3: '1', 8: '2' }), orc('NW'));
    const files = { 'gender.csv': 'Code,Value\n2,female\n', 'gender.xlsx': '', '~$gender.csv': '' };
    expect(under(text, files).first('Patient').gender).toBe('female');
  });

  test.each([
    ['007,LN,718-7\n', /^local-codes\.csv:1: no line names the columns/],
    [`${CSV}\n007,LN,2345-7,\n`, /:4: "007" has another value on line 2/],
    [`Title\n${HEAD}\nA,LN,1-8,"two\nlines"\n,LN,1-8,\n`, /:5: "1-8" has no code/],
    [`${CSV}A,LN,1-8,"open\nB,LN,2-6,\n`, /:3: a quote opens here/],
    [`${HEAD}\nA,LN,1-8,Glucose, fasting\n`, /:2: .*more cells/],
    [`${HEAD}\nA,LN,Jul-45,\n`, /:2: "Jul-45" looks like a code turned into a date/],
    [`${HEAD}\nA,SCT,1.19E+14,\n`, /:2: .*format the column as text/],
    [`${HEAD}\nA,,718-7,\n`, /:2: .*system/],
    [`${HEAD}\nA,SNOMED CT,119297000,\n`, /:2: "SNOMED CT" is no coding system.*SCT/],
    ['PK\x03\x04', /save its sheet as CSV/],
  ])('%j is refused', (content, reason) => {
    expect(loadError({ 'local-codes.csv': content })).toMatch(reason);
  });

  test('a misnamed file, or a workbook alone, is not passed over in silence', () => {
    expect(loadError({ 'local codes.csv': CSV })).toMatch(/did you mean "local-codes"/);
    expect(loadError({ 'local-codes.xlsx': '' })).toMatch(/^local-codes\.xlsx: .*as CSV/);
    expect(loadError({ 'site.yaml.txt': '' })).toMatch(/has no \.yaml/);
  });
});
