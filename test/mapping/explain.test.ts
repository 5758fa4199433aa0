import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { RELEASES } from '../../src/fhir/resource.js';
import { explainMessage } from '../../src/mapping/explain/explain.js';
import { Survey } from '../../src/mapping/explain/survey.js';
import { loadMapper } from '../../src/mapping/load.js';
import { parse } from '../../src/v2/parse.js';
import { pid, segment } from '../support/messages.js';
import { convert, obr, obx, oml, orc, oru, report, RICH_RESULT } from './converting.js';

const explain = (text, release = 'dstu2') => explainMessage(loadMapper({ release }), parse(text));
const elements = (text, type, path) =>
  explain(text)
    .resources.filter((resource) => resource.type === type)
    .map((resource) => resource.elements.find((element) => element.path === path));
const paths = ({ fields }) => fields.map(({ path }) => path);
const unread = (text) => explain(text).unread.flatMap(paths);
const lineAt = ({ file, line }) => readFileSync(file, 'utf8').split('\n')[line - 1];

function leavesOf(value, path = '') {
  if (typeof value !== 'object') return [[path.slice(1), value]];
  return Object.entries(value).flatMap(([name, each]) =>
    leavesOf(each, Array.isArray(value) ? `${path}[${name}]` : `${path}.${name}`),
  );
}

test('one order number under two patients is explained as it is converted', () => {
  const text = oru(
    ...['1', '2'].flatMap((id) => [segment('PID', { 3: id }), orc('RE'), obr(), obx('NM', id)]),
  );
  expect(elements(text, 'Observation', 'valueQuantity.value')).toMatchObject([
    { value: '1' },
    { value: '2' },
  ]);
  expect(explain(text).resources.map(({ id }) => id)).toEqual(
    convert(text).resources.map(({ id }) => id),
  );
});

describe.each(RELEASES)('in %s', (release) => {
  test('it lists the very values that convert writes', () => {
    const explained = explain(RICH_RESULT, release).resources;
    for (const [index, resource] of convert(RICH_RESULT, { release }).resources.entries()) {
      const leaves = leavesOf(resource).filter(
        ([path]) => !/^(id|resourceType)$|extension\[\d+\]\.url$/.test(path),
      );
      const told = explained[index].elements.map(({ path, value }, n) => [
        path,
        typeof leaves[n][1] === 'string' ? value : JSON.parse(value),
      ]);
      expect(told).toEqual(leaves);
    }
  });

  test('each field is where it is said to be, and only a stand-in has no row', () => {
    const message = parse(RICH_RESULT);
    for (const element of explain(RICH_RESULT, release).resources.flatMap((r) => r.elements)) {
      if (element.source === 'absent') expect(element.value).toBe('unknown');
      else expect(element.rows).not.toEqual([]);
      if (element.source === 'field') expect(element.fields).not.toEqual([]);
      for (const { path, text, segmentIndex, segment: id } of element.fields) {
        expect([message.get(path), message.segments[segmentIndex].id]).toEqual([text, id]);
      }
    }
  });
});

test('a value has its exact place, and the rows that led to it', () => {
  const [code] = elements(
    RICH_RESULT,
    'Observation',
    'component[1].valueCodeableConcept.text',
  ).filter(Boolean);
  expect(code.fields).toEqual([
    {
      path: 'OBX[3]-5[2].2',
      segmentIndex: 8,
      segment: 'OBX',
      field: 5,
      repetition: 2,
      component: 2,
      name: 'Observation Value › Text',
      text: 'Beta',
    },
  ]);
  expect(code.rows.map(({ key }) => key)).toEqual(['component', 'valueCodeableConcept', 'text']);
  for (const row of code.rows) expect(lineAt(row)).toContain(`${row.key}:`);
});

test('a fallback names the field that gave the value, and a joined text all of its lines', () => {
  expect(elements(report(), 'OrderResponse', 'date').map(paths)).toEqual([['MSH-7']]);
  const text = report('NTE|1||a~b', 'NTE|2||c');
  expect(elements(text, 'DiagnosticReport', 'extension[0].valueString').map(paths)).toEqual([
    ['NTE-3', 'NTE-3[2]', 'NTE[2]-3'],
  ]);
});

test('fixed values, links and stand-ins say what they are', () => {
  const text = report(obx('NM', '1', { 11: '' }));
  expect(elements(text, 'Order', 'identifier[0].type.coding[0].code')[0].source).toBe('fixed');
  expect(elements(text, 'Order', 'subject.reference')[0].source).toBe('link');
  expect(elements(text, 'Observation', 'status')[0].source).toBe('absent');
});

