/** The --tls flags of the commands that connect to a bridge or a peer. */
import { buffer } from 'node:stream/consumers';
import { readInput } from '../common/inputs.js';
import type { ClientOptions } from '../mllp/client.js';
import { decodeTextFile } from '../v2/text-file.js';
import { UsageError } from './usage.js';

export interface TlsFlags {
  readonly tls?: true;
  readonly tlsCa?: string;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly tlsServername?: string;
}

/** Reads the files that the flags name. Undefined if no flag asks for TLS. */
export async function tlsFrom(flags: TlsFlags): Promise<ClientOptions['tls']> {
  const { tls, tlsCa, tlsCert, tlsKey, tlsServername: servername } = flags;
  if ((tlsCert === undefined) !== (tlsKey === undefined)) {
    throw new UsageError('--tls-cert and --tls-key go together');
  }
  if ((tls ?? tlsCa ?? tlsCert ?? servername) === undefined) return undefined;
  const [ca, cert, key] = await Promise.all([tlsCa, tlsCert, tlsKey].map(readPem));
  return { ca, cert, key, servername, passphrase: process.env.ORDERBRIDGE_TLS_PASSPHRASE };
}

async function readPem(path: string | undefined): Promise<string | undefined> {
  if (path === undefined) return undefined;
  const text = decodeTextFile(await buffer(readInput(path)));
  // Node takes an empty authority for none, and would trust the public ones.
  if (text.trim() === '') throw new UsageError(`${path} is empty, and should be a PEM file`);
  return text;
}
