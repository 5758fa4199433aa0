import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { BridgeError } from '../../src/common/problem.js';
import { modelOf } from '../../src/fhir/model.js';
import { validate } from '../../src/fhir/validate.js';
import { convertMessage } from '../../src/mapping/convert.js';
import { explainMessage } from '../../src/mapping/explain/explain.js';
import { loadMapper } from '../../src/mapping/load.js';
import { parse } from '../../src/v2/parse.js';
import { FILLER, message, pid, PLACER, segment } from '../support/messages.js';
import { convert, obr, obx, oml, orc, oru, report, RICH_RESULT } from './converting.js';

const statusOf = (text) => convert(text).first('OrderResponse').orderStatus;
const ordered = (control, state) => oml(pid(), orc(control, 'P1', { 5: state }), obr());
const resulted = (state, stage, ...more) =>
  oru(pid(), orc('RE', 'P1', { 5: state }), obr('P1', 'K', { 25: stage }), ...more);
const cases = (table) =>
  Object.entries(table).flatMap(([status, codes]) => codes.split(' ').map((c) => [c, status]));

describe('the status of an order', () => {
  test.each(
    cases({
      rejected: 'UA',
      error: 'DE',
      cancelled: 'CR OC CA',
      aborted: 'DR OD DC',
      replaced: 'RQ RU RP',
      review: 'HD HR OH',
    }),
  )('ORC-1 %s gives %s, even beside ORC-5 IP', (control, status) => {
    expect([statusOf(ordered(control)), statusOf(ordered(control, 'IP'))]).toEqual([
      status,
      status,
    ]);
  });

  test.each(cases({ completed: 'CA DC', cancelled: 'CR OC', aborted: 'DR OD', rejected: 'UA' }))(
    'ORC-1 %s with ORC-5 CM gives %s',
    (control, status) => expect(statusOf(ordered(control, 'CM'))).toBe(status),
  );

  test.each(
    cases({
      completed: 'CM',
      cancelled: 'CA',
      aborted: 'DC',
      replaced: 'RP',
      error: 'ER',
      review: 'HD',
      accepted: 'A IP SC',
    }),
  )('ORC-5 %s gives %s', (state, status) => {
    for (const control of ['SC', 'NW']) expect(statusOf(ordered(control, state))).toBe(status);
  });

  test.each(
    cases({
      pending: 'NW SN RO PA CH XO RL RF SS RR OP PY LI MC',
      accepted: 'OK SC SR RE CN NA XR XX OR OE AF OF FU UC UD UH UM UX UF DF',
      review: 'UR',
    }),
  )('ORC-1 %s alone gives %s', (control, status) => {
    expect(statusOf(ordered(control))).toBe(status);
  });

  test.each(cases({ completed: 'F C', cancelled: 'X', accepted: 'P I O S A R' }))(
    'OBR-25 %s in a result gives %s',
    (stage, status) => expect(statusOf(resulted('', stage))).toBe(status),
  );

  test.each([
    ['IP', 'F', 'completed'],
    ['SC', 'C', 'completed'],
    ['IP', 'P', 'accepted'],
    ['A', 'F', 'accepted'],
    ['CM', 'P', 'completed'],
  ])('ORC-5 %s with OBR-25 %s gives %s', (state, stage, status) => {
    expect(statusOf(resulted(state, stage))).toBe(status);
  });

  test.each(cases({ completed: 'FF FC FX', accepted: 'FP FI', cancelled: 'XX' }))(
    'with no OBR-25, the OBX-11 %s add up to %s',
    (stages, status) => {
      const results = [...stages].map((stage) => obx('NM', '1', { 11: stage }));
      expect(statusOf(resulted('', '', ...results))).toBe(status);
    },
  );

  test('OBR-25 says nothing in an order', () => {
    expect(statusOf(oml(pid(), orc('NW'), obr('P1', 'K', { 25: 'F' })))).toBe('pending');
  });

  test('a code in lower case counts', () => expect(statusOf(ordered('ca'))).toBe('cancelled'));

  test('a code outside its table gives pending, and a warning that names it', () => {
    const { first, warnings } = convert(ordered('ZZ', 'QQ'));
    expect(first('OrderResponse').orderStatus).toBe('pending');
    expect(warnings).toEqual([
      expect.stringMatching(/^ORC-1: "ZZ"/),
      expect.stringMatching(/^ORC-5: "QQ"/),
    ]);
  });

  test('it is that of the least advanced group that is not cancelled', () => {
    const groups = ['CA', 'CM', 'IP'].flatMap((s) => [orc('SC', 'P1', { 5: s }), obr('P1', s)]);
    expect(statusOf(oml(pid(), ...groups))).toBe('accepted');
    expect(statusOf(oml(pid(), ...groups.slice(0, 4)))).toBe('completed');
  });
});

