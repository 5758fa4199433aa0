import { expect, test } from 'vitest';
import { loadMapper } from '../../src/mapping/load.js';
import { folderWith, loadError } from './converting.js';

const inPatient = (row) => loadError({ 'site.yaml': `Patient:\n  elements:\n    ${row}\n` });

test.each([
  ['birthdate: PID-7', /no element "birthdate".*did you mean "birthDate"/],
  ['birthDate: PID-77', /there is no PID-77/],
  ['birthDate: PDI-7', /no segment PDI/],
  ['birthDate: PID.7', /component of PID/],
  ['birthDate: PID-0', /counting from 1/],
  ['birthDate: PID-5.99', /XPN has no component 99/],
  ['birthDate: $stats', /did you mean "status"/],
  ['birthDate: { form: PID-7 }', /no setting "form"; did you mean "from"/],
  ['birthDate: { from: PID-7, as: dat }', /did you mean "date"/],
  ['birthDate: { from: PID-7, when: PID-8 == F }', /is no condition: write it as/],
  ['birthDate: { from: PID-7, value: x }', /one of "from"/],
  ['birthDate:', /"" is no v2 path/],
  ['birthDat: none', /no row "birthDat" to remove; did you mean "birthDate"/],
  ['gender: { from: PID-8, table: gendr }', /did you mean "gender"/],
  ['active: { value: maybe }', /it is true or false/],
  ['maritalStatus: ZPI-1', /add "as:" with one of CodeableConcept/],
  ['careProvider: { link: Practitoner, from: PD1-4 }', /did you mean "Practitioner"/],
  ['careProvider: { link: Device, from: PD1-4 }', /can link to .* not to a Device/],
  ['extension.valueString: ZPI-1', /extension\(URL\)/],
  ['birthDate: *other', /aliases are not read/],
  ['birthDate: PID-7: x', /put quotes round/],
])('the row "%s" is refused with its file, its line and the fix', (row, reason) => {
  expect(inPatient(row)).toMatch(/^site\.yaml:3: /);
  expect(inPatient(row)).toMatch(reason);
});

test.each([
  ['Patiant:\n  elements:\n    gender: PID-8\n', /^site\.yaml:1: .*did you mean "Patient"/],
  ['Patient:\n  element:\n    gender: PID-8\n', /^site\.yaml:2: .*did you mean "elements"/],
  ['Patient:\n\telements: {}\n', /^site\.yaml:2: .*indent with spaces/],
  ['gender:\n  codes:\n    W: male\n    W: female\n', /^site\.yaml:4: .*unique/],
  ['priority:\n  codes:\n    W: stats\n', /^site\.yaml:3: .*did you mean "stat"/],
  ['order-status:\n  rules:\n    ORC-1 = ZZ: done\n', /^site\.yaml:3: .*not "done"/],
  ['A:\n  extends: B\nB:\n  extends: A\n', /^site\.yaml:\d: table \w extends itself/],
  ['Patient:\n  needs:\n    - name\n    - nmae\n', /^site\.yaml:4: .*did you mean "name"/],
  ['- Patient\n', /^site\.yaml:1: .*"name: value" pairs/],
])('the file %j is refused', (text, reason) => {
  expect(loadError({ 'site.yaml': text })).toMatch(reason);
});

test('a folder that is not there, or is a file, is named', () => {
  const folder = folderWith({ 'site.yaml': '' });
  const load = (path) => () => loadMapper({ release: 'dstu2', overlays: [path] });
  expect(load(`${folder}/nowhere`)).toThrow(`${folder}/nowhere: cannot read the tables`);
  expect(load(`${folder}/site.yaml`)).toThrow('give the folder that holds this file');
});
