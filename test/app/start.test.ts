import { once } from 'node:events';
import { readdirSync, writeFileSync } from 'node:fs';
import { createServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { json, text } from 'node:stream/consumers';
import { connect } from 'node:tls';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startRetention } from '../../src/app/retention.js';
import { orcs, placed, SAMPLES } from '../cds/support.js';
import {
  configFile,
  eventually,
  sendMllp,
  temporaryFolder,
  testBridge,
} from '../support/bridge.js';
import { makeCertificates, writeCertificates } from '../support/certificates.js';
import { field, order } from '../support/messages.js';

const DAY_MS = 86_400_000;

test('a start that fails leaves the folder free', async () => {
  const { mllpPort } = await testBridge();
  const data = temporaryFolder();
  await expect(testBridge({ data, mllpPort })).rejects.toThrow('cannot listen for MLLP');
  expect((await (await testBridge({ data })).get('/health')).status).toBe(200);
});

test('a store keeps its release, and refuses another', async () => {
  const { data, close } = await testBridge({ fhir: 'r4' });
  await close();
  await expect(testBridge({ data, fhir: 'dstu2' })).rejects.toThrow('r4');
  expect((await testBridge({ data })).release).toBe('r4');
});

test('each listener has its own allow-list and its own senders’ settings', async () => {
  const config = configFile(`
listeners:
  - { name: ward, port: 0, allow: [127.0.0.0/8] }
  - { name: closed, port: 0, allow: [192.0.2.0/24] }
senders:
  - { listener: ward, reply: ack, timezone: Asia/Tokyo }
`);
  const { listeners, send, search } = await testBridge({ config });
  const [ward, closed] = listeners;
  expect(field(await sendMllp(ward.port, order({ at: '202603020800' })), 'MSH-9')).toMatch(/^ACK/);
  expect(await search('Order')).toMatchObject([{ date: '2026-03-02T08:00:00+09:00' }]);
  expect(field(await send(order({ placer: 'P2' })), 'MSH-9')).toMatch(/^ORR/);
  await expect(sendMllp(closed.port, order())).rejects.toThrow();
});

test('a listener speaks mutual TLS with the files that the config names', async () => {
  const [folder, pems] = [temporaryFolder(), makeCertificates()];
  writeCertificates(folder, pems);
  const yaml =
    'listeners: [{ name: mllp, port: 0, tls: { cert: server.pem, key: server.key, ca: ca.pem } }]';
  const { mllpPort } = await testBridge({ config: configFile(yaml, folder) });
  const socket = connect({ host: '127.0.0.1', port: mllpPort, ca: pems.ca, ...pems.client });
  socket.end(`\x0b${order()}\x1c\r`);
  expect(field((await once(socket, 'data'))[0], 'MSA-1')).toBe('AA');
});

test('a dropped file goes the same way as MLLP', async () => {
  const folder = temporaryFolder();
  const { search } = await testBridge({ drop: { folder, settleSeconds: 0.05 } });
  writeFileSync(join(folder, 'two.hl7'), order({ placer: 'P1' }) + order({ placer: 'P2' }));
  await eventually(() => expect(readdirSync(join(folder, 'done'))).toEqual(['two.hl7']));
  expect(await search('Order')).toHaveLength(2);
});

test('fhirTarget gets each change as a transaction', async () => {
  const bundles: unknown[] = [];
  const server = createServer(async (request, response) => {
    bundles.push(await json(request));
    response.writeHead(503).end();
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const { send } = await testBridge({
    fhirTarget: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
  });
  await send(order());
  await eventually(() => expect(bundles[0]).toMatchObject({ type: 'transaction' }));
});

test('an order that is being processed when the bridge closes is still screened', async () => {
  const { send, url, close } = await testBridge({ modules: SAMPLES, ruleSeconds: 60 });
  await send(placed('1', { number: 'FIRST' }));
  // "100 Continue" shows that the bridge has the request, whose body it gets only while closing.
  const repeat = request(`${url}/v2`, { method: 'POST', headers: { expect: '100-continue' } });
  await once(repeat, 'continue');
  const closed = close();
  const [reply] = await once(repeat.end(placed('1', { number: 'REPEAT' })), 'response');
  expect(orcs(await text(reply))[0][1]).toBe('OH');
  await closed;
});

test('retention prunes old messages, and keeps new ones and every resource', async () => {
  const first = await testBridge();
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() - 31 * DAY_MS });
  await first.send(order({ id: 'OLD', placer: 'P1' })).finally(() => vi.useRealTimers());
  await first.send(order({ id: 'NEW', placer: 'P2' }));
  await first.close();

  const { get, search } = await testBridge({ data: first.data, retention: { days: 30 } });
  await eventually(async () =>
    expect((await (await get('/messages')).json()).messages).toMatchObject([{ controlId: 'NEW' }]),
  );
  expect(await search('Order')).toHaveLength(2);
});

test('retention runs again after a failure', async () => {
  const prune = vi.fn().mockRejectedValueOnce(new Error('locked')).mockResolvedValue(7);
  const log = { pruned: vi.fn(), pruningFailed: vi.fn() };
  const retention = startRetention({ prune }, 1, log, 1);
  await eventually(() => expect(log.pruned).toHaveBeenCalledWith(7));
  await retention.close();
  expect(log.pruningFailed).toHaveBeenCalledOnce();
});
