import { describe, expect, test } from 'vitest';
import { isLoopback } from '../../src/http/loopback.js';
import { temporaryFolder, testBridge } from '../support/bridge.js';
import { makeCertificates, writeCertificates } from '../support/certificates.js';
import { rawRequest } from '../support/http.js';
import { order } from '../support/messages.js';

const TOKEN = 'a-long-enough-test-token';

test('only an address of this machine counts as loopback', () => {
  const local = ['127.0.0.1', '127.8.0.1', 'LOCALHOST', '::1', '[::1]', '::ffff:127.0.0.1'];
  const other = [
    '0.0.0.0',
    '::',
    '192.0.2.1',
    '127.0.0.1.example.org',
    'localhost.example.org',
    '',
  ];
  expect([...local, ...other].filter(isLoopback)).toEqual(local);
});

describe('on loopback', () => {
  test('a request for another host name is refused', async () => {
    const { url } = await testBridge();
    const statusFor = async (host: string) =>
      (await rawRequest(`${url}/fhir/Order`, { headers: { host } })).status;
    expect(await statusFor('rebound.example.org')).toBe(403);
    expect(await statusFor('rebound.example.org@localhost')).toBe(400);
    expect(await statusFor('localhost:9000')).toBe(200);
  });

  test('another site’s page cannot post a message', async () => {
    const bridge = await testBridge();
    const post = async (origin: string) =>
      (await rawRequest(`${bridge.url}/v2`, { method: 'POST', headers: { origin } }, order()))
        .status;
    for (const origin of ['https://example.org', 'null', 'http://127.0.0.1:1']) {
      expect(await post(origin)).toBe(403);
    }
    expect(await bridge.search('Order')).toEqual([]);
    expect(await post(bridge.url)).toBe(200);
  });

  test('a proxy’s public name is let in, and links start with it', async () => {
    const { url } = await testBridge({ http: { publicUrl: 'https://orders.example.org/bridge/' } });
    const headers = { host: 'orders.example.org', origin: 'https://orders.example.org' };
    const { body } = await rawRequest(`${url}/fhir/Order`, { headers });
    expect(JSON.parse(body).link).toEqual([
      { relation: 'self', url: 'https://orders.example.org/bridge/fhir/Order' },
    ]);
  });
});

test('with a token set, all but /health needs it', async () => {
  const { get } = await testBridge({ http: { token: TOKEN } });
  for (const path of ['/fhir/metadata', '/fhir/Order', '/messages', '/nowhere']) {
    const response = await get(path);
    expect([response.status, response.headers.get('www-authenticate')]).toEqual([
      401,
      'Bearer realm="orderbridge"',
    ]);
    expect((await response.json()).issue[0].code).toBe('login');
  }
  expect((await get('/v2', { method: 'POST', body: order() })).status).toBe(401);
  const statusWith = async (authorization: string) =>
    (await get('/fhir/Order', { headers: { authorization } })).status;
  expect(await statusWith(`Bearer ${TOKEN}x`)).toBe(401);
  expect(await statusWith(`Bearer ${TOKEN.slice(0, -1)}`)).toBe(401);
  expect(await statusWith(`bearer ${TOKEN}`)).toBe(200);
  expect((await get('/health')).status).toBe(200);
});

test('no answer may be cached or sniffed, errors included', async () => {
  const { get } = await testBridge();
  for (const path of ['/health', '/fhir/Order', '/nowhere', '/fhir/%zz']) {
    expect(Object.fromEntries((await get(path)).headers)).toMatchObject({
      'cache-control': 'no-store',
      'x-content-type-options': 'nosniff',
    });
  }
});

test('with a ca, HTTPS answers only clients that show a certificate from it', async () => {
  const pems = makeCertificates();
  const files = writeCertificates(temporaryFolder(), pems);
  const { url } = await testBridge({ http: { tls: { ...files.server, ca: files.ca } } });
  const ask = (client = {}) => rawRequest(`${url}/fhir/Order`, { ca: pems.ca, ...client });
  expect(JSON.parse((await ask(pems.client)).body).link[0].url).toMatch(/^https:/);
  await expect(ask()).rejects.toThrow();
  await expect(ask(makeCertificates().client)).rejects.toThrow();
});
