import { createPrivateKey, randomUUID } from 'node:crypto';
import { Unreachable } from './transport.js';
import type { Credentials } from './destination.js';
import { type HttpClient, type HttpRequest, jsonOf, retryAfter, urlUnder } from './http.js';

type SmartCredentials = Extract<Credentials, { type: 'smart' }>;
type TokenCredentials = Extract<Credentials, { type: 'smart' | 'oauth2' }>;

interface Token {
  readonly header: string;
  readonly renewAt: number;
}

/** SMART Backend Services allows an assertion five minutes. This leaves room for a fast clock. */
const ASSERTION_SECONDS = 240;
/** The lifetime of a token that comes without `expires_in`. */
const ASSUMED_TOKEN_SECONDS = 300;
/** A token is renewed after this share of its lifetime. */
const RENEW_AFTER = 0.9;

/** Supplies the Authorization header for one FHIR server, and renews its token. */
export class Authorization {
  private token?: Token;
  private pendingToken?: Promise<Token>;

  constructor(
    private readonly credentials: Credentials,
    private readonly base: string,
    private readonly http: HttpClient,
  ) {}

  async header(): Promise<string> {
    const { credentials } = this;
    if (credentials.type === 'bearer') return `Bearer ${credentials.token}`;
    if (credentials.type === 'basic') return basic(credentials.username, credentials.password);
    if (this.token && Date.now() < this.token.renewAt) return this.token.header;
    this.pendingToken ??= this.requestToken(credentials).finally(
      () => (this.pendingToken = undefined),
    );
    this.token = await this.pendingToken;
    return this.token.header;
  }

  /** Forgets a header that drew a 401. Returns whether a new token can be requested. */
  discard(header: string): boolean {
    if (this.token?.header === header) this.token = undefined;
    return this.credentials.type === 'oauth2' || this.credentials.type === 'smart';
  }

  private async requestToken(credentials: TokenCredentials): Promise<Token> {
    const url = credentials.tokenUrl ?? (await this.discoverTokenUrl());
    const response = await this.http.send(await tokenRequest(credentials, url));
    const grant = jsonOf(response);
    if (response.status !== 200 || typeof grant?.access_token !== 'string') {
      throw new Unreachable({
        cause: `the token endpoint gave no token (HTTP ${response.status})`,
        detail: typeof grant?.error === 'string' ? grant.error : undefined,
        wait: retryAfter(response),
      });
    }
    const seconds = Number(grant.expires_in) || ASSUMED_TOKEN_SECONDS;
    return {
      header: `Bearer ${grant.access_token}`,
      renewAt: Date.now() + seconds * 1000 * RENEW_AFTER,
    };
  }

  private async discoverTokenUrl(): Promise<string> {
    const url = urlUnder(this.base, '.well-known/smart-configuration');
    const headers = { accept: 'application/json' };
    const response = await this.http.send({ method: 'GET', url, headers });
    const endpoint = jsonOf(response)?.token_endpoint;
    if (typeof endpoint !== 'string') {
      throw new Unreachable({
        cause: `the SMART configuration names no token endpoint (HTTP ${response.status})`,
      });
    }
    if (url.startsWith('https:') && !endpoint.startsWith('https:')) {
      throw new Unreachable({
        cause: 'the SMART configuration names a token endpoint without TLS',
      });
    }
    return endpoint;
  }
}

/** The client credentials grant of RFC 6749, 4.4. */
async function tokenRequest(credentials: TokenCredentials, url: string): Promise<HttpRequest> {
  const form = new URLSearchParams({ grant_type: 'client_credentials' });
  if (credentials.scope) form.set('scope', credentials.scope);
  const headers: Record<string, string> = {
    accept: 'application/json',
    'content-type': 'application/x-www-form-urlencoded',
  };
  if (credentials.type === 'oauth2') {
    // RFC 6749, 2.3.1: both are form-encoded before they are joined.
    const { clientId, clientSecret } = credentials;
    headers.authorization = basic(encodeURIComponent(clientId), encodeURIComponent(clientSecret));
  } else {
    form.set('client_assertion_type', 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer');
    form.set('client_assertion', await assertion(credentials, url));
  }
  return { method: 'POST', url, headers, body: form.toString() };
}

/** The signed JWT by which a SMART backend service proves who it is (RFC 7523, 2.2). */
async function assertion(
  { clientId, keyId, privateKey }: SmartCredentials,
  audience: string,
): Promise<string> {
  const key = createPrivateKey(privateKey);
  const isRsa = key.asymmetricKeyType === 'rsa';
  if (!isRsa && key.asymmetricKeyDetails?.namedCurve !== 'secp384r1') {
    throw new Unreachable({ cause: 'the SMART private key must be an RSA or a P-384 key' });
  }
  const { SignJWT } = await import('jose');
  return new SignJWT({ iss: clientId, sub: clientId, aud: audience, jti: randomUUID() })
    .setProtectedHeader({ alg: isRsa ? 'RS384' : 'ES384', typ: 'JWT', kid: keyId })
    .setExpirationTime(`${ASSERTION_SECONDS}s`)
    .sign(key);
}

function basic(username: string, password: string): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
}
