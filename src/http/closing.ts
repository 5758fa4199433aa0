import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { FastifyInstance } from 'fastify';

/** How long a slow client can hold up a shutdown. */
const CLOSING_MS = 10_000;
const POLL_MS = 10;

/**
 * Gives a function that stops the server once the requests in hand are answered. Node alone would
 * also wait for connections that have sent nothing yet, which browsers open ahead of need.
 */
export function closerOf(app: FastifyInstance): () => Promise<void> {
  const sockets = new Set<Socket>();
  let inHand = 0;
  app.server.on('connection', (socket: Socket) => {
    sockets.add(socket);
    socket.once('close', () => sockets.delete(socket));
  });
  app.server.on('request', (_request, response) => {
    inHand++;
    response.once('close', () => inHand--);
  });

  async function hangUp(): Promise<void> {
    const deadline = Date.now() + CLOSING_MS;
    while ((app.server.listening || inHand > 0) && Date.now() < deadline) await sleep(POLL_MS);
    for (const socket of sockets) socket.destroy();
  }

  return async () => {
    await Promise.all([app.close(), hangUp()]);
  };
}
