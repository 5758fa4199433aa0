import { once } from 'node:events';
import { connect } from 'node:tls';
import { expect, test } from 'vitest';
import { MllpClient } from '../../src/mllp/client.js';
import { makeCertificates } from '../support/certificates.js';
import { ack, acknowledge, dial, framed, order, startListener, until } from './support.js';

const { ca, server, client } = makeCertificates();
const foreign = makeCertificates();

async function send(port, tls) {
  const sender = new MllpClient({ host: '127.0.0.1', port, tls });
  try {
    return (await sender.send(Buffer.from(order(1)))).application.code;
  } finally {
    await sender.close();
  }
}

test('a message and its reply pass over TLS, and the connection is then counted out', async () => {
  const { port, listener } = await startListener({ tls: server });
  expect(await send(port, { ca })).toBe('AA');
  await until(() => expect(listener.status().connections).toBe(0));
});

test.each([
  ['is from another authority', { ca: foreign.ca }, 'certificate'],
  ['names another host', { ca, servername: 'lab.example' }, 'lab.example'],
])('the client sends nothing to a server whose certificate %s', async (_, tls, cause) => {
  const { port, arrivals } = await startListener({ tls: server });
  await expect(send(port, tls)).rejects.toThrow(new RegExp(`^cannot connect.*${cause}`));
  expect(arrivals).toEqual([]);
});

test('mutual TLS admits only senders with a certificate from the authority', async () => {
  const { port, arrivals, events } = await startListener({ tls: { ...server, ca } });
  await expect(send(port, { ca })).rejects.toThrow('certificate required');
  await expect(send(port, { ca, ...foreign.client })).rejects.toThrow('127.0.0.1');
  expect(arrivals).toEqual([]);
  const peer = expect.stringMatching(/^127\.0\.0\.1:\d+$/);
  await until(() =>
    expect(events).toEqual([
      {
        type: 'turned-away',
        peer,
        detail: expect.stringContaining('did not return a certificate'),
      },
      { type: 'turned-away', peer, detail: expect.stringContaining('UNABLE_TO_VERIFY') },
    ]),
  );
  expect(await send(port, { ca, ...client })).toBe('AA');
});

test('a sender without TLS is turned away', async () => {
  const { port, arrivals, events } = await startListener({ tls: server });
  await expect(send(port, undefined)).rejects.toThrow('no reply');
  expect([arrivals, events[0].detail]).toEqual([[], 'TLS failed: the peer does not speak TLS']);
});

test('a TLS sender that has closed its side still gets a late reply', async () => {
  let release;
  const held = new Promise((resolve) => (release = resolve));
  const { port, arrivals } = await startListener({ tls: server }, (a) =>
    held.then(() => acknowledge(a)),
  );
  const socket = connect({ host: '127.0.0.1', port, ca }).setEncoding('utf8');
  // With no final CR, the frame is handed on when the close arrives.
  socket.end(`\x0b${order(1)}\x1c`);
  await until(() => expect(arrivals).toHaveLength(1));
  release();
  expect(await once(socket, 'data')).toEqual([framed(ack(1))]);
});

test('a handshake that never starts does not hold up closing', async () => {
  const { port, listener } = await startListener({ tls: server });
  const peer = await dial(port);
  await until(() => expect(listener.status().connections).toBe(1));
  await Promise.all([listener.close(), peer.closed]);
});

test('a key that is not that of the certificate is refused at the start', async () => {
  await expect(startListener({ tls: { cert: server.cert, key: client.key } })).rejects.toThrow(
    'the TLS certificate or key cannot be used',
  );
});