describe('a status', () => {
  test("it names the rule that decided and the fields looked at, each order's own", () => {
    const text = oml(pid(), orc('CA', 'P1', { 5: 'IP' }), orc('SC', 'P2', { 5: 'HD' }));
    const [first, second] = elements(text, 'OrderResponse', 'orderStatus');
    expect(first.rule).toMatchObject({
      condition: 'ORC-1 = CA and ORC-5 != CM',
      result: 'cancelled',
    });
    expect(lineAt(first.rule)).toContain(first.rule.condition);
    expect(second.rule.condition).toBe('ORC-5 = HD');
    expect([first, second].map(paths)).toEqual([
      ['ORC-1', 'ORC-5'],
      ['ORC[2]-1', 'ORC[2]-5'],
    ]);
  });

  test('that of a report leads back to OBR-25, or else to each OBX-11', () => {
    const status = (text) => elements(text, 'OrderResponse', 'orderStatus').map(paths);
    expect(status(oru(pid(), obr('P1', 'K', { 25: 'F' }), obx('NM', '1')))).toEqual([['OBR-25']]);
    expect(status(oru(pid(), obr(), obx('NM', '1'), obx('NM', '2')))).toEqual([
      ['OBX-11', 'OBX[2]-11'],
    ]);
  });

  test('in an order of several tests, it is the group whose status counts', () => {
    const text = oml(pid(), orc('CA'), obr('P1', 'K'), orc('OK'), obr('P1', 'NA'));
    expect(elements(text, 'OrderResponse', 'orderStatus').map(paths)).toEqual([['ORC[2]-1']]);
    expect(elements(text, 'DiagnosticOrder', 'status').map(paths)).toEqual([
      ['ORC-1'],
      ['ORC[2]-1'],
    ]);
  });
});

describe('what no row read', () => {
  test('set ids, the envelope, empty parts and equal twins are no noise', () => {
    expect(unread(RICH_RESULT)).toEqual([]);
    const doctor = '77^Okafor^Ada^^^^^^NORTH&1.2.3.4&ISO';
    const group = [
      orc('NW', 'P1^CPOE', { 12: doctor, 13: '^^' }),
      obr('P1^CPOE', 'K', { 16: doctor }),
    ];
    expect(unread(oml(pid(), ...group, ...group, 'PRT||||'))).toEqual([]);
  });

  test('a twin that differs is listed', () => {
    const text = oml(pid(), orc('NW', 'P1', { 12: '77^Okafor' }), obr('P1', 'K', { 16: '5^Haas' }));
    expect(unread(text)).toEqual(['OBR-16']);
  });

  test('it goes down to a repetition and a component, and takes in bad values', () => {
    const patient = segment('PID', { 3: '1', 5: 'Ahl^Bo^^^^^^A', 8: 'F~M', 29: 'soon' });
    expect(unread(oml(patient, orc('NW')))).toEqual(['PID-5.8', 'PID-8[2]', 'PID-29']);
  });

  test('a value that was read and then dropped is listed', () => {
    const patient = segment('PID', { 3: '1', 13: '^PRN^PH' });
    expect(unread(oml(patient, orc('NW')))).toEqual(['PID-13']);
  });

  test('a whole segment is marked, with the names of its fields', () => {
    const found = explain(oml('SFT|Acme', pid(), 'ZPI||x', orc('NW'))).unread;
    expect(found).toMatchObject([
      { segmentIndex: 1, whole: true, fields: [{ name: 'Software Vendor Organization' }] },
      { segmentIndex: 3, whole: true, fields: [{ path: 'ZPI-2', name: '', text: 'x' }] },
    ]);
  });

  test('a survey counts a field once a message, the most frequent first', () => {
    const survey = new Survey();
    survey.add(explain(oml(orc('NW'), 'ZAA|a', 'ZBB|b', 'ZBB|c')), { file: 'a', message: 1 });
    survey.add(explain(oml(orc('NW'), 'ZBB|d')), { file: 'b', message: 1 });
    expect(survey.summary()).toMatchObject({
      messages: 2,
      unread: [
        { field: 'ZBB-1', messages: 2, example: { file: 'a', text: 'b' } },
        { field: 'ZAA-1', messages: 1 },
      ],
    });
  });
});
