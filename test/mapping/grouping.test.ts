import { expect, test } from 'vitest';
import { message, pid } from '../support/messages.js';
import { convert, obr, obx, oml, orc, oru, report } from './converting.js';

/** For each resource of a type: what `pick` makes of it, and its patient's number. */
function owners(text, type, pick) {
  const { all, follow } = convert(text);
  return all(type).map((each) => [pick(each), follow(each.subject).identifier?.[0].value]);
}
const numberOf = ({ identifier }) => identifier[0].value;
const valueOf = ({ valueQuantity }) => valueQuantity.value;
const resultFor = (patient, placer, value) => [pid(patient), obr(placer), obx('NM', value)];

test('each result stays with the patient before it', () => {
  const text = oru(
    ...resultFor('A', 'P1', '1'),
    ...resultFor('B', 'P2', '2'),
    ...resultFor('A', 'P3', '3'),
  );
  expect(owners(text, 'Observation', valueOf)).toEqual([
    [1, 'A'],
    [2, 'B'],
    [3, 'A'],
  ]);
  expect(convert(text).all('Patient')).toHaveLength(2);
});

test('two patients with no order number and the same result keep their own', () => {
  const text = oru(...resultFor('A', '', '1'), ...resultFor('B', '', '1'));
  expect(owners(text, 'Observation', valueOf)).toEqual([
    [1, 'A'],
    [1, 'B'],
  ]);
});

test('two patients with no identifier do not merge', () => {
  const text = oru('PID|1||||Ahl', obr('P1'), 'PID|2||||Berg', obr('P2'));
  const { all, follow } = convert(text);
  expect(all('Order').map(({ subject }) => follow(subject).name[0].family)).toEqual([
    ['Ahl'],
    ['Berg'],
  ]);
});

test('a patient does not inherit the visit or the allergy of the one before', () => {
  const text = oru(pid('A'), 'PV1|1|I', 'AL1|1||PEN', obr('P1'), pid('B'), obr('P2'));
  const { all, follow } = convert(text);
  expect(all('DiagnosticReport').map(({ encounter }) => Boolean(encounter))).toEqual([true, false]);
  expect(all('AllergyIntolerance').map(({ patient }) => numberOf(follow(patient)))).toEqual(['A']);
});

test('groups with one number are one order with several details', () => {
  const groups = [['P1', 'K'], ['P2', 'K'], ['P1', 'NA']]; // prettier-ignore
  const { all } = convert(oml(pid(), ...groups.flatMap(([n, t]) => [orc('NW', n), obr(n, t)])));
  expect(all('Order').map((order) => [numberOf(order), order.detail.length])).toEqual([
    ['P1', 2],
    ['P2', 1],
  ]);
  expect(all('OrderResponse')).toHaveLength(2);
});

test('an OBR with no ORC is a result in a result, and takes the ORC-1 before it in an order', () => {
  const statuses = (text) =>
    convert(text)
      .all('OrderResponse')
      .map((each) => each.orderStatus);
  expect(statuses(oru(pid(), obr('P1', 'K', { 25: 'F' })))).toEqual(['completed']);
  expect(statuses(oml(pid(), obr('P1')))).toEqual(['pending']);
  expect(statuses(oml(pid(), orc('CA'), obr('P1'), obr('P2')))).toEqual(['cancelled', 'cancelled']);
});

test('in a specimen-first message, each order has the specimen before it', () => {
  const text = message(
    { type: 'OUL^R22' },
    pid(),
    ...['SPM|1|S1||SER', obr('P1'), orc('SC', 'P1'), obx('NM', '1'), obr('P2'), obx('NM', '2')],
    ...['SPM|2|S2||UR', obr('P3'), orc('SC', 'P3'), obx('NM', '3')],
  );
  const { all, follow } = convert(text);
  expect(all('Order').map(numberOf)).toEqual(['P1', 'P2', 'P3']);
  expect(
    all('Observation').map((each) => [valueOf(each), numberOf(follow(each.specimen))]),
  ).toEqual([
    [1, 'S1'],
    [2, 'S1'],
    [3, 'S2'],
  ]);
});

test('an OBX after an SPM is about that specimen, and one before two specimens about neither', () => {
  const text = report(obx('NM', '1'), 'SPM|1|S1||SER', 'SPM|2|S2||UR', obx('NM', '2'));
  const { all, follow } = convert(text);
  const specimens = all('Observation').map(({ specimen }) => specimen && follow(specimen));
  expect(specimens.map((each) => each && numberOf(each))).toEqual([undefined, 'S2']);
});

test("two organisms' susceptibilities stay apart, as do equal OBX", () => {
  const panel = (n) => [obr('P1', 'MIC', { 26: `ORG^${n}` }), obx('NM', n), obx('NM', n)];
  const { all, follow } = convert(report(...panel('1'), ...panel('2')));
  const results = all('DiagnosticReport').map(({ result = [] }) => result.map(follow).map(valueOf));
  expect(results).toEqual([[], [1, 1], [2, 2]]);
  expect(all('Observation')).toHaveLength(4);
});

