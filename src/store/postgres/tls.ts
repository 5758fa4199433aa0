/** Reads `sslmode` and its companions as libpq does (PostgreSQL's manual, "SSL Support"). */
import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import type { ClientConfig } from 'pg';
import { BridgeError, quote, reasonOf } from '../../common/problem.js';
import { decodeTextFile } from '../../v2/text-file.js';

/** `no-verify` is the driver's own name for TLS with no check of the certificate. */
const MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full', 'no-verify'];
const FILES = ['sslrootcert', 'sslcert', 'sslkey'];

/**
 * The ways to connect to a database, in the order in which to try them. `prefer` and `allow` give
 * two: with TLS and without.
 */
export function connectionConfigs(url: string, env = process.env): ClientConfig[] {
  const [, address = '', query] = /^([^?]*)(?:\?(.*))?$/s.exec(url) ?? [];
  const parameters = new URLSearchParams(query);
  const setting = (name: string): string | undefined =>
    parameters.get(name) ?? (env[`PG${name.toUpperCase()}`] || undefined);
  const mode =
    setting('sslmode') ?? (setting('sslrootcert') === 'system' ? 'verify-full' : undefined);
  if (mode === undefined) return [{ connectionString: url }];
  if (!MODES.includes(mode))
    throw new BridgeError(
      103,
      `the database's sslmode ${quote(mode)} is not one of ${MODES.slice(0, -1).join(', ')}`,
    );

  const ssl = mode !== 'disable' && tlsOptions(mode, setting);
  for (const name of ['sslmode', 'ssl', ...FILES]) parameters.delete(name);
  const connectionString = parameters.size === 0 ? address : `${address}?${parameters.toString()}`;
  const [secure, plain] = [
    { connectionString, ssl },
    { connectionString, ssl: false },
  ];
  // libpq ignores sslmode on a Unix socket.
  if (parameters.get('host')?.startsWith('/') || /[/@]%2f/i.test(address)) return [plain];
  if (mode === 'prefer') return [secure, plain];
  return mode === 'allow' ? [plain, secure] : [secure];
}

function tlsOptions(
  mode: string,
  setting: (name: string) => string | undefined,
): ConnectionOptions {
  const usualRoot = join(homedir(), '.postgresql', 'root.crt');
  const root = setting('sslrootcert') ?? (existsSync(usualRoot) ? usualRoot : undefined);
  const options = {
    ca: root === 'system' ? undefined : read('sslrootcert', root),
    cert: read('sslcert', setting('sslcert')),
    key: read('sslkey', setting('sslkey')),
  };
  // A public authority vouches for anyone, so with the system's roots the name is always checked.
  if (mode === 'verify-full' || root === 'system' || (mode === 'verify-ca' && root === undefined))
    return options;
  // Given a root certificate, libpq checks the chain in every mode, but the name only in verify-full.
  if (root !== undefined && mode !== 'no-verify')
    return { ...options, checkServerIdentity: () => undefined };
  return { ...options, rejectUnauthorized: false };
}

function read(name: string, file: string | undefined): string | undefined {
  if (file === undefined) return undefined;
  try {
    const text = decodeTextFile(readFileSync(file));
    // Node takes an empty root for none, and would trust the public ones.
    if (text.trim() === '') throw new Error(`${file} is empty`);
    return text;
  } catch (cause) {
    throw new BridgeError(
      102,
      `the database's ${name} cannot be read: ${reasonOf(cause)}`,
      {},
      { cause },
    );
  }
}
