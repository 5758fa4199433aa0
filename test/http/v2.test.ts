import { once } from 'node:events';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { eventually, testBridge } from '../support/bridge.js';
import { rawRequest } from '../support/http.js';
import { acknowledgement, field, order, pid } from '../support/messages.js';

test('a message of any content type, or none, gets its reply', async () => {
  const bridge = await testBridge();
  const types = [
    'x-application/hl7-v2+er7',
    'application/json',
    'application/x-www-form-urlencoded',
    'hl7',
    undefined,
  ];
  for (const [n, type] of types.entries()) {
    const headers = type === undefined ? {} : { 'content-type': type };
    const message = order({ id: `H${n}`, placer: `P${n}` });
    const { status, body } = await rawRequest(
      `${bridge.url}/v2`,
      { method: 'POST', headers },
      message,
    );
    expect([status, field(body, 'MSA-1'), field(body, 'MSA-2')]).toEqual([200, 'AA', `H${n}`]);
  }
  expect(await bridge.search('Order')).toHaveLength(types.length);
});

test('the Content-Type’s character set says how the bytes are read', async () => {
  const bridge = await testBridge();
  // 0xA3 is Ł in Latin-2, and £ in the set that would be guessed.
  const body = Buffer.from(order({ patient: pid('1', '\xa3ada^Ewa') }), 'latin1');
  const post = (charset: string) =>
    bridge.get('/v2', {
      method: 'POST',
      body,
      headers: { 'content-type': `text/plain; charset=${charset}` },
    });
  expect((await post('klingon')).status).toBe(415);
  await post('ISO-8859-2');
  expect(await bridge.search('Patient')).toMatchObject([{ name: [{ family: ['Łada'] }] }]);
});

test('a bad message gets its refusal as a v2 reply, and an ACK gets none', async () => {
  const { get } = await testBridge();
  for (const body of ['not HL7', '']) {
    const bad = await get('/v2', { method: 'POST', body });
    expect([bad.status, field(await bad.text(), 'MSA-1')]).toEqual([
      200,
      expect.stringMatching(/^A[ER]$/),
    ]);
  }
  expect((await get('/v2', { method: 'POST', body: acknowledgement(order()) })).status).toBe(204);
});

test('a refusal is sent even to a sender that asks for no reply', async () => {
  const { get } = await testBridge();
  const response = await get('/v2', {
    method: 'POST',
    body: order({ type: 'SIU^S12', acks: 'NE|NE' }),
  });
  expect([response.status, (await response.json()).resourceType]).toEqual([
    400,
    'OperationOutcome',
  ]);
});

test('a message over the limit gets 413 with AR, and is logged', async () => {
  const { get } = await testBridge({ limits: { messageBytes: 1000 } });
  const body = `${order({ id: 'BIG' })}NTE|1||${'x'.repeat(500_000)}\r`;
  const response = await get('/v2', { method: 'POST', body });
  const reply = await response.text();
  expect([response.status, field(reply, 'MSA-1'), field(reply, 'MSA-2')]).toEqual([
    413,
    'AR',
    'BIG',
  ]);
  expect(reply).toContain('1000 bytes');
  expect((await (await get('/messages')).json()).messages).toMatchObject([
    { controlId: 'BIG', outcome: 'refused' },
  ]);
});

test('a message that is still arriving when the bridge closes is stored and answered', async () => {
  const { url, get, close } = await testBridge();
  const post = request(`${url}/v2`, { method: 'POST', headers: { expect: '100-continue' } });
  await once(post, 'continue');
  const closed = close();
  await eventually(() => expect(get('/health')).rejects.toThrow());
  const [response] = await once(post.end(order()), 'response');
  expect(field(await text(response), 'MSA-1')).toBe('AA');
  await closed;
});
