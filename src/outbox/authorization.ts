import { createPrivateKey, randomUUID, sign } from 'node:crypto';
import { Unreachable } from './transport.js';
import type { Credentials } from './destination.js';
import { type HttpClient, type HttpRequest, jsonOf, retryAfter } from './http.js';

type SmartCredentials = Extract<Credentials, { type: 'smart' }>;
type TokenCredentials = Extract<Credentials, { type: 'smart' | 'oauth2' }>;

interface Token {
  readonly header: string;
  readonly renewAt: number;
}

/** SMART allows an assertion five minutes at most; this leaves room for a clock that is ahead. */
const ASSERTION_SECONDS = 240;
const ASSUMED_TOKEN_SECONDS = 300;

/** The Authorization header for one FHIR server. */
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
    this.pendingToken ??= this.requestToken(credentials).finally(() => (this.pendingToken = undefined));
    this.token = await this.pendingToken;
    return this.token.header;
  }

  /** Drops a header that the server turned down. False if there is no other to be had. */
  discard(header: string): boolean {
    if (this.token?.header === header) this.token = undefined;
    return this.credentials.type === 'oauth2' || this.credentials.type === 'smart';
  }

  private async requestToken(credentials: TokenCredentials): Promise<Token> {
    const url = credentials.tokenUrl ?? (await this.discoverTokenUrl());
    const response = await this.http.send(tokenRequest(credentials, url));
    const grant = jsonOf(response);
    if (response.status !== 200 || typeof grant?.access_token !== 'string') {
      throw new Unreachable({
        cause: `the token endpoint gave no token (HTTP ${response.status})`,
        detail: typeof grant?.error === 'string' ? grant.error : undefined,
        wait: retryAfter(response),
      });
    }
    const seconds = Number(grant.expires_in) || ASSUMED_TOKEN_SECONDS;
    return { header: `Bearer ${grant.access_token}`, renewAt: Date.now() + seconds * 900 };
  }

  private async discoverTokenUrl(): Promise<string> {
    const url = `${this.base.replace(/\/+$/, '')}/.well-known/smart-configuration`;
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

function tokenRequest(credentials: TokenCredentials, url: string): HttpRequest {
  const form = new URLSearchParams({ grant_type: 'client_credentials' });
  const headers: Record<string, string> = {
    accept: 'application/json',
    'content-type': 'application/x-www-form-urlencoded',
  };
  if (credentials.type === 'oauth2') {
    // RFC 6749, 2.3.1: both are form-encoded before they are joined.
    const { clientId, clientSecret } = credentials;
    headers.authorization = basic(encodeURIComponent(clientId), encodeURIComponent(clientSecret));
    if (credentials.scope) form.set('scope', credentials.scope);
  } else {
    form.set('scope', credentials.scope ?? 'system/*.write');
    form.set('client_assertion_type', 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer');
    form.set('client_assertion', assertion(credentials, url));
  }
  return { method: 'POST', url, headers, body: form.toString() };
}

/** The signed JWT by which a SMART backend service proves who it is. */
function assertion({ clientId, keyId, privateKey }: SmartCredentials, audience: string): string {
  const key = createPrivateKey(privateKey);
  const isRsa = key.asymmetricKeyType === 'rsa';
  if (!isRsa && key.asymmetricKeyDetails?.namedCurve !== 'secp384r1') {
    throw new Unreachable({ cause: 'the SMART private key must be an RSA or a P-384 key' });
  }
  const header = { alg: isRsa ? 'RS384' : 'ES384', typ: 'JWT', kid: keyId };
  const exp = Math.floor(Date.now() / 1000) + ASSERTION_SECONDS;
  const claims = { iss: clientId, sub: clientId, aud: audience, exp, jti: randomUUID() };
  const signed = [header, claims]
    .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
    .join('.');
  // A JWT holds an ECDSA signature as r and s side by side, not in DER.
  const signature = sign('sha384', Buffer.from(signed), { key, dsaEncoding: 'ieee-p1363' });
  return `${signed}.${signature.toString('base64url')}`;
}

function basic(username: string, password: string): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
}
