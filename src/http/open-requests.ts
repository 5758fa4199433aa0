/**
 * Keeps track of a server's requests, so that a reload or a shutdown can wait for their answers.
 */
import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { FastifyInstance } from 'fastify';

/** How long a slow client can hold up a shutdown. */
const CLOSING_MS = 10_000;
const POLL_MS = 10;

/** Passes each of a server's requests to the current routes, and knows which are unanswered. */
export class OpenRequests {
  private readonly sockets = new Set<Socket>();
  private readonly unanswered = new Set<Promise<void>>();
  private routes: FastifyInstance;

  /**
   * @param app The instance that owns the server. Its routes answer until `routeTo` names others.
   */
  constructor(private readonly app: FastifyInstance) {
    this.routes = app;
    app.server.on('connection', (socket: Socket) => {
      this.sockets.add(socket);
      socket.once('close', () => this.sockets.delete(socket));
    });
    app.server.removeAllListeners('request').on('request', (request, response) => {
      const answered = new Promise<void>((resolve) => response.once('close', resolve));
      this.unanswered.add(answered);
      void answered.then(() => this.unanswered.delete(answered));
      this.routes.routing(request, response);
    });
  }

  /** Hands new requests to these routes. Resolves when the earlier requests have been answered. */
  async routeTo(routes: FastifyInstance): Promise<void> {
    this.routes = routes;
    await Promise.all(this.unanswered);
  }

  /**
   * Stops the server once the requests in hand are answered. Node alone would also wait for
   * connections that have sent nothing yet, which browsers open ahead of need.
   */
  async close(): Promise<void> {
    await Promise.all([
      ...[...new Set([this.app, this.routes])].map((each) => each.close()),
      this.destroySocketsWhenIdle(),
    ]);
  }

  private async destroySocketsWhenIdle(): Promise<void> {
    const deadline = Date.now() + CLOSING_MS;
    const isBusy = (): boolean => this.app.server.listening || this.unanswered.size > 0;
    while (isBusy() && Date.now() < deadline) await sleep(POLL_MS);
    for (const socket of this.sockets) socket.destroy();
  }
}
