import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from 'jose';
import { describe, expect, onTestFinished, test } from 'vitest';
import { expandScope } from '../../src/fhir/scopes.js';
import { temporaryFolder, testBridge } from '../support/bridge.js';
import { rawRequest } from '../support/http.js';
import { order, result } from '../support/messages.js';

const secretOf = (name: string) => `${name}-0123456789abcdef`;
const named = (name: string, ...scopes: string[]) => ({ name, token: secretOf(name), scopes });
const bearer = (token: string, headers = {}) => ({
  headers: { authorization: `Bearer ${token}`, ...headers },
});

test.each([
  ['system/Observation.read', 'rs'],
  ['system/Observation.write', 'cud'],
  ['system/*.*', 'cruds'],
  ['system/Task.cu', 'cu'],
  ['system/Task.sr', ''],
  ['system/Task.', ''],
  ['patient/*.read', ''],
  ['system/Observation.rs?category=laboratory', ''],
])('%s grants "%s"', (scope, letters) => {
  expect(expandScope(scope).map((each) => each.at(-1))).toEqual([...letters]);
});

test('a token reaches only its scopes, by every route', async () => {
  const tokens = [
    named('results', 'system/Observation.rs'),
    named('registrar', 'system/Practitioner.c'),
    named('sender', 'orderbridge/v2.write'),
    named('viewer', 'orderbridge/console.read'),
  ];
  const bridge = await testBridge({ fhir: 'r4', http: { token: secretOf('all'), tokens } });
  await bridge.send(result());
  const as = (name: string, path: string, init: RequestInit = {}) =>
    bridge.get(path, { ...init, ...bearer(secretOf(name), init.headers) });
  const { entry } = await (await as('results', '/fhir/Observation')).json();
  const { id, subject } = entry[0].resource;
  const patient = `/fhir/${subject.reference}`;

  const statuses = async (name: string, paths: string[]) =>
    Object.fromEntries(
      await Promise.all(paths.map(async (path) => [path, (await as(name, path)).status])),
    );
  const all = (paths: string[], status: number) =>
    Object.fromEntries(paths.map((path) => [path, status]));
  const allowed = [
    '/fhir/metadata',
    `/fhir/Observation/${id}/_history/1`,
    '/fhir/Observation/_history',
    `/fhir/Observation?patient=${subject.reference}`,
    `${patient}/Observation`,
    '/fhir?_type=Observation',
    `${patient}/$everything?_type=Observation`,
    `/fhir/Observation/$lastn?patient=${subject.reference}`,
  ];
  const forbidden = [
    patient,
    `${patient}/_history`,
    `${patient}/_history/1`,
    `${patient}/*`,
    `${patient}/DiagnosticReport`,
    '/fhir/Patient',
    '/fhir/Patient/_search',
    '/fhir/Patient/_history',
    '/fhir/_history',
    '/fhir',
    '/fhir?_type=Observation,Patient',
    '/fhir/Observation?patient.identifier=1001',
    '/fhir/Observation?subject:Patient.name=Lind',
    '/fhir/Observation?_include=Observation:patient',
    '/fhir/Observation?_include=Observation:subject',
    '/fhir/Observation?_include=*',
    '/fhir/Observation?_revinclude=DiagnosticReport:result',
    `${patient}/$everything`,
    `${patient}/$everything?_type=Observation&_include=Observation:patient`,
    '/fhir/Observation/$lastn?patient.name=Lind',
    '/fhir/Subscription',
    '/messages',
    '/messages/1/raw',
    '/metrics',
    '/console/api/overview',
  ];
  expect(await statuses('results', allowed)).toEqual(all(allowed, 200));
  expect(await statuses('results', forbidden)).toEqual(all(forbidden, 403));
  expect(await statuses('all', forbidden)).toEqual(all(forbidden, 200));
  // Whether a resource exists is not told either.
  const refusal = await as('results', '/fhir/Patient/nobody');
  expect(refusal.headers.get('www-authenticate')).toContain('scope="system/Patient.r"');
  expect((await refusal.json()).issue[0].code).toBe('forbidden');

  const post = (name: string, path: string, body: object | string, headers = {}) =>
    as(name, path, {
      method: 'POST',
      body: typeof body === 'string' ? body : JSON.stringify(body),
      headers: { 'content-type': 'application/fhir+json', ...headers },
    });
  expect((await post('results', '/v2', order())).status).toBe(403);
  expect((await post('sender', '/v2', order())).status).toBe(200);
  expect((await as('viewer', '/console/api/overview')).status).toBe(200);
  expect((await post('viewer', '/console/api/messages/1/dismiss', '')).status).toBe(403);

  const doctor = { resourceType: 'Practitioner', name: [{ family: 'Okafor' }] };
  const created = await post('registrar', '/fhir/Practitioner', doctor);
  expect([created.status, await created.text()]).toEqual([201, '']);
  const probe = { 'if-none-exist': 'identifier=77' };
  expect((await post('registrar', '/fhir/Practitioner', doctor, probe)).status).toBe(403);
  const transaction = (...resources: { resourceType: string }[]) => ({
    resourceType: 'Bundle',
    type: 'transaction',
    entry: resources.map((resource) => ({
      resource,
      request: { method: 'POST', url: resource.resourceType },
    })),
  });
  const conditional = {
    ...doctor,
    extension: [{ url: 'http://example.org/x', valueReference: { reference: 'Patient?name=L' } }],
  };
  for (const [name, bundle, status] of [
    ['registrar', transaction(doctor), 200],
    ['registrar', transaction(doctor, { resourceType: 'Patient' }), 403],
    ['registrar', transaction(conditional), 403],
    ['results', transaction(), 403],
  ] as const) {
    expect((await post(name, '/fhir', bundle)).status).toBe(status);
  }

  const audit = await (await as('all', '/console/api/audit', { method: 'POST' })).text();
  expect(audit).toContain('"results at 127.0.0.1"');
});

