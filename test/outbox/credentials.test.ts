import { generateKeyPairSync, verify, webcrypto } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { resolveSettings } from '../../src/app/resolve.js';
import { settingsOf } from '../../src/app/settings.js';
import { makeCertificates } from '../support/certificates.js';
import { order } from '../support/messages.js';
import { fhirServer, httpPeer } from '../support/peers.js';
import { testOutbox } from '../inbound/v2/support.js';

const DONE = { backlog: 0, deadLetters: 0 };

async function deliverOne(server, more) {
  const parts = await testOutbox({ kind: 'fhir', name: 'ehr', url: server.url, ...more });
  await parts.receive(order());
  return parts;
}

async function tokenServer() {
  let issued = 0;
  return httpPeer(() => ({
    status: 200,
    body: { access_token: `t${++issued}`, expires_in: 3600 },
  }));
}

describe('credentials', () => {
  it.each([
    [{ type: 'bearer', token: 'made-up' }, 'Bearer made-up'],
    // The example of RFC 7617.
    [
      { type: 'basic', username: 'Aladdin', password: 'open sesame' },
      'Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ==',
    ],
  ])('%j are sent as a header', async (auth, authorization) => {
    const server = await fhirServer();
    await (await deliverOne(server, { auth })).until(DONE);
    expect(server.requests).toMatchObject([{ headers: { authorization } }]);
  });

  it('get an OAuth2 token that is kept until a 401', async () => {
    const [server, tokens] = [await fhirServer(), await tokenServer()];
    server.interfere = (_, serve) => (server.requests.length === 2 ? { status: 401 } : serve());
    const auth = {
      type: 'oauth2',
      tokenUrl: tokens.origin,
      clientId: 'me',
      clientSecret: 'a:b',
      scope: 'write',
    };
    const { receive, until, attempts } = await deliverOne(server, { auth });
    await until(DONE);
    await receive(order({ placer: 'P2' }));
    await until(DONE);
    expect(server.requests.map(({ headers }) => headers.authorization)).toEqual([
      'Bearer t1',
      'Bearer t1',
      'Bearer t2',
    ]);
    expect(attempts.filter(({ result }) => result !== 'delivered')).toEqual([]);
    expect(tokens.requests[0]).toMatchObject({
      body: 'grant_type=client_credentials&scope=write',
      headers: { authorization: `Basic ${btoa('me:a%3Ab')}` },
    });
  });

  it.each([
    ['RS384', 'rsa', { modulusLength: 2048 }, { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-384' }],
    [
      'ES384',
      'ec',
      { namedCurve: 'P-384' },
      { name: 'ECDSA', namedCurve: 'P-384', hash: 'SHA-384' },
    ],
  ])(
    'sign a SMART assertion with %s, for the endpoint that the server names',
    async (alg, type, options, algorithm) => {
      const [server, tokens] = [await fhirServer(), await tokenServer()];
      server.interfere = ({ url }, serve) =>
        url === '/fhir/.well-known/smart-configuration'
          ? { status: 200, body: { token_endpoint: tokens.origin } }
          : serve();
      const pair = generateKeyPairSync(type, options);
      const privateKey = pair.privateKey.export({ type: 'pkcs8', format: 'pem' });
      await (
        await deliverOne(server, {
          auth: { type: 'smart', clientId: 'me', keyId: 'k1', privateKey },
        })
      ).until(DONE);

      const form = new URLSearchParams(tokens.requests[0].body);
      const parts = form.get('client_assertion').split('.');
      const [header, claims, signature] = parts.map((part) => Buffer.from(part, 'base64url'));
      expect(form.get('client_assertion_type')).toBe(
        'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
      );
      expect(JSON.parse(header)).toEqual({ alg, typ: 'JWT', kid: 'k1' });
      expect(JSON.parse(claims)).toMatchObject({
        iss: 'me',
        sub: 'me',
        aud: tokens.origin,
        jti: expect.any(String),
      });
      expect(JSON.parse(claims).exp).toBeLessThanOrEqual(Date.now() / 1000 + 300);
      const key = await webcrypto.subtle.importKey(
        'jwk',
        pair.publicKey.export({ format: 'jwk' }),
        algorithm,
        false,
        ['verify'],
      );
      expect(
        await webcrypto.subtle.verify(
          algorithm,
          key,
          signature,
          Buffer.from(`${parts[0]}.${parts[1]}`),
        ),
      ).toBe(true);
      expect(server.requests.at(-1).headers.authorization).toBe('Bearer t1');
    },
  );

  it("get a token with a Google service account's key file", async () => {
    const [server, tokens] = [await fhirServer(), await tokenServer()];
    const pair = generateKeyPairSync('rsa', { modulusLength: 2048 });
    const key = {
      client_email: 'bridge@example.org',
      private_key_id: 'k1',
      private_key: pair.privateKey.export({ type: 'pkcs8', format: 'pem' }),
      token_uri: tokens.origin,
    };
    const plan = (serviceAccount: string) =>
      resolveSettings(
        settingsOf({
          destinations: [
            { name: 'ehr', url: server.url, auth: { type: 'google', serviceAccount } },
          ],
        }),
      );
    expect(() => plan('{"type":"authorized_user"}')).toThrow(
      /serviceAccount: this is not the JSON key/,
    );
    await (await deliverOne(server, plan(JSON.stringify(key)).destinations[0])).until(DONE);

    const form = new URLSearchParams(tokens.requests[0].body);
    const parts = form.get('assertion').split('.');
    const [header, claims, signature] = parts.map((part) => Buffer.from(part, 'base64url'));
    expect(form.get('grant_type')).toBe('urn:ietf:params:oauth:grant-type:jwt-bearer');
    expect(JSON.parse(header)).toEqual({ alg: 'RS256', typ: 'JWT', kid: 'k1' });
    expect(JSON.parse(claims)).toEqual({
      iss: key.client_email,
      aud: tokens.origin,
      scope: 'https://www.googleapis.com/auth/cloud-healthcare',
      iat: expect.any(Number),
      exp: expect.any(Number),
    });
    expect(
      verify('sha256', Buffer.from(`${parts[0]}.${parts[1]}`), pair.publicKey, signature),
    ).toBe(true);
    expect(server.requests[0].headers.authorization).toBe('Bearer t1');
  });

  it.each([401, 403])('that draw %i never make a dead letter', async (status) => {
    const server = await fhirServer();
    server.interfere = () => ({ status });
    const { tried, until } = await deliverOne(server, { auth: { type: 'bearer', token: 'old' } });
    await tried(4);
    await until({ state: 'down', cause: `HTTP ${status}`, backlog: 1, deadLetters: 0 });
  });

  it('that the token endpoint turns down never make a dead letter', async () => {
    const tokens = await httpPeer(() => ({ status: 400, body: { error: 'invalid_client' } }));
    const auth = { type: 'oauth2', tokenUrl: tokens.origin, clientId: 'me', clientSecret: 'wrong' };
    const { tried, store } = await deliverOne(await fhirServer(), { auth });
    await tried(4);
    expect((await store.outbox.list()).items).toMatchObject([
      { state: 'waiting', reason: expect.stringContaining('invalid_client') },
    ]);
  });

  it('never follow a redirect', async () => {
    const [server, elsewhere] = [await fhirServer(), await fhirServer()];
    server.interfere = () => ({ status: 307, headers: { location: elsewhere.url } });
    const { tried, until } = await deliverOne(server, {
      auth: { type: 'bearer', token: 'secret' },
    });
    await tried(2);
    await until({ state: 'down', cause: expect.stringContaining('redirect'), deadLetters: 0 });
    expect(elsewhere.requests).toEqual([]);
  });
});

describe('mutual TLS', () => {
  const { ca, server: identity, client } = makeCertificates();
  const start = () => fhirServer({ ...identity, ca, requestCert: true });

  it('delivers with a client certificate to a server that it trusts', async () => {
    const server = await start();
    await (await deliverOne(server, { tls: { ca, ...client } })).until(DONE);
    expect(await server.all('Order')).toHaveLength(1);
  });

  it.each([
    ['a client certificate', { ca }],
    ['trust in the server', client],
  ])('sends nothing without %s', async (_, tls) => {
    const server = await start();
    await (await deliverOne(server, { tls })).until({ state: 'down', backlog: 1 });
    expect(server.requests).toEqual([]);
  });
});
