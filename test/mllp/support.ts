import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { onTestFinished, vi } from 'vitest';
import { listen } from '../../src/mllp/listener.js';

export const until = (check) => vi.waitFor(check, { timeout: 60_000, interval: 5 });

export const framed = (text) => `\x0b${text}\x1c\r`;

export const order = (id, { accept = '', application = '', type = 'ORM^O01' } = {}) =>
  `MSH|^~\\&|WARD|NORTH|LAB|NORTH|20260314091500||${type}|${id}|P|2.5.1|||${accept}|${application}\r` +
  `PID|1||42^^^NORTH||Example^Pat\rORC|NW|P-${id}\r`;

export const ack = (id, code = 'AA') =>
  `MSH|^~\\&|LAB|NORTH|WARD|NORTH|20260314091501||ACK^O01^ACK|R${id}|P|2.5.1\rMSA|${code}|${id}\r`;

export const idOf = (bytes) => Buffer.from(bytes).toString('latin1', 0, 500).split('|')[9];

export const acknowledge = async ({ bytes, refusal }) => ({
  replies: [Buffer.from(ack(idOf(bytes), refusal ? 'AR' : 'AA'))],
  stored: true,
});

/** A listener on loopback that records what reaches its handler, and closes after the test. */
export async function startListener(options = {}, handler = acknowledge) {
  const arrivals = [];
  const events = [];
  const listener = await listen(
    { host: '127.0.0.1', port: 0, onEvent: (event) => events.push(event), ...options },
    (arrival) => {
      arrivals.push(arrival);
      return handler(arrival);
    },
  );
  onTestFinished(() => listener.close());
  return { listener, port: listener.status().port, arrivals, events };
}

/** A bare socket that keeps all it reads. */
export async function dial(port, options = {}) {
  const socket = connect({ host: '127.0.0.1', port, noDelay: true, ...options });
  const peer = { socket, text: '', closed: new Promise((done) => socket.on('close', done)) };
  socket.on('data', (chunk) => (peer.text += chunk.toString('latin1'))).on('error', () => {});
  onTestFinished(() => void socket.destroy());
  await once(socket, 'connect');
  return peer;
}

/** A peer that shares no code with ours. `script` is called with the content of each frame. */
export async function startPeer(script: (content: string, socket: Socket) => unknown) {
  const sockets: Socket[] = [];
  const received: string[] = [];
  const server = createServer((socket) => {
    sockets.push(socket);
    let rest = '';
    socket.setEncoding('latin1').on('error', () => {});
    socket.on('data', (text) => {
      const frames = (rest + text).split('\x1c\r');
      rest = frames.pop();
      for (const frame of frames) {
        received.push(frame.slice(1));
        script(frame.slice(1), socket);
      }
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const close = async () => {
    for (const socket of sockets) socket.destroy();
    await new Promise((done) => server.close(done));
  };
  onTestFinished(close);
  return { port: server.address().port, sockets, received, close };
}
