import fc from 'fast-check';
import { expect, test } from 'vitest';
import { groupOrders } from '../../src/v2/grouping.js';
import { parse } from '../../src/v2/parse.js';

/** Segments parted by spaces. Field 1 names each, so that a test can tell them apart. */
const group = (text, isResult = true) =>
  groupOrders(parse(['MSH|^~\\&|', ...text.split(' ')].join('\r')), isResult);
const names = (segments) => segments.map((segment) => segment.field(1)).join('');
const heads = (groups) => names(groups.map(({ head }) => head));
const found = (orders, id) => orders.map((order) => names(order.find(id)));

test('each order sees its own patient and visit', () => {
  const orders = group('PID|a PV1|v ORC|NW OBR|1 ORC|NW OBR|2 PID|b ORC|NW OBR|3');
  expect(found(orders, 'PID')).toEqual(['a', 'a', 'b']);
  expect(found(orders, 'PV1')).toEqual(['v', 'v', '']);
});

test('a missing ORC is RE in a result, and the one before it or NW in an order', () => {
  const text = 'OBR|1||A ORC|CA||B OBR|2 OBR|3';
  expect(found(group(text), 'ORC')).toEqual(['RE', 'CA', 'RE']);
  expect(found(group(text, false), 'ORC')).toEqual(['NW', 'CA', 'CA']);
  expect(group(text).map(({ implied }) => implied)).toEqual([true, false, true]);
});

test('where OBR comes first, the ORC after it is its own', () => {
  const orders = group('SPM|s OBR|1|A ORC|SC|A OBX|x OBR|2|B ORC|OK|B OBX|y');
  expect(found(orders, 'ORC')).toEqual(['SC', 'OK']);
  expect(orders.map((order) => heads(order.observations))).toEqual(['x', 'y']);
});

test('specimens that come first belong to every order up to the next specimen', () => {
  const orders = group('PID|a SPM|s SAC|c ORC|NW OBR|1 ORC|NW OBR|2 SPM|t ORC|NW OBR|3', false);
  expect(orders.map((order) => heads(order.specimens))).toEqual(['s', 's', 't']);
  expect(found(orders[1].specimens, 'SAC')).toEqual(['c']);
});

test('an OBX after an SPM knows its specimen', () => {
  const [order] = group('ORC|RE OBR|1 OBX|x SPM|s OBX|y');
  expect(order.observations.map(({ specimen }) => specimen?.head.field(1))).toEqual([
    undefined,
    's',
  ]);
});

test('a note is seen only from the segment that it follows', () => {
  const [order] = group('PID|a NTE|p ORC|RE OBR|1 NTE|o OBX|x NTE|n OBX|y');
  expect(found([order.patient, order, ...order.observations], 'NTE')).toEqual(['p', 'o', 'n', '']);
});

test("a Z segment is seen from its order and its patient, and not from another patient's", () => {
  const orders = group('PID|a ORC|RE OBR|1 OBX|x ZZZ|z PID|b ORC|RE OBR|2');
  expect(found([...orders, orders[0].patient], 'ZZZ')).toEqual(['z', '', 'z']);
});

test('PR makes no order, and its results inform the order before it', () => {
  const orders = group('ORC|NW OBR|1 ORC|PR OBR|0 OBX|x ORC|NW OBR|2', false);
  expect(found(orders, 'OBR')).toEqual(['1', '2']);
  expect(orders.map((order) => heads(order.background))).toEqual(['x', '']);
});

test('in a result of any shape, every OBX is kept once, under the PID before it', () => {
  const ids = fc.constantFrom('PID', 'PV1', 'ORC', 'OBR', 'OBX', 'OBX', 'SPM', 'NTE', 'RXA');
  const property = fc.property(fc.array(ids, { maxLength: 14 }), (some) => {
    const all = ['PID', ...some];
    const expected = all.flatMap((id, n) =>
      id === 'OBX' ? [`${n} of ${all.lastIndexOf('PID', n)}`] : [],
    );
    const kept = group(all.map((id, n) => `${id}|${n}`).join(' '))
      .flatMap((order) => [...order.observations, ...order.background])
      .map((each) => `${heads([each])} of ${names(each.find('PID'))}`);
    expect(kept.sort()).toEqual(expected.sort());
  });
  fc.assert(property, { numRuns: 1000 });
});