describe('the response', () => {
  const who = (text) => {
    const { first, follow } = convert(text);
    return first('OrderResponse').who && follow(first('OrderResponse').who);
  };

  test('its date is ORC-9, else OBR-22, else MSH-7', () => {
    const date = (event, issued) =>
      convert(oru(pid(), orc('RE', 'P1', { 9: event }), obr('P1', 'K', { 22: issued }))).first(
        'OrderResponse',
      ).date;
    expect(date('202603010100', '202603010200')).toBe('2026-03-01T01:00:00Z');
    expect(date('', '202603010200')).toBe('2026-03-01T02:00:00Z');
    expect(date('', '')).toBe('2026-03-02T08:00:00Z');
  });

  test("who is ORC-19, else a PRT with the role AUT, else a filler's facility", () => {
    const author = (fields) => segment('PRT', { 2: 'AD', 4: 'AUT', ...fields });
    const byField = orc('RE', 'P1', { 19: '5^Haas' });
    expect(who(oru(pid(), byField, author({ 5: '6^Ito' }), obr())).name.family).toEqual(['Haas']);
    expect(who(report(author({ 5: '6^Ito' }))).name.family).toEqual(['Ito']);
    expect(who(report(author({ 8: 'Bench 2' }))).name).toBe('Bench 2');
    expect(who(report(author({ 10: 'AN-7' }))).resourceType).toBe('Device');
    expect(who(report())).toMatchObject({ resourceType: 'Organization', name: 'CITYLAB' });
  });

  test('who is never the doctor who ordered', () => {
    expect(who(oml(pid(), orc('NW', 'P1', { 12: '77^Okafor' }), obr()))).toBeUndefined();
  });

  test('it names its order, gives ORC-16.2 as its description, and a report as fulfilment', () => {
    const text = oru(pid(), orc('RE', 'P1', { 16: 'R^Rerun' }), obr(), obx('NM', '1'));
    const { first, follow } = convert(text);
    const response = first('OrderResponse');
    expect(follow(response.request)).toBe(first('Order'));
    expect(response.description).toBe('Rerun');
    expect(response.fulfillment.map(follow)).toEqual([first('DiagnosticReport')]);
  });

  test('an OBX in an order supports the request and fulfils nothing', () => {
    const { first, follow } = convert(oml(pid(), orc('NW'), obr(), obx('ST', 'fasting')));
    expect(first('OrderResponse').fulfillment).toBeUndefined();
    const [answer] = first('DiagnosticOrder').supportingInformation.map(follow);
    expect(answer.valueString).toBe('fasting');
  });
});

