import { once } from 'node:events';
import { createServer, type AddressInfo, type Socket } from 'node:net';
import { createServer as createTlsServer, type Server as TlsServer } from 'node:tls';
import { InputBudget } from '../common/input-budget.js';
import { DEFAULT_LIMITS, type Limits } from '../common/limits.js';
import { BridgeError } from '../common/problem.js';
import { allowList } from './allow.js';
import { Connection, type Handler } from './connection.js';
import {
  causeOf,
  formatAddress,
  replaceTls,
  tune,
  type MllpRelease,
  type TlsMaterial,
} from './socket.js';

/** Where an MLLP listener listens, and whom it admits. */
export interface ListenerOptions {
  readonly host: string;
  /** 0 takes any free port. */
  readonly port: number;
  readonly release?: MllpRelease;
  /** `cert` and `key` are needed. With `ca`, each sender must show a certificate from it. */
  readonly tls?: TlsMaterial;
  /** Addresses and CIDR ranges that may connect. Absent: any. */
  readonly allow?: readonly string[];
  readonly limits?: Partial<Limits>;
  /** Shared with the bridge's other doors. By default the listener has one of its own. */
  readonly inputBudget?: InputBudget;
  readonly onEvent?: (event: ListenerEvent) => void;
}

/** Something that happened to a connection, for the process log. It holds no patient data. */
export interface ListenerEvent {
  readonly type: 'connected' | 'disconnected' | 'turned-away' | 'unframed' | 'failed';
  readonly peer: string;
  readonly detail?: string;
}

interface ListenerStatus {
  readonly host: string;
  readonly port: number;
  readonly listening: boolean;
  readonly connections: number;
}

/** A running MLLP listener. */
export interface Listener {
  status(): ListenerStatus;
  /** Replaces the certificates and the allow-list for new connections. Open ones stay. */
  reconfigure(settings: Pick<ListenerOptions, 'tls' | 'allow'>): void;
  /** Stops accepting, answers the messages in hand, and closes each connection. */
  close(): Promise<void>;
}

const HANDSHAKE_MS = 30_000;

/**
 * Starts an MLLP listener.
 * @throws BridgeError when the address, the allow-list or the TLS material cannot be used.
 */
export async function listen(options: ListenerOptions, handler: Handler): Promise<Listener> {
  const listener = new MllpListener(options, handler);
  await listener.start();
  return listener;
}

class MllpListener implements Listener {
  // Half-open, because a sender may close its side and then wait for its replies.
  private readonly server = createServer({ allowHalfOpen: true }, (socket) => this.admit(socket));
  private readonly tlsServer: TlsServer | undefined;
  private readonly limits: Limits;
  private readonly inputBudget: InputBudget;
  private isAllowed: (address: string) => boolean;
  /** Every admitted TCP socket, those still in a TLS handshake too. */
  private readonly sockets = new Set<Socket>();
  private readonly connections = new Set<Connection>();
  private port: number;
  private closed: Promise<void> | undefined;

  constructor(
    private readonly options: ListenerOptions,
    private readonly handler: Handler,
  ) {
    this.port = options.port;
    this.limits = { ...DEFAULT_LIMITS, ...options.limits };
    this.inputBudget = options.inputBudget ?? new InputBudget(this.limits.inputBytes);
    this.isAllowed = options.allow ? allowList(options.allow) : () => true;
    this.tlsServer = options.tls && this.createTlsServer(options.tls);
  }

  async start(): Promise<void> {
    const { host, port } = this.options;
    try {
      await once(this.server.listen({ host, port, backlog: this.limits.connections }), 'listening');
    } catch (cause) {
      const reason = `cannot listen for MLLP on ${formatAddress(host, port)}: ${causeOf(cause)}`;
      throw new BridgeError(207, reason, {}, { cause });
    }
    this.port = (this.server.address() as AddressInfo).port;
    this.server.on('error', (error) => this.report('failed', '', causeOf(error)));
  }

  status(): ListenerStatus {
    const { port, server, sockets } = this;
    return {
      host: this.options.host,
      port,
      listening: server.listening,
      connections: sockets.size,
    };
  }

  reconfigure({ tls, allow }: Pick<ListenerOptions, 'tls' | 'allow'>): void {
    const isAllowed = allow ? allowList(allow) : (): boolean => true;
    replaceTls(this.tlsServer, tls);
    this.isAllowed = isAllowed;
  }

  close(): Promise<void> {
    return (this.closed ??= this.shutDown());
  }

  private async shutDown(): Promise<void> {
    const stopped = new Promise((resolve) => this.server.close(resolve));
    const connections = [...this.connections];
    for (const connection of connections) connection.close();
    await Promise.all(connections.map((connection) => connection.closed));
    for (const socket of this.sockets) socket.destroy();
    await stopped;
  }

  private admit(socket: Socket): void {
    const peer = peerOf(socket);
    const refusal = this.reasonToRefuse(socket);
    if (refusal !== undefined) {
      socket.destroy();
      return this.report('turned-away', peer, refusal);
    }
    tune(socket);
    this.sockets.add(socket);
    socket.once('close', () => this.sockets.delete(socket));
    if (this.tlsServer) this.tlsServer.emit('connection', socket);
    else this.serve(socket);
  }

  private reasonToRefuse(socket: Socket): string | undefined {
    if (!this.isAllowed(socket.remoteAddress ?? '')) return 'the address is not on the allow-list';
    const limit = this.limits.connections;
    return this.sockets.size < limit ? undefined : `the limit of ${limit} connections is reached`;
  }

  private serve(socket: Socket): void {
    if (this.closed) return void socket.destroy();
    const peer = peerOf(socket);
    let cause: string | undefined;
    socket.on('error', (error) => (cause = causeOf(error)));
    const connection = new Connection(
      socket,
      {
        peer,
        release: this.options.release ?? 1,
        limits: this.limits,
        inputBudget: this.inputBudget,
        report: (type, detail) => this.report(type, peer, detail),
      },
      this.handler,
    );
    this.connections.add(connection);
    this.report('connected', peer);
    void connection.closed.then(() => {
      this.connections.delete(connection);
      this.report('disconnected', peer, cause);
    });
  }

  private createTlsServer(material: TlsMaterial): TlsServer {
    if (material.cert === undefined || material.key === undefined) {
      throw new BridgeError(101, 'an MLLP listener with TLS needs a certificate and its key');
    }
    const requestCert = material.ca !== undefined;
    let server: TlsServer;
    try {
      server = createTlsServer({ ...material, requestCert, handshakeTimeout: HANDSHAKE_MS });
    } catch (cause) {
      const reason = `the TLS certificate or key cannot be used: ${causeOf(cause)}`;
      throw new BridgeError(102, reason, {}, { cause });
    }
    server.on('secureConnection', (socket) => this.serve(socket));
    // A socket that is refused for its certificate is closed before `tlsClientError`, and then has
    // an address only if that was read earlier. `keylog` is the one event during the handshake.
    server.on('keylog', (_, socket) => peerOf(socket));
    return server.on('tlsClientError', (error, socket) => {
      const cause = socket.authorizationError ?? error;
      this.report('turned-away', peerOf(socket), `TLS failed: ${causeOf(cause)}`);
      socket.destroy();
    });
  }

  private report(type: ListenerEvent['type'], peer: string, detail?: string): void {
    this.options.onEvent?.(detail === undefined ? { type, peer } : { type, peer, detail });
  }
}

function peerOf({ remoteAddress, remotePort = 0 }: Socket): string {
  return remoteAddress === undefined ? 'unknown' : formatAddress(remoteAddress, remotePort);
}
