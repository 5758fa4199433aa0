import { once } from 'node:events';
import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { DEFAULT_LIMITS } from '../common/limits.js';
import { BridgeError } from '../common/problem.js';
import { toFrame } from './frames.js';
import { IncomingFrames } from './incoming.js';
import { causeOf, formatAddress, hangUp, tune, type TlsMaterial } from './socket.js';

/** The address of an MLLP peer. */
export interface Remote {
  readonly host: string;
  readonly port: number;
  /** `{}` trusts the usual authorities. `servername` is the name expected in the certificate. */
  readonly tls?: TlsMaterial & { readonly servername?: string };
}

/** One outbound connection, from its opening to its end. */
export class Link {
  private readonly socket: Socket;
  private readonly incoming: IncomingFrames;
  private readonly address: string;

  constructor(
    private readonly remote: Remote,
    onFrame: (bytes: Buffer) => void,
    onLost: (error: BridgeError) => void,
  ) {
    this.address = formatAddress(remote.host, remote.port);
    this.socket = openSocket(remote);
    let cause: unknown = 'the peer closed the connection';
    this.socket.on('error', (error) => (cause = error));
    this.incoming = new IncomingFrames(this.socket, DEFAULT_LIMITS, (frames) => {
      for (const frame of frames) if (!frame.fault) onFrame(frame.bytes);
    });
    this.socket.once('close', () => onLost(this.failure('no reply from', cause)));
  }

  get open(): boolean {
    return !this.incoming.ended && this.socket.writable;
  }

  async connect(timeoutMs: number): Promise<void> {
    const timer = setTimeout(
      () => this.drop(`it did not answer within ${timeoutMs / 1000} s`),
      timeoutMs,
    );
    try {
      await once(this.socket, this.remote.tls ? 'secureConnect' : 'connect');
      tune(this.socket);
    } catch (error) {
      throw this.failure('cannot connect to', error);
    } finally {
      clearTimeout(timer);
    }
  }

  /** Writes one frame. `onSent` is called once the operating system has taken all of it. */
  write(content: Uint8Array, onSent?: () => void): void {
    if (!this.socket.writable) return;
    this.socket.write(toFrame(content), (error) => {
      if (!error && !this.socket.destroyed) onSent?.();
    });
  }

  drop(reason: string): void {
    this.socket.destroy(new Error(reason));
  }

  close(): Promise<void> {
    return hangUp(this.socket);
  }

  private failure(what: string, cause: unknown): BridgeError {
    return new BridgeError(207, `${what} ${this.address}: ${causeOf(cause)}`, {}, { cause });
  }
}

function openSocket({ host, port, tls }: Remote): Socket {
  if (tls === undefined) return connect({ host, port });
  // Server Name Indication carries names only, never addresses.
  const servername = tls.servername ?? (isIP(host) === 0 ? host : undefined);
  try {
    return connectTls({ ...tls, host, port, servername });
  } catch (cause) {
    const reason = `the TLS certificate or key cannot be used: ${causeOf(cause)}`;
    throw new BridgeError(102, reason, {}, { cause });
  }
}
