import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { connect } from 'node:net';
import { afterEach, beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { testOutbox } from '../inbound/v2/support.js';
import { makeCertificates } from '../support/certificates.js';
import { order } from '../support/messages.js';
import { fhirServer } from '../support/peers.js';

const DONE = { backlog: 0, deadLetters: 0 };
const { ca, server: identity } = makeCertificates();

/** A forward proxy that leads to one loopback port only. */
async function proxyTo(port: number) {
  const seen = [];
  const note = ({ method, url, headers }) => seen.push({ method, url, headers });
  const server = createServer((incoming, response) => {
    note(incoming);
    const { method, headers } = incoming;
    const path = new URL(incoming.url).pathname;
    const outgoing = request({ host: '127.0.0.1', port, path, method, headers, agent: false });
    outgoing.on('response', (answer) => answer.pipe(response.writeHead(answer.statusCode)));
    incoming.pipe(outgoing);
  });
  server.on('connect', (incoming, socket) => {
    note(incoming);
    socket.on('error', () => {});
    if (proxy.refuses) return socket.end('HTTP/1.1 403 Forbidden\r\n\r\n');
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    socket.pipe(connect(port, '127.0.0.1').on('error', () => {})).pipe(socket);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const proxy = { address: `127.0.0.1:${server.address().port}`, seen, refuses: false };
  return proxy;
}

async function deliverOne(url: string, more = {}) {
  const parts = await testOutbox({ kind: 'fhir', name: 'ehr', url, ...more });
  await parts.receive(order());
  return parts;
}

beforeEach(() => {
  for (const name of ['http_proxy', 'https_proxy', 'no_proxy']) {
    vi.stubEnv(name, undefined);
    vi.stubEnv(name.toUpperCase(), undefined);
  }
});
afterEach(() => vi.unstubAllEnvs());

describe('a proxy', () => {
  it('in HTTPS_PROXY tunnels TLS, and sees its own login but not the token', async () => {
    const server = await fhirServer(identity);
    const proxy = await proxyTo(server.port);
    vi.stubEnv('HTTPS_PROXY', `http://ann:made-up@${proxy.address}`);
    const auth = { type: 'bearer', token: 'secret' };
    await (await deliverOne(server.url, { tls: { ca }, auth })).until(DONE);
    expect(proxy.seen).toMatchObject([{ method: 'CONNECT', url: `127.0.0.1:${server.port}` }]);
    expect(proxy.seen[0].headers['proxy-authorization']).toBe(`Basic ${btoa('ann:made-up')}`);
    expect(JSON.stringify(proxy.seen)).not.toContain('secret');
    expect(server.requests[0].headers['proxy-authorization']).toBeUndefined();
    expect(await server.all('Order')).toHaveLength(1);
  });

  it('in http_proxy, given as HOST:PORT, is sent plain requests', async () => {
    const server = await fhirServer();
    const proxy = await proxyTo(server.port);
    vi.stubEnv('http_proxy', proxy.address);
    await (await deliverOne(server.url)).until(DONE);
    expect(proxy.seen).toMatchObject([{ method: 'POST', url: server.url }]);
  });

  it('is not used for a host in NO_PROXY', async () => {
    const server = await fhirServer(identity);
    const proxy = await proxyTo(server.port);
    vi.stubEnv('HTTPS_PROXY', `http://${proxy.address}`);
    vi.stubEnv('NO_PROXY', '.example.org, 127.0.0.1');
    await (await deliverOne(server.url, { tls: { ca } })).until(DONE);
    expect(proxy.seen).toEqual([]);
  });

  it('that refuses, or is misspelt, is the cause of an outage', async () => {
    const server = await fhirServer(identity);
    const proxy = await proxyTo(server.port);
    proxy.refuses = true;
    vi.stubEnv('HTTPS_PROXY', `http://${proxy.address}`);
    const refused = await deliverOne(server.url, { tls: { ca } });
    await refused.until({ state: 'down', cause: 'the proxy refused the connection' });
    vi.stubEnv('HTTPS_PROXY', 'http://127.0.0.1:port');
    const misspelt = await deliverOne(server.url, { tls: { ca } });
    await misspelt.until({ state: 'down', cause: expect.stringContaining('HTTPS_PROXY is not') });
    expect(server.requests).toEqual([]);
  });
});

it("sends the query of a destination's URL with the request, and puts it in no bundle", async () => {
  const server = await fhirServer();
  server.interfere = () => ({ status: 200 });
  await (await deliverOne(`${server.url}/?key=made-up`)).until({ ...DONE, address: server.url });
  const [{ url, body }] = server.requests;
  expect(url).toBe('/fhir?key=made-up');
  expect(body).not.toContain('made-up');
  for (const { fullUrl, request } of JSON.parse(body).entry) {
    expect(fullUrl).toBe(`${server.url}/${request.url}`);
  }
});
