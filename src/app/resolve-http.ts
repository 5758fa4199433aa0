/** The `http` settings, checked and with their secrets read. */
import { createPublicKey, type JsonWebKey } from 'node:crypto';
import { quote } from '../common/problem.js';
import type { NamedToken } from '../http/auth/authenticator.js';
import type { IssuerSettings } from '../http/auth/issuer.js';
import { isLoopback, isSecureUrl } from '../http/loopback.js';
import type { HttpServerOptions } from '../http/server.js';
import type { SettingPath } from './config-file.js';
import type { SettingsChecker } from './settings-checker.js';
import type { HttpOptions, Secret } from './options.js';
import type { Settings } from './settings.js';

const TOKEN_VARIABLE = 'ORDERBRIDGE_TOKEN';
const SHORTEST_TOKEN = 16;

/** What `listenHttp` takes. Faults and warnings go to `checker`. */
export function resolveHttp(
  settings: Settings,
  checker: SettingsChecker,
): Omit<HttpServerOptions, 'reload'> {
  const { host = settings.host, tls, publicUrl, corsOrigins } = settings.http;
  const hostAt = settings.http.host === undefined ? ['host'] : ['http', 'host'];
  const token = mainToken(settings.http, checker);
  const tokens = namedTokens(settings.http, token, checker);
  const issuer = issuerOf(settings.http, checker);
  const isOpen = token === undefined && tokens.length === 0 && issuer === undefined;
  if (!isLoopback(host) && isOpen) {
    const remedy = `set ${TOKEN_VARIABLE} or http.token, or keep HTTP local with http.host: 127.0.0.1`;
    checker.fault(hostAt, `HTTP beyond loopback needs a token: ${remedy}`);
  } else if (!isLoopback(host) && tls === undefined && !publicUrl?.startsWith('https:')) {
    checker.warn(hostAt, 'HTTP will cross the network unencrypted; set http.tls');
  }
  if (isOpen && corsOrigins?.length) {
    checker.warn(['http', 'corsOrigins'], 'with no token, these pages may read and write all');
  }
  return {
    host,
    port: settings.httpPort,
    token,
    tokens,
    issuer,
    corsOrigins: corsOrigins?.map((origin) => new URL(origin).origin),
    tls: tls && checker.tls(['http', 'tls'], tls),
  };
}

function mainToken(http: HttpOptions, checker: SettingsChecker): string | undefined {
  const at = http.token === undefined ? [TOKEN_VARIABLE] : ['http', 'token'];
  const secret = http.token ?? (process.env[TOKEN_VARIABLE] || undefined);
  return secret === undefined ? undefined : readToken(at, secret, checker);
}

function namedTokens(
  { tokens }: HttpOptions,
  main: string | undefined,
  checker: SettingsChecker,
): NamedToken[] {
  const names = new Set<string>();
  const secrets = new Set([main]);
  return (tokens ?? []).map(({ name, token: secret, scopes }, index) => {
    const at = ['http', 'tokens', index];
    const token = readToken([...at, 'token'], secret, checker);
    if (names.has(name)) checker.fault([...at, 'name'], `the name ${quote(name)} is taken`);
    if (token !== '' && secrets.has(token)) {
      checker.fault([...at, 'token'], 'another token has the same value; each needs its own');
    }
    names.add(name);
    secrets.add(token);
    return { name, token, scopes };
  });
}

function readToken(at: SettingPath, secret: Secret, checker: SettingsChecker): string {
  const given = checker.secret(at, secret);
  // Spaces around a token are dropped. Spaces alone are a fault, and must not pass for no token.
  const token = given.trim() || given;
  if (/[^!-~]/.test(token)) {
    checker.fault(at, 'a token is printable ASCII with no spaces; try: openssl rand -hex 32');
  } else if (token !== '' && token.length < SHORTEST_TOKEN) {
    checker.warn(at, 'so short a token can be guessed; try: openssl rand -hex 32');
  }
  return token;
}

function issuerOf(http: HttpOptions, checker: SettingsChecker): IssuerSettings | undefined {
  if (http.issuer === undefined) return undefined;
  const at = ['http', 'issuer'];
  const given = typeof http.issuer === 'string' ? { url: http.issuer } : http.issuer;
  const fhirBase = http.publicUrl && `${http.publicUrl.replace(/\/+$/, '')}/fhir`;
  const { url, jwks, audience = fhirBase ?? '' } = given;
  if (audience === '') {
    checker.fault(at, 'set its audience, or http.publicUrl, so that tokens for others are refused');
  }
  if (typeof jwks === 'object') {
    return { url, audience, jwks: keySetIn([...at, 'jwks'], jwks, checker) };
  }
  if (!isSecureUrl(jwks ?? url)) checker.fault(at, 'its keys must be fetched over https');
  return { url, audience, jwks };
}

function keySetIn(at: SettingPath, file: Secret, checker: SettingsChecker): IssuerSettings['jwks'] {
  const text = checker.secret(at, file);
  try {
    const { keys } = JSON.parse(text.trim()) as { keys: { kty?: string }[] };
    if (keys.length > 0 && keys.every(({ kty }) => kty !== undefined)) {
      // RFC 7517, section 5: a key that cannot be used does not spoil the set.
      keys.forEach((key, index) => {
        if (isPublicKey(key)) return;
        checker.warn(at, `key ${index + 1} is not a valid public key, so it verifies no JWT`);
      });
      return { keys };
    }
  } catch {
    // Reported below, as a file of the wrong shape is.
  }
  if (text !== '') checker.fault(at, 'expected a JSON Web Key Set: { "keys": [ … ] }');
  return undefined;
}

function isPublicKey(key: JsonWebKey): boolean {
  try {
    createPublicKey({ key, format: 'jwk' });
    // Only a private key has the member "d".
    return key.d === undefined;
  } catch {
    return false;
  }
}
