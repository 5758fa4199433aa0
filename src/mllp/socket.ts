/** What both ends of an MLLP connection have in common. */
import type { Socket } from 'node:net';
import type { Server as TlsServer } from 'node:tls';
import { BridgeError, reasonOf } from '../common/problem.js';

/** The release of MLLP. In release 2, the receiver of each frame says whether it was stored. */
export type MllpRelease = 1 | 2;

/** Certificates and keys, as PEM text and not as file names. */
export interface TlsMaterial {
  readonly cert?: string | Buffer;
  readonly key?: string | Buffer;
  readonly passphrase?: string;
  /** The authorities that the other end's certificate must come from. */
  readonly ca?: string | Buffer;
}

/**
 * Gives a running server other certificates, for the connections that come from now on.
 * @throws BridgeError if that would turn TLS on or off, which needs a restart.
 */
export function replaceTls(server: TlsServer | undefined, tls: TlsMaterial | undefined): void {
  if (server === undefined && tls === undefined) return;
  if (server === undefined || tls === undefined) {
    throw new BridgeError(207, 'TLS cannot be turned on or off without a restart');
  }
  server.setSecureContext(tls);
  // Node has no setter for this option, but reads the property for each new connection.
  Object.assign(server, { requestCert: tls.ca !== undefined });
}

/** Firewalls forget a silent connection, often after five minutes. */
const KEEP_ALIVE_MS = 60_000;
/** How long a peer has to read our last bytes, and then to close its side. */
const FLUSH_MS = 5000;
const LINGER_MS = 500;

/** Turns off Nagle's algorithm, and turns on keep-alive probes. */
export function tune(socket: Socket): void {
  socket.setNoDelay(true).setKeepAlive(true, KEEP_ALIVE_MS);
}

/**
 * Sends what is left and closes the socket. If the peer does not close its side in time, the socket
 * is destroyed.
 */
export async function hangUp(socket: Socket): Promise<void> {
  if (socket.destroyed) return;
  let timer = setTimeout(() => socket.destroy(), FLUSH_MS);
  socket.once('finish', () => {
    clearTimeout(timer);
    timer = setTimeout(() => socket.destroy(), LINGER_MS);
  });
  await new Promise((resolve) => socket.once('close', resolve).end());
  clearTimeout(timer);
}

/** `10.0.0.7:2575` or `[::1]:2575`. An IPv4 peer of a dual-stack listener reads as IPv4. */
export function formatAddress(host: string, port: number): string {
  const plain = host.replace(/^::ffff:(?=\d+\.)/i, '');
  return plain.includes(':') ? `[${plain}]:${port}` : `${plain}:${port}`;
}

const CAUSES: Readonly<Record<string, string>> = {
  EACCES: 'permission denied',
  EADDRINUSE: 'the port is in use',
  EADDRNOTAVAIL: 'this machine has no such address',
  ECONNREFUSED: 'nothing is listening there',
  ECONNRESET: 'the peer closed the connection',
  EHOSTUNREACH: 'there is no route to the host',
  ENOTFOUND: 'there is no such host',
  EPIPE: 'the peer closed the connection',
  ERR_SSL_WRONG_VERSION_NUMBER: 'the peer does not speak TLS',
};

/** A network or TLS error in a few plain words. */
export function causeOf(error: unknown): string {
  if (!(error instanceof Error)) return reasonOf(error);
  // OpenSSL's `reason` is its message without the codes and source lines.
  const { code = '', reason } = error as { code?: string; reason?: string };
  return CAUSES[code] ?? reason ?? (error.message || code);
}
