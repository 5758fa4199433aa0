import { expect, test } from 'vitest';
import { convertMessage } from '../../src/mapping/convert.js';
import { loadMapper } from '../../src/mapping/load.js';
import { parse } from '../../src/v2/parse.js';
import { convert, folderWith, obx, report } from './converting.js';

const codeOf = (text, options = {}) =>
  convert(text, { release: 'r4', ...options }).first('Observation').code;

test('a program that changes a converted code does not change that of the next message', () => {
  const text = report(obx('NM', '1', { 3: 'MUT^Mutable^L' }));
  for (let n = 0; n < 3; n++) {
    const { resources } = convertMessage(loadMapper({ release: 'r4' }), parse(text));
    const { code } = resources.find(({ resourceType }) => resourceType === 'Observation');
    expect(code).toMatchObject({ coding: [{ code: 'MUT' }], text: 'Mutable' });
    code.coding[0].code = 'changed';
    code.coding.push({ code: 'added' });
  }
});

test('one text is read anew under other delimiters, and under other tables', () => {
  const text = report(obx('NM', '1', { 3: 'A$B^C' }));
  expect(codeOf(text)).toMatchObject({ coding: [{ code: 'A$B' }] });
  expect(codeOf(text.replace('^~', '$~').replace('ORU^', 'ORU$'))).toMatchObject({
    coding: [{ code: 'A', display: 'B^C' }],
  });
  const overlays = [folderWith({ 'site.yaml': 'local-codes: { codes: { A$B: LN|1-8 } }' })];
  expect(codeOf(text, { overlays }).coding).toHaveLength(2);
});

test('a code that draws a warning draws it in every message', () => {
  const text = report(obx('NM', '1', { 6: 'mmoles^^UCUM' }));
  for (let n = 0; n < 2; n++) {
    expect(convert(text).warnings).toEqual([
      expect.stringMatching(/^OBX-6: "mmoles" is not a UCUM/),
    ]);
  }
});
