/** Finds the principal behind a bearer token. */
import { hash } from 'node:crypto';
import { Scopes } from '../../fhir/scopes.js';
import { HttpError } from '../error.js';
import { Issuer, type IssuerSettings } from './issuer.js';
import type { Principal } from './principal.js';

/** One of `http.tokens`, with its secret read. */
export interface NamedToken {
  readonly name: string;
  readonly token: string;
  readonly scopes: readonly string[];
}

/** The tokens that a server accepts. With none, every request may do everything. */
export interface AcceptedTokens {
  /** Allows everything. */
  readonly token?: string;
  readonly tokens?: readonly NamedToken[];
  readonly issuer?: IssuerSettings;
}

const UNRESTRICTED: Principal = { kind: 'unnamed', name: '', scopes: Scopes.ALL };
const JWT = /^[\w-]+\.[\w-]+\.[\w-]*$/;

/** Checks bearer tokens against the settings. */
export class Authenticator {
  readonly issuer: Issuer | undefined;
  /** By the token's digest, so that the time of a look-up tells nothing about the token. */
  private readonly principals = new Map<string, Principal>();

  constructor({ token, tokens = [], issuer }: AcceptedTokens) {
    this.issuer = issuer && new Issuer(issuer);
    if (token !== undefined) this.principals.set(digestOf(token), UNRESTRICTED);
    for (const { name, token, scopes } of tokens) {
      this.principals.set(digestOf(token), { kind: 'token', name, scopes: new Scopes(scopes) });
    }
  }

  /** Whether requests need a token. */
  get isRequired(): boolean {
    return this.principals.size > 0 || this.issuer !== undefined;
  }

  /** @throws HttpError 401, or 503 while the issuer's keys cannot be fetched. */
  async authenticate(authorization: string | undefined): Promise<Principal> {
    if (!this.isRequired) return UNRESTRICTED;
    const token = /^Bearer +(\S+)$/i.exec(authorization ?? '')?.[1];
    if (token === undefined) throw unauthorized('send the token as "Authorization: Bearer TOKEN"');
    const known = this.principals.get(digestOf(token));
    if (known !== undefined) return known;
    if (this.issuer === undefined || !JWT.test(token)) throw unauthorized('the token is wrong');
    const verified = await this.issuer.verify(token);
    if (typeof verified === 'string') throw unauthorized(`the JWT is not valid: ${verified}`);
    return verified;
  }
}

function digestOf(token: string): string {
  return hash('sha256', token, 'base64');
}

function unauthorized(reason: string): HttpError {
  return new HttpError(401, 'login', reason, { 'www-authenticate': 'Bearer realm="orderbridge"' });
}
