import { createPrivateKey, randomUUID } from 'node:crypto';
import type { JWTPayload } from 'jose';
import { Unreachable } from './transport.js';
import type { Credentials } from './destination.js';
import { type HttpClient, type HttpRequest, jsonOf, retryAfter, urlUnder } from './http.js';

type SigningCredentials = Extract<Credentials, { type: 'smart' | 'google' }>;
type TokenCredentials = Extract<Credentials, { type: 'smart' | 'oauth2' | 'google' }>;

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
    return 'clientId' in this.credentials;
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

async function tokenRequest(credentials: TokenCredentials, url: string): Promise<HttpRequest> {
  const headers: Record<string, string> = {
    accept: 'application/json',
    'content-type': 'application/x-www-form-urlencoded',
  };
  if (credentials.type === 'oauth2') {
    // RFC 6749, 2.3.1: both are form-encoded before they are joined.
    const { clientId, clientSecret } = credentials;
    headers.authorization = basic(encodeURIComponent(clientId), encodeURIComponent(clientSecret));
  }
  const body = new URLSearchParams(await grantOf(credentials, url)).toString();
  return { method: 'POST', url, headers, body };
}

/**
 * The client credentials grant (RFC 6749, 4.4), or for Google a JWT as the grant (RFC 7523, 2.1).
 */
async function grantOf(
  credentials: TokenCredentials,
  url: string,
): Promise<Record<string, string>> {
  const { clientId, scope } = credentials;
  if (credentials.type === 'google') {
    const assertion = await signed(credentials, { aud: url, scope });
    return { grant_type: 'urn:ietf:params:oauth:grant-type:jwt-bearer', assertion };
  }
  const grant = { grant_type: 'client_credentials', ...(scope && { scope }) };
  if (credentials.type === 'oauth2') return grant;
  // A SMART backend service proves who it is with a JWT (RFC 7523, 2.2).
  return {
    ...grant,
    client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
    client_assertion: await signed(credentials, { aud: url, sub: clientId, jti: randomUUID() }),
  };
}

async function signed(
  { type, clientId, keyId, privateKey }: SigningCredentials,
  claims: JWTPayload,
): Promise<string> {
  const key = createPrivateKey(privateKey);
  const isRsa = key.asymmetricKeyType === 'rsa';
  if (!isRsa && key.asymmetricKeyDetails?.namedCurve !== 'secp384r1') {
    throw new Unreachable({ cause: 'the private key must be an RSA or a P-384 key' });
  }
  const alg = type === 'google' ? 'RS256' : isRsa ? 'RS384' : 'ES384';
  const { SignJWT } = await import('jose');
  const jwt = new SignJWT({ iss: clientId, ...claims })
    .setProtectedHeader({ alg, typ: 'JWT', kid: keyId })
    .setExpirationTime(`${ASSERTION_SECONDS}s`);
  // SMART lists no `iat`, and a server whose clock is behind may refuse one.
  return (type === 'google' ? jwt.setIssuedAt() : jwt).sign(key);
}

function basic(username: string, password: string): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
}