test('wrong tokens in the settings are named', async () => {
  const start = (...tokens: object[]) => testBridge({ http: { tokens } } as never);
  await expect(start(named('a', 'system/Observation.reed'))).rejects.toThrow(
    /http\.tokens\[1\]\.scopes\[1\].*is not a scope/,
  );
  await expect(start(named('a'), named('a'))).rejects.toThrow(/is taken[^]*the same value/);
  await expect(testBridge({ http: { issuer: 'http://login.example.org' } })).rejects.toThrow(
    /audience[^]*https/,
  );
});

describe('JWTs', () => {
  const audience = 'https://orders.example.org/fhir';

  async function testIssuer() {
    const { publicKey, privateKey } = await generateKeyPair('ES256');
    const keys = { keys: [{ ...(await exportJWK(publicKey)), kid: 'one' }] };
    const state = { isUp: true };
    const server = createServer((request, response) => {
      const metadata = { issuer: url, jwks_uri: `${url}/keys`, token_endpoint: `${url}/token` };
      response.statusCode = state.isUp ? 200 : 502;
      response.end(JSON.stringify(request.url === '/keys' ? keys : metadata));
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    const url = `http://127.0.0.1:${(server.address() as { port: number }).port}`;
    const exp = Math.floor(Date.now() / 1000) + 600;
    const claims = { iss: url, aud: audience, exp, sub: 'app', scope: 'openid system/Order.read' };
    const sign = (changes = {}, key: CryptoKey | Uint8Array = privateKey, alg = 'ES256') =>
      new SignJWT({ ...claims, ...changes }).setProtectedHeader({ alg, kid: 'one' }).sign(key);
    return { url, keys, claims, sign, state };
  }

  test('only a valid one from the issuer is accepted, within its scopes', async () => {
    const { url, keys, claims, sign } = await testIssuer();
    const { get } = await testBridge({ http: { issuer: { url, audience } } });
    const status = async (token: string, path = '/fhir/Order') =>
      (await get(path, bearer(token))).status;
    expect(await status(await sign())).toBe(200);
    expect(await status(await sign(), '/fhir/Patient')).toBe(403);
    expect(await status(await sign({ scope: undefined, scp: ['system/*.rs'] }))).toBe(200);
    expect(await status(await sign({ scope: 'patient/*.read' }))).toBe(403);
    const invalid = [
      await sign({ iss: `${url}/other` }),
      await sign({ aud: 'https://other.example.org' }),
      await sign({ exp: claims.exp - 700 }),
      await sign({ exp: undefined }),
      await sign({ nbf: claims.exp - 100 }),
      await sign({ sub: undefined }),
      await sign({}, (await generateKeyPair('ES256')).privateKey),
      await sign({}, Buffer.from(JSON.stringify(keys.keys[0])), 'HS256'),
      new UnsecuredJWT(claims).encode(),
      'a.b.c',
    ];
    for (const token of invalid) expect(await status(token)).toBe(401);
    const discovery = await (await get('/fhir/.well-known/smart-configuration')).json();
    expect(discovery.token_endpoint).toBe(`${url}/token`);
  });

  test('an issuer that is down gives 503, unless its keys are in a file', async () => {
    const { url, keys, sign, state } = await testIssuer();
    state.isUp = false;
    const file = join(temporaryFolder(), 'keys.json');
    writeFileSync(file, `\ufeff${JSON.stringify(keys)}`);
    for (const [jwks, status] of [
      [`${url}/keys`, 503],
      [{ file }, 200],
    ] as const) {
      const { get } = await testBridge({ http: { issuer: { url, audience, jwks } } });
      expect((await get('/fhir/Order', bearer(await sign()))).status).toBe(status);
    }
  });
});

test('a listed origin may call the API, and no other may', async () => {
  const origin = 'https://results.example.org';
  const { url } = await testBridge({ http: { token: secretOf('all'), corsOrigins: [origin] } });
  const preflight = (path: string, from: string) =>
    rawRequest(url + path, {
      method: 'OPTIONS',
      headers: { origin: from, 'access-control-request-method': 'GET' },
    });
  expect(await preflight('/fhir/Order', origin)).toMatchObject({
    status: 204,
    headers: {
      'access-control-allow-origin': origin,
      'access-control-allow-headers': expect.stringContaining('Authorization'),
    },
  });
  expect((await preflight('/fhir/Order', `${origin}.example.com`)).status).toBe(403);
  expect((await preflight('/console/api/overview', origin)).status).toBe(403);
  // The page must be able to read a refusal too.
  for (const [token, status] of [
    [secretOf('all'), 200],
    ['wrong', 401],
  ] as const) {
    expect(await rawRequest(`${url}/fhir/Order`, bearer(token, { origin }))).toMatchObject({
      status,
      headers: { 'access-control-allow-origin': origin, vary: 'Accept, Origin' },
    });
  }
});

test('a module that is read from a listed origin varies by origin too', async () => {
  const origin = 'https://results.example.org';
  const modules = temporaryFolder();
  const set = {
    resourceType: 'OrderSet',
    id: 'empty',
    moduleMetadata: { type: 'order-set', status: 'draft' },
  };
  writeFileSync(join(modules, 'set.json'), JSON.stringify(set));
  const { url } = await testBridge({ modules, http: { corsOrigins: [origin] } });
  expect(await rawRequest(`${url}/fhir/OrderSet/empty`, { headers: { origin } })).toMatchObject({
    status: 200,
    headers: { vary: 'Accept, Origin' },
  });
});
