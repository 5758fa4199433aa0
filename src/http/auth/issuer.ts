/** Verifies JWT access tokens from a site's authorization server (RFC 9068, section 4). */
import {
  createLocalJWKSet,
  createRemoteJWKSet,
  customFetch,
  errors,
  jwtVerify,
  type JSONWebKeySet,
  type JWTPayload,
  type JWTVerifyGetKey,
} from 'jose';
import { reasonOf } from '../../common/problem.js';
import { Scopes } from '../../fhir/scopes.js';
import { HttpClient } from '../../outbox/http.js';
import { HttpError } from '../error.js';
import { isSecureUrl } from '../loopback.js';
import type { Principal } from './principal.js';

/** `http.issuer`, with its key file read. */
export interface IssuerSettings {
  /** The exact `iss` of its tokens. */
  readonly url: string;
  /** What a token's `aud` must include. */
  readonly audience: string;
  /** Its public keys, or their URL. By default the URL is found in the issuer's metadata. */
  readonly jwks?: string | JSONWebKeySet;
}

/** The issuer's metadata (RFC 8414), as far as the bridge reads it. */
export interface IssuerMetadata {
  readonly issuer: string;
  readonly jwks_uri: string;
  readonly token_endpoint?: string;
}

/** Public-key algorithms only: with HMAC, anyone who has the public key could sign. */
const ALGORITHMS = ['RS', 'PS', 'ES']
  .flatMap((family) => [256, 384, 512].map((bits) => family + bits))
  .concat('EdDSA', 'Ed25519');
const CLOCK_TOLERANCE_SECONDS = 30;
const FETCH_TIMEOUT_MS = 5000;
/** A failed look-up of the metadata is not repeated sooner, however many requests come. */
const RETRY_MS = 5000;
const MAX_NAME_LENGTH = 200;

/** The authorization server of `http.issuer`, with its cached keys. */
export class Issuer {
  private keys: JWTVerifyGetKey | undefined;
  private discovery: Promise<IssuerMetadata> | undefined;

  constructor(readonly settings: IssuerSettings) {}

  /**
   * The token's principal, or the reason why the token is not valid.
   * @throws HttpError 503 if the keys cannot be fetched, which is no fault of the token.
   */
  async verify(token: string): Promise<Principal | string> {
    try {
      const { payload } = await jwtVerify(token, (...given) => this.keyFor(...given), {
        issuer: this.settings.url,
        audience: this.settings.audience,
        algorithms: ALGORITHMS,
        requiredClaims: ['exp'],
        clockTolerance: CLOCK_TOLERANCE_SECONDS,
      });
      const name = nameIn(payload);
      if (name === '') return 'it has neither "sub" nor "client_id", so it cannot be audited';
      return { kind: 'jwt', name, scopes: new Scopes(scopesIn(payload)) };
    } catch (error) {
      if (error instanceof HttpError) throw error;
      return reasonOf(error);
    }
  }

  /** Fetched on first use, so that the bridge starts while the issuer is down. */
  metadata(): Promise<IssuerMetadata> {
    return (this.discovery ??= discover(this.settings.url).catch((error: unknown) => {
      setTimeout(() => (this.discovery = undefined), RETRY_MS).unref();
      throw unreachable(error);
    }));
  }

  private async keyFor(
    ...given: Parameters<JWTVerifyGetKey>
  ): Promise<Awaited<ReturnType<JWTVerifyGetKey>>> {
    const jwks = this.settings.jwks ?? (await this.metadata()).jwks_uri;
    this.keys ??=
      typeof jwks === 'string'
        ? createRemoteJWKSet(new URL(jwks), { [customFetch]: fetchJson })
        : createLocalJWKSet(jwks);
    try {
      return await this.keys(...given);
    } catch (error) {
      const isTokensFault =
        error instanceof errors.JWKSNoMatchingKey ||
        error instanceof errors.JWKSMultipleMatchingKeys;
      throw isTokensFault ? error : unreachable(error);
    }
  }
}

/** As `fetch`, but through the proxy that the environment names, and with no redirects. */
async function fetchJson(url: string): Promise<Response> {
  const client = new HttpClient(FETCH_TIMEOUT_MS);
  try {
    const headers = { accept: 'application/json' };
    const { status, body } = await client.send({ method: 'GET', url, headers });
    if (status !== 200) throw new Error(`${url} answers ${status}`);
    return new Response(body);
  } finally {
    client.close();
  }
}

async function discover(issuer: string): Promise<IssuerMetadata> {
  const url = `${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`;
  const metadata = (await (await fetchJson(url)).json()) as IssuerMetadata;
  if (metadata.issuer !== issuer) throw new Error(`${url} names another issuer`);
  if (!isSecureUrl(metadata.jwks_uri)) throw new Error(`${url} has no https jwks_uri`);
  return metadata;
}

function unreachable(error: unknown): HttpError {
  return new HttpError(503, 'transient', `the issuer's keys cannot be had: ${reasonOf(error)}`);
}

/**
 * `sub`, and the client too if a user signed in through one. Issuers differ in the claim for it.
 */
function nameIn({ sub, client_id, azp, appid }: JWTPayload): string {
  const names = [sub, client_id ?? azp ?? appid].filter((name) => typeof name === 'string' && name);
  return [...new Set(names)].join(' via ').slice(0, MAX_NAME_LENGTH);
}

/** `scope` is the standard claim. Okta and Entra ID use `scp` and `roles`. */
function scopesIn({ scope, scp, roles }: JWTPayload): string[] {
  const claims = [scope, scp, roles].flat();
  return claims.flatMap((claim) => (typeof claim === 'string' ? claim.split(' ') : []));
}