describe('the order', () => {
  test('it has its numbers, date, patient, doctor, filler, reason and request', () => {
    const control = orc('NW', 'P1', { 3: 'F1', 9: '20260301', 12: '77^Okafor' });
    const { first, follow } = convert(oml(pid(), control, obr('P1', 'K', { 31: '^Cramps' })));
    const order = first('Order');
    expect(order.identifier.map(({ type, value }) => [type.coding[0].code, value])).toEqual([
      ['PLAC', 'P1'],
      ['FILL', 'F1'],
    ]);
    expect(order).toMatchObject({ date: '2026-03-01', reasonCodeableConcept: { text: 'Cramps' } });
    expect(follow(order.subject).identifier[0].value).toBe('1001');
    expect(follow(order.source).name.family).toEqual(['Okafor']);
    expect(follow(order.target).name).toBe('CITYLAB');
    expect(follow(order.detail[0]).item[0].code.coding[0].code).toBe('K');
  });

  test('when has a schedule or a code, never both', () => {
    const when = (fields) =>
      convert(oml(pid(), orc('NW'), segment('TQ1', fields), obr())).first('Order').when;
    expect(Object.keys(when({ 7: '20260303', 9: 'S' }))).toEqual(['schedule']);
    expect(when({ 9: 'S' }).code.coding[0].code).toBe('S');
  });

  test('an ORC alone points at a bare request with its numbers', () => {
    const text = message({ type: 'ORR^O02', from: FILLER, to: PLACER }, 'MSA|AA|1', orc('OK'));
    const { first, follow } = convert(text);
    expect(follow(first('Order').detail[0]).identifier[0].value).toBe('P1');
  });

  test('a message that is not about orders, or holds none, is refused with its code', () => {
    expect(() => convert(message({ type: 'ADT^A01' }, pid()))).toThrow(/"ADT\^A01" is not about/);
    expect(() => convert(oml(pid()))).toThrow(expect.objectContaining({ code: 100 }));
  });
});

describe('ids', () => {
  const ids = (text) => convert(text).resources.map(({ id }) => id);

  test('they are legal in every release, and the same bytes come each time', () => {
    const { json } = convert(RICH_RESULT);
    convert(report(obx('NM', '9')));
    expect(convert(RICH_RESULT).json).toBe(json);
    for (const id of ids(RICH_RESULT)) expect(id).toMatch(/^[a-z0-9-]{1,36}$/);
  });

  test('an order and its result name the same order and the same patient', () => {
    const [placed, reported] = [convert(ordered('NW')), convert(report())];
    for (const type of ['Order', 'Patient']) {
      expect(reported.first(type).id).toBe(placed.first(type).id);
    }
  });

  test("two hospitals' order 1001 and patient 42 are not the same", () => {
    const from = (sender) => ids(message({ from: sender }, 'PID|1||42', orc('NW', '1001')));
    const north = from('CPOE|NORTH');
    expect(from('CPOE|SOUTH').filter((id) => north.includes(id))).toEqual([]);
  });

  test('an order with no number gets an id from its content, and a warning', () => {
    const [potassium, sodium] = ['K', 'NA'].map((t) => convert(oml(pid(), 'ORC|NW', obr('', t))));
    expect(potassium.first('Order').id).not.toBe(sodium.first('Order').id);
    expect(potassium.warnings).toEqual([expect.stringMatching(/number/)]);
  });
});

test('a mutated message gives valid resources whose links resolve, or a BridgeError', () => {
  const scraps = [...'|^~&\\\r"0-. ', '""', '\rORC|', '\rOBR|', '\rOBX|', '\rPID|', '\rSPM|', 'é'];
  const edit = fc.tuple(
    fc.integer({ min: 0, max: RICH_RESULT.length }),
    fc.nat(12),
    fc.oneof(fc.constantFrom(...scraps), fc.string({ maxLength: 4 })),
  );
  const mapper = loadMapper({ release: 'dstu2' });
  const property = fc.property(fc.array(edit, { minLength: 1, maxLength: 6 }), (edits) => {
    const text = edits.reduce(
      (whole, [at, cut, scrap]) => whole.slice(0, at) + scrap + whole.slice(at + cut),
      RICH_RESULT,
    );
    let resources;
    try {
      ({ resources } = convertMessage(mapper, parse(text)));
    } catch (error) {
      return void expect(error).toBeInstanceOf(BridgeError);
    }
    expect(resources.flatMap((each) => validate(each, modelOf('dstu2')))).toEqual([]);
    const made = resources.map(({ resourceType, id }) => `${resourceType}/${id}`);
    const links = JSON.stringify(resources).matchAll(/"reference":"(.*?)"/g);
    for (const [, link] of links) expect(made).toContain(link);
    const explained = explainMessage(mapper, parse(text)).resources;
    expect(explained.map(({ type, id }) => `${type}/${id}`)).toEqual(made);
  });
  fc.assert(property, { numRuns: 400 });
});
