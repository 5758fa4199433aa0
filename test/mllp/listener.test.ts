import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { IN_FLIGHT } from '../../src/mllp/connection.js';
import { listen } from '../../src/mllp/listener.js';
import { ack, acknowledge, dial, framed, idOf, order, startListener, until } from './support.js';

const acks = (...ids) => ids.map((id) => framed(ack(id))).join('');
const orders = (...ids) => ids.map((id) => framed(order(id))).join('');
const count = (n) => Array.from({ length: n }, (_, i) => i + 1);

/** A handler whose answers the test lets go. */
function gate() {
  const held = [];
  let isOpen = false;
  const handler = (arrival) =>
    isOpen
      ? acknowledge(arrival)
      : new Promise((resolve) => held.push(() => resolve(acknowledge(arrival))));
  const open = () => {
    isOpen = true;
    for (const release of held.reverse()) release();
  };
  return { handler, held, open };
}

/** Once another connection has had a few replies, the listener has had its chance to read. */
async function letItRun(port) {
  const other = await dial(port);
  for (const id of count(20)) {
    other.socket.write(orders(`other${id}`));
    await once(other.socket, 'data');
  }
}

describe('replies', () => {
  test('keep the order of arrival though the handler finishes in reverse', async () => {
    const { handler, held, open } = gate();
    const { port, arrivals } = await startListener({}, handler);
    const peer = await dial(port);
    peer.socket.write(orders(1, 2, 3));
    await until(() => expect(held).toHaveLength(3));
    expect(peer.text).toBe('');
    open();
    await until(() => expect(peer.text).toBe(acks(1, 2, 3)));
    expect(arrivals.map(({ bytes }) => bytes.toString())).toEqual([1, 2, 3].map((id) => order(id)));
    expect(arrivals[0].peer).toBe(`127.0.0.1:${peer.socket.localPort}`);
  });

  test('go to the right one of two senders whose bytes interleave', async () => {
    const { port } = await startListener();
    const [a, b] = [await dial(port), await dial(port)];
    for (let i = 0; i < orders('A').length; i++) {
      a.socket.write(orders('A')[i]);
      await new Promise((sent) => b.socket.write(orders('B')[i], sent));
    }
    await until(() => expect([a.text, b.text]).toEqual([acks('A'), acks('B')]));
  });

  test('reach a sender that has closed its side', async () => {
    const { port } = await startListener();
    const peer = await dial(port);
    peer.socket.end(orders(...count(500)));
    await peer.closed;
    expect(peer.text).toBe(acks(...count(500)));
  });

  test('reach a sender that leaves out the final CR and waits', async () => {
    const peer = await dial((await startListener()).port);
    peer.socket.write(`\x0b${order(1)}\x1c`);
    await until(() => expect(peer.text).toBe(acks(1)));
  });

  test('stop, and the connection closes, at a message whose handler fails', async () => {
    const { port, events } = await startListener({}, async (arrival) => {
      if (idOf(arrival.bytes) === '2') throw new Error('broken');
      return acknowledge(arrival);
    });
    const peer = await dial(port);
    peer.socket.write(orders(1, 2, 3));
    await peer.closed;
    expect(peer.text).toBe(acks(1));
    expect(events).toContainEqual(expect.objectContaining({ type: 'failed', detail: 'broken' }));
  });
});

describe('frames', () => {
  test('of many megabytes arrive whole', async () => {
    const { port, arrivals } = await startListener();
    const big = Buffer.from(`${order(1)}OBX|1|ED|||${'QUJD'.repeat(5_000_000)}\r`);
    const peer = await dial(port);
    peer.socket.write(framed(big));
    await until(() => expect(peer.text).toBe(acks(1)));
    expect(big.equals(arrivals[0].bytes)).toBe(true);
  });

  test('over the limit are refused by name, and the next is taken', async () => {
    const { port, arrivals } = await startListener({ limits: { messageBytes: 1000 } });
    const peer = await dial(port);
    peer.socket.write(framed(order(1) + 'x'.repeat(500_000)) + orders(2));
    await until(() => expect(peer.text).toBe(framed(ack(1, 'AR')) + acks(2)));
    expect(arrivals[0].refusal.reason).toContain('limit of 1000 bytes');
  });

  test('that stay half received are refused, while an idle connection stays open', async () => {
    const { port, arrivals } = await startListener({ limits: { frameSeconds: 0.05 } });
    const [idle, slow] = [await dial(port), await dial(port)];
    slow.socket.write(`\x0b${order(1)}`);
    await until(() => expect(slow.text).toBe(framed(ack(1, 'AR'))));
    expect(arrivals[0].refusal.reason).toContain('limit of 0.05 s');
    idle.socket.write(orders(2));
    await until(() => expect(idle.text).toBe(acks(2)));
  });

  test('cut short by a new start or a close are handed on as refused, never as whole', async () => {
    const { port, arrivals } = await startListener();
    const peer = await dial(port);
    peer.socket.end(`\x0b${order(1)}${orders(2)}\x0b${order(3)}`);
    await peer.closed;
    expect(arrivals.map(({ refusal }) => refusal?.reason)).toEqual([
      'the message is incomplete: another began before its end',
      undefined,
      'the message is incomplete: the connection closed before its end',
    ]);
    expect(peer.text).toBe(acks(2) + framed(ack(3, 'AR')));
  });

  test('that are missing altogether are reported once, without their content', async () => {
    const { port, events } = await startListener();
    const peer = await dial(port);
    peer.socket.end(order(1) + order(2));
    await until(() =>
      expect(events.map(({ type }) => type)).toEqual(['connected', 'unframed', 'disconnected']),
    );
    expect(JSON.stringify(events)).not.toContain('Example');
  });
});

