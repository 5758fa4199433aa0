import { readdirSync, readFileSync } from 'node:fs';
import { Ajv } from 'ajv';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { referencePages } from '../../scripts/generate-mapping-reference.js';
import { PRIMITIVE_NAMES } from '../../src/mapping/from-v2/primitives.js';
import { FACTS, PARTS, VARIABLES } from '../../src/mapping/plan.js';
import { DATATYPE_PARTS, RESOURCE_PARTS } from '../../src/mapping/tables/definitions.js';
import { ROW_SETTINGS } from '../../src/mapping/tables/shapes.js';

const read = (path) => readFileSync(path, 'utf8');
const schema = JSON.parse(read('mappings/schema.json'));
const check = new Ajv({ allowUnionTypes: true }).compile(schema);
const { definitions } = schema;

const files = ['mappings', 'samples/overlay'].flatMap((folder) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith('.yaml'))
    .map((name) => `${folder}/${name}`),
);

test.each(files)('the schema accepts %s', (file) => {
  check(parse(read(file)));
  expect(check.errors).toBeNull();
});

test.each([
  'Patient: { element: {} }',
  'Patient: { elements: { gender: { form: PID-8 } } }',
  'Patient: { elements: { name: { from: PID-5, merge: add } } }',
  'Patient: { per: person }',
  'ledger: { facts: { plaser: ORC-2 } }',
])('the schema refuses %s', (text) => expect(check(parse(text))).toBe(false));

test("the schema's lists are the engine's", () => {
  const others = [
    'extends',
    'replaces',
    'rename',
    'codes',
    'system',
    'open',
    'suggest',
    'rules',
    'facts',
    'fields',
    'types',
  ];
  const settingsOf = ({ properties }) => new Set(Object.keys(properties));
  expect(settingsOf(definitions.row)).toEqual(new Set(ROW_SETTINGS));
  expect(settingsOf(definitions.table)).toEqual(
    new Set([...RESOURCE_PARTS, ...DATATYPE_PARTS, ...others]),
  );
  expect(definitions.fact.enum).toEqual(FACTS);
  expect(definitions.part.enum).toEqual(PARTS);
  expect(definitions.reader.enum).toEqual(PRIMITIVE_NAMES);
});

test('the guide names every setting, variable and reader', () => {
  const guide = read('docs/mappings.md') + read('docs/table-language.md');
  const variables = VARIABLES.map((name) => `$${name}`);
  const names = [...ROW_SETTINGS, ...RESOURCE_PARTS, ...PARTS, ...PRIMITIVE_NAMES, ...variables];
  expect(names.filter((name) => !guide.includes(`\`${name}\``))).toEqual([]);
});

test('the reference is current; `node scripts/generate-mapping-reference.js` makes it so', () => {
  const pages = referencePages();
  expect(pages.get('docs/reference/dstu2.md')).toContain(
    '| `description` | `ORC-16.2 \\| ORC-16.1` |',
  );
  for (const [path, text] of pages) expect(read(path), path).toBe(text);
});
