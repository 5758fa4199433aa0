import { expect, test } from 'vitest';
import { RELEASES } from '../../src/fhir/resource.js';
import { js, propertyOf } from '../../src/mapping/from-v2/codegen/code.js';
import { convertMessage } from '../../src/mapping/convert.js';
import { toJson } from '../../src/fhir/json.js';
import { loadMapper } from '../../src/mapping/load.js';
import { parse } from '../../src/v2/parse.js';
import { convert, folderWith, obx, report, RICH_RESULT } from './converting.js';

const resourcesOf = (mapper, text) =>
  JSON.parse(toJson(convertMessage(mapper, parse(text)).resources));
/** Tables that no message has run yet. With an overlay, all are compiled anew. */
const unusedTables = (release) =>
  loadMapper({
    release,
    overlays: [folderWith({ 'site.yaml': 'gender: { codes: { W: female } }' })],
  });

test('a template takes no string, and a property takes only a name', () => {
  expect(() => js`return ${'process.exit()'};`).toThrow(TypeError);
  expect(() => js`return ${{ text: 'process.exit()' }};`).toThrow(TypeError);
  expect(() => propertyOf({ name: 'a;process.exit()' })).toThrow(TypeError);
});

test("a table's labels, constants, URLs, codes and separators stay text", () => {
  const text = '\'"`;${throw}*/\\';
  const quoted = (value) => JSON.stringify(value);
  const site = `Observation:
  elements:
    ${quoted(`extension(urn:x:${text}).valueString (${text})`)}: { value: ${quoted(text)}, when: ${quoted(`OBX-4 = x\`\${throw}*/`)} }
    extension(urn:x:joined).valueString: { from: OBX-2 + OBX-11, join: ${quoted(text)} }
`;
  const overlays = [folderWith({ 'site.yaml': site })];
  const message = report(obx('ST', 'x', { 4: 'x`${throw}*/' }));
  expect(convert(message, { release: 'r4', overlays }).first('Observation').extension).toEqual(
    expect.arrayContaining([
      { url: `urn:x:${text}`, valueString: text },
      { url: 'urn:x:joined', valueString: `ST${text}F` },
    ]),
  );
});

test('a field is read though the first message that the tables ran had none', () => {
  const mapper = unusedTables('r4');
  const observationOf = (more) =>
    resourcesOf(mapper, report(obx('NM', '1', more))).find(
      ({ resourceType }) => resourceType === 'Observation',
    );
  expect(observationOf({}).method).toBeUndefined();
  expect(observationOf({ 17: 'ISE^Electrode^L' }).method.text).toBe('Electrode');
  expect(observationOf({ 20: 'ARM^Left arm^L' }).bodySite.text).toBe('Left arm');
});

test.each(RELEASES)('the first code, the full code and that for nulls agree in %s', (release) => {
  const [first, later] = [unusedTables(release), unusedTables(release)];
  resourcesOf(later, report(obx('NM', '1')));
  const expected = resourcesOf(first, RICH_RESULT);
  expect(expected.length).toBeGreaterThan(10);
  expect(resourcesOf(later, RICH_RESULT)).toEqual(expected);
  expect(resourcesOf(first, `${RICH_RESULT.trimEnd()}\rZZZ|""`)).toEqual(expected);
});

test.each([
  ['nm', 'valueQuantity'],
  ['Nm', 'valueQuantity'],
  ['N-', 'valueString'],
  ['nñ', 'valueString'],
])('a condition ignores case, and nothing else: OBX-2 = %s gives %s', (type, element) => {
  expect(convert(report(obx(type, '7'))).first('Observation')).toHaveProperty(element);
});