describe('back-pressure', () => {
  const exceptOthers = (handler) => (arrival) =>
    idOf(arrival.bytes).startsWith('other') ? acknowledge(arrival) : handler(arrival);

  test('bounds the number of messages with a slow handler', async () => {
    const { handler, held, open } = gate();
    const { port } = await startListener({}, exceptOthers(handler));
    const peer = await dial(port);
    peer.socket.write(orders(...count(2000)));
    await letItRun(port);
    expect(held).toHaveLength(IN_FLIGHT.messages);
    open();
    await until(() => expect(peer.text).toBe(acks(...count(2000))));
  });

  test('bounds their bytes, and leaves the rest with the sender', async () => {
    const { handler, held, open } = gate();
    const { port } = await startListener({}, exceptOthers(handler));
    const peer = await dial(port);
    for (const id of count(12)) peer.socket.write(framed(order(id) + 'x'.repeat(IN_FLIGHT.bytes)));
    await until(() => expect(held).toHaveLength(1));
    await letItRun(port);
    expect(held).toHaveLength(1);
    expect(peer.socket.writableLength).toBeGreaterThan(0);
    open();
    await until(() => expect(peer.text).toBe(acks(...count(12))));
  });

  test('holds back a sender that reads no replies, until it does', async () => {
    let handled = 0;
    const reply = Buffer.alloc(100_000, 'r');
    const handler = async () => (handled++, { replies: [reply], stored: true });
    const { port } = await startListener({}, exceptOthers(handler));
    const peer = await dial(port);
    peer.socket.pause().write(orders(...count(600)));
    await letItRun(port);
    expect(handled).toBeLessThan(600);
    peer.socket.removeAllListeners('data').resume();
    await until(() => expect(peer.socket.bytesRead).toBe(600 * 100_003));
  });
});

describe('admission', () => {
  test('stops at the limit of connections, and goes on when one leaves', async () => {
    const { port, listener, events } = await startListener({ limits: { connections: 1 } });
    const first = await dial(port);
    await (
      await dial(port)
    ).closed;
    expect(listener.status()).toEqual({ host: '127.0.0.1', port, listening: true, connections: 1 });
    expect(events.at(-1).detail).toBe('the limit of 1 connections is reached');
    first.socket.resetAndDestroy();
    await until(() => expect(listener.status().connections).toBe(0));
    const next = await dial(port);
    next.socket.write(orders(1));
    await until(() => expect(next.text).toBe(acks(1)));
  });

  test('follows the allow-list', async () => {
    const closed = await startListener({ allow: ['192.0.2.0/24'] });
    const stranger = await dial(closed.port);
    stranger.socket.write(orders(1));
    await stranger.closed;
    expect([closed.arrivals, closed.events[0].type]).toEqual([[], 'turned-away']);

    const friend = await dial((await startListener({ allow: ['127.0.0.0/8'] })).port);
    friend.socket.write(orders(1));
    await until(() => expect(friend.text).toBe(acks(1)));
  });

  test('cannot begin on a port that is in use', async () => {
    const { port } = await startListener();
    await expect(listen({ host: '127.0.0.1', port }, acknowledge)).rejects.toThrow(
      `cannot listen for MLLP on 127.0.0.1:${port}: the port is in use`,
    );
  });
});

describe('release 2', () => {
  test('sends a receipt first, and a reply again after a NAK', async () => {
    const { port, arrivals } = await startListener({ release: 2 });
    const peer = await dial(port);
    peer.socket.write(orders(1));
    await until(() => expect(peer.text).toBe(framed('\x06') + acks(1)));
    peer.socket.end(framed('\x15') + framed('\x06'));
    await peer.closed;
    expect(peer.text).toBe(framed('\x06') + acks(1, 1));
    expect(arrivals).toHaveLength(1);
  });

  test('says NAK when the message was not stored', async () => {
    const handler = async () => ({ replies: [], stored: false });
    const peer = await dial((await startListener({ release: 2 }, handler)).port);
    peer.socket.write(orders(1));
    await until(() => expect(peer.text).toBe(framed('\x15')));
  });
});

describe('closing', () => {
  test('refuses new connections, answers what is in hand, and ends idle ones', async () => {
    const { handler, held, open } = gate();
    const { port, listener } = await startListener({}, handler);
    const [idle, busy] = [await dial(port, { allowHalfOpen: true }), await dial(port)];
    busy.socket.write(orders(1, 2));
    await until(() => expect(held).toHaveLength(2));
    const closing = listener.close();
    await expect(dial(port)).rejects.toThrow('ECONNREFUSED');
    busy.socket.write(orders(3));
    open();
    await Promise.all([closing, busy.closed]);
    expect(busy.text).toBe(acks(1, 2));
    await until(() => expect(idle.socket.readableEnded).toBe(true));
    expect(listener.status().listening).toBe(false);
  });

  test('is not held up for ever by a peer that reads nothing', async () => {
    const handler = async () => ({ replies: [Buffer.alloc(30_000_000, 'r')], stored: true });
    const { port, listener, arrivals } = await startListener({}, handler);
    (await dial(port)).socket.pause().write(orders(1));
    await until(() => expect(arrivals).toHaveLength(1));
    await expect(listener.close()).resolves.toBeUndefined();
  });
});
