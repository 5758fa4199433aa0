import { once } from 'node:events';
import { request } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { InputBudget } from '../../src/common/input-budget.js';
import { eventually, testBridge } from '../support/bridge.js';
import { field, order } from '../support/messages.js';

const KIB = 1024;

test('a large input needs room, and takes it only from one that has stalled', () => {
  let now = 0;
  const budget = new InputBudget(1000 * KIB, () => now);
  const evicted: string[] = [];
  const [whole, stalled, late, small] = ['whole', 'stalled', 'late', 'small'].map((name) =>
    budget.reserve(() => evicted.push(name)),
  );
  whole.resize(500 * KIB);
  whole.complete(500 * KIB);
  expect(stalled.resize(500 * KIB)).toBe(true);
  expect([late.resize(100 * KIB), small.resize(64 * KIB), evicted]).toEqual([false, true, []]);
  now = 2000;
  expect([late.resize(100 * KIB), evicted]).toEqual([true, ['stalled']]);
  expect([late.resize(600 * KIB), evicted]).toEqual([false, ['stalled']]);
  whole.release();
  small.release();
  expect(late.resize(5000 * KIB)).toBe(true);
});

test('MLLP and HTTP share the budget, and small messages pass a full one', async () => {
  const bridge = await testBridge({ limits: { inputBytes: 1024 * KIB } });
  const padded = (size: number) => `${order()}NTE|1||${'x'.repeat(size * KIB)}`;
  const replies: string[] = [];
  const sockets = [1, 2].map(() => connect(bridge.mllpPort, '127.0.0.1'));
  onTestFinished(() => sockets.forEach((socket) => socket.destroy()));
  for (const socket of sockets) {
    socket.on('data', (reply) => replies.push(String(reply))).write(`\x0b${padded(900)}`);
  }
  await eventually(() => expect(replies.join()).toMatch(/MSA\|AR\|M[^]*inputBytes/));
  expect(field(await bridge.send(order({ placer: 'P2' })), 'MSA-1')).toBe('AA');

  // Two unfinished requests that cannot both fit: one is refused, wherever the other stands.
  const posts = ['/v2', '/fhir/Patient'].map((path) => {
    const headers = { 'content-type': 'application/json' };
    const post = request(bridge.url + path, { method: 'POST', headers }).on('error', () => {});
    post.write(padded(900));
    return post;
  });
  const [response] = await Promise.race(posts.map((post) => once(post, 'response')));
  expect([response.statusCode, response.headers['retry-after']]).toEqual([503, '5']);
  expect(await text(response)).toContain('inputBytes');

  for (const each of [...sockets, ...posts]) each.destroy();
  await eventually(async () => expect(field(await bridge.send(padded(1000)), 'MSA-1')).toBe('AA'));
});

test('a FHIR body with too many elements gets 413, whatever its form', async () => {
  const bridge = await testBridge({ limits: { elements: 1000, messageBytes: 100 * KIB } });
  const many = (part: string) => part.repeat(2001);
  const xml = (content: string, attributes = '') =>
    `<Patient xmlns="http://hl7.org/fhir"${attributes}>${content}</Patient>`;
  const post = async (body) => {
    const init = { method: 'POST', body, headers: { 'content-type': 'text/xml' }, duplex: 'half' };
    const response = await bridge.get('/fhir/Patient', init);
    return `${response.status} ${await response.text()}`;
  };
  for (const body of [
    `{"resourceType":"Patient","name":[${many('{},')}{}]}`,
    `[${many('0.5,')}0]`,
    xml(many('<name/>')),
    xml(many(' <![CDATA[]]>')),
    xml('', Array.from({ length: 2000 }, (_, n) => ` a${n}=""`).join('')),
  ]) {
    expect(await post(body)).toMatch(/^413 .*limits\.elements/);
  }
  expect(await post(new Blob([' '.repeat(500 * KIB)]).stream())).toMatch(/^413 .*messageBytes/);
});

test('a frame that never ends is refused with the name of the limit', async () => {
  const bridge = await testBridge({ limits: { frameSeconds: 0.05 } });
  const socket = connect(bridge.mllpPort, '127.0.0.1');
  onTestFinished(() => void socket.destroy());
  socket.write(`\x0b${order()}`);
  expect(String(await once(socket, 'data'))).toMatch(/MSA\|AR\|[^]*frameSeconds/);
});
