/** The other end of a delivery, on loopback. */
import { once } from 'node:events';
import * as http from 'node:http';
import * as https from 'node:https';
import { createServer, type Server, type Socket } from 'node:net';
import { text } from 'node:stream/consumers';
import { getStatus } from '@medplum/core';
import { FhirRouter, makeSimpleRequest, MemoryRepository } from '@medplum/fhir-router';
import { onTestFinished } from 'vitest';
import { acknowledgement } from './messages.js';

/** Listens on a free port. `stop` drops every connection, and `start` takes the same port again. */
async function switchable(server: Server) {
  const sockets = new Set<Socket>();
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})));
  let port = 0;
  const start = async () => void (await once(server.listen(port, '127.0.0.1'), 'listening'));
  const stop = async () => {
    const closed = new Promise((resolve) => server.close(resolve));
    for (const socket of sockets) socket.destroy();
    await closed;
  };
  await start();
  port = server.address().port;
  onTestFinished(stop);
  return { port, start, stop, sockets };
}

interface Seen {
  method: string;
  url: string;
  headers: http.IncomingHttpHeaders;
  body: string;
  at: number;
}

export interface Answer {
  status: number;
  headers?: Record<string, string>;
  body?: unknown;
}

export const NEVER = new Promise<never>(() => {});

export async function httpPeer(
  answer: (seen: Seen) => Answer | Promise<Answer>,
  tls?: https.ServerOptions,
) {
  const requests: Seen[] = [];
  const handle = async (request, response) => {
    const { method, url, headers } = request;
    const seen = { method, url, headers, body: await text(request), at: performance.now() };
    requests.push(seen);
    const { status, headers: more, body = '' } = await answer(seen);
    response.writeHead(status, more).end(typeof body === 'string' ? body : JSON.stringify(body));
  };
  const listener = await switchable(
    tls ? https.createServer(tls, handle) : http.createServer(handle),
  );
  return {
    ...listener,
    requests,
    origin: `${tls ? 'https' : 'http'}://127.0.0.1:${listener.port}`,
  };
}

type Interference = (seen: Seen, serve: () => Promise<Answer>) => Answer | Promise<Answer>;

/** Medplum's in-memory server. Set `interfere` to answer in its place. */
export async function fhirServer(tls?: https.ServerOptions) {
  const router = new FhirRouter();
  const serve = async ({ method, url, body }: Seen): Promise<Answer> => {
    const request = makeSimpleRequest(
      method,
      url.replace(/^\/fhir\/?/, ''),
      body && JSON.parse(body),
    );
    const [outcome, resource] = await router.handleRequest(request, server.repository);
    for (const entry of request.body?.entry ?? []) server.written.push(entry.resource);
    return { status: getStatus(outcome), body: resource ?? outcome };
  };
  const peer = await httpPeer((seen) => server.interfere(seen, () => serve(seen)), tls);
  const server = {
    ...peer,
    url: `${peer.origin}/fhir`,
    repository: new MemoryRepository(),
    interfere: ((_, serve) => serve()) as Interference,
    /** Every resource that it was given to store, in order. */
    written: [],
    all: (resourceType: string) => server.repository.searchResources({ resourceType }),
    statuses: () => server.written.flatMap((resource) => resource.orderStatus ?? []),
  };
  return server;
}

/** An MLLP peer framed with none of our own code. Set `answer` for other replies than AA. */
export async function mllpPeer() {
  const server = createServer((socket) => {
    let buffered = '';
    const send = (reply: string) => void socket.write(`\x0b${reply}\x1c\r`);
    socket.setEncoding('latin1').on('data', (chunk) => {
      const frames = (buffered + chunk).split('\x1c\r');
      buffered = frames.pop();
      for (const frame of frames) {
        const bytes = Buffer.from(frame.slice(1), 'latin1');
        peer.bytes.push(bytes);
        peer.received.push(bytes.toString());
        peer.answer(bytes.toString(), send);
      }
    });
  });
  const peer = {
    ...(await switchable(server)),
    received: [] as string[],
    bytes: [] as Buffer[],
    answer: (message: string, send: (reply: string) => void): unknown =>
      send(acknowledgement(message)),
  };
  return peer;
}