test('a note belongs to the segment that it follows', () => {
  const text = report('NTE|1||of the report', obx('NM', '1'), 'NTE|1||of one', obx('NM', '2'));
  const { first, all } = convert(text);
  expect(first('DiagnosticReport').extension[0].valueString).toBe('of the report');
  expect(all('Observation').map(({ comments }) => comments)).toEqual(['of one', undefined]);
});

test('ORC-1 PR encloses earlier results, and makes no order', () => {
  const text = oml(pid(), orc('NW'), obr(), orc('PR', 'OLD'), obr('OLD'), obx('NM', '9'));
  const { all, first, follow } = convert(text);
  expect(all('Order').map(numberOf)).toEqual(['P1']);
  expect(first('DiagnosticOrder').supportingInformation.map(follow).map(valueOf)).toEqual([9]);
});

const mothersResult = [pid('MOTHER'), orc('PR', 'OLD'), obr('OLD'), obx('NM', '9')];

test("an earlier result of someone else's stays hers", () => {
  const text = oml(pid('BABY'), orc('NW'), obr(), ...mothersResult);
  expect(owners(text, 'Order', numberOf)).toEqual([['P1', 'BABY']]);
  expect(owners(text, 'Observation', valueOf)).toEqual([[9, 'MOTHER']]);
});

test("a patient's OBX before the first OBR stays that patient's", () => {
  const text = oru(pid('A'), obx('NM', '1'), ...resultFor('B', 'P2', '2'));
  expect(owners(text, 'Observation', valueOf).sort()).toEqual([
    [1, 'A'],
    [2, 'B'],
  ]);
});

test('each note of a report that is sent in two groups is kept', () => {
  const text = report('NTE|1||first', obx('NM', '1'), obr(), 'NTE|1||second', obx('NM', '2'));
  const { json } = convert(text);
  for (const note of ['first', 'second']) expect(json).toContain(note);
});

test.each([
  ['PR', mothersResult],
  ['no ORC', [pid('MOTHER'), obr('OLD'), obx('NM', '9')]],
])("the order after a mother's earlier result (%s) is the baby's again", (_, earlier) => {
  const text = oml(pid('BABY'), orc('NW'), obr(), ...earlier, orc('NW', 'P2'), obr('P2'));
  expect(owners(text, 'Order', numberOf)).toEqual([
    ['P1', 'BABY'],
    ['P2', 'BABY'],
  ]);
  expect(owners(text, 'Observation', valueOf)).toEqual([[9, 'MOTHER']]);
});

test("the specimen after a mother's earlier result is the baby's", () => {
  const ordered = (n) => [`SPM|${n}|S${n}||SER`, orc('NW', `P${n}`), obr(`P${n}`)];
  const text = message(
    { type: 'OML^O33' },
    pid('BABY'),
    ...ordered(1),
    ...mothersResult,
    ...ordered(2),
  );
  expect(owners(text, 'Specimen', numberOf)).toEqual([
    ['S1', 'BABY'],
    ['S2', 'BABY'],
  ]);
  expect(owners(text, 'Order', numberOf).at(-1)).toEqual(['P2', 'BABY']);
});

test("another patient's orders in an order message stay that patient's", () => {
  const second = [pid('B'), orc('NW', 'P2'), obr('P2'), obx('NM', '1'), orc('NW', 'P3'), obr('P3')];
  expect(owners(oml(pid('A'), orc('NW'), obr(), ...second), 'Order', numberOf)).toEqual([
    ['P1', 'A'],
    ['P2', 'B'],
    ['P3', 'B'],
  ]);
});

test('a result before the first PID is not given to a patient who has results of her own', () => {
  const subjects = (...segments) =>
    convert(oru(...segments))
      .all('Observation')
      .map(({ subject }) => subject?.reference !== undefined);
  const early = [obr('P1'), obx('NM', '1')];
  expect(subjects(...early, ...resultFor('A', 'P2', '2'))).toEqual([false, true]);
  expect(subjects(...early, pid('A'))).toEqual([true]);
});

test("one hospital's record number 7 is not its account number 7, and PI is MR", () => {
  const patientId = (type) => convert(oru(`PID|1||7^^^NORTH^${type}`, obr())).first('Patient').id;
  expect(patientId('AN')).not.toBe(patientId('MR'));
  expect(patientId('PI')).toBe(patientId('MR'));
});

test('two patients under one order number each keep their result, with a warning', () => {
  const text = oru(...resultFor('A', 'P1', '1'), ...resultFor('B', 'P1', '2'));
  expect(owners(text, 'Observation', valueOf)).toEqual([
    [1, 'A'],
    [2, 'B'],
  ]);
  expect(convert(text).warnings).toEqual([
    'PID-3: order "P1" belongs to another patient; it is converted as an order of its own',
  ]);
});

test('panels with neither ORC nor number belong to the order before them', () => {
  const { all } = convert(report(obx('NM', '1'), obr('', 'PANEL'), obx('NM', '2')));
  expect(all('Order').map(numberOf)).toEqual(['P1']);
  expect(all('DiagnosticReport')).toHaveLength(2);
});
