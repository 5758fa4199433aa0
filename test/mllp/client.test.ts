import { describe, expect, onTestFinished, test } from 'vitest';
import { MllpClient } from '../../src/mllp/client.js';
import { ack, framed, idOf, order, startListener, startPeer, until } from './support.js';

function clientFor({ port }, options = {}) {
  const unmatched = [];
  const onUnmatched = (reply) => unmatched.push([reply.code, reply.answers]);
  const client = new MllpClient({ host: '127.0.0.1', port, onUnmatched, ...options });
  onTestFinished(() => client.close());
  const send = async (text, wait?) => {
    const { commit, application } = await client.send(Buffer.from(text), wait);
    return [commit?.code, application?.code].filter(Boolean).join(' ');
  };
  return { client, send, unmatched };
}

const answering = (...codes) =>
  startPeer((text, socket) => socket.write(codes.map((c) => framed(ack(idOf(text), c))).join('')));

describe('the connection', () => {
  test('is kept, and carries one message at a time in order', async () => {
    const peer = await answering('AA');
    const { client } = clientFor(peer);
    const answers = await Promise.all([1, 2, 3].map((id) => client.send(Buffer.from(order(id)))));
    expect(answers.map(({ application }) => `${application.bytes}`)).toEqual([
      ack(1),
      ack(2),
      ack(3),
    ]);
    expect(peer.sockets).toHaveLength(1);
  });

  test('is opened again for a peer that closes after each reply', async () => {
    const { send } = clientFor(await startPeer((text, s) => s.end(framed(ack(idOf(text))))));
    for (let id = 1; id <= 20; id++) expect(await send(order(id))).toBe('AA');
  });

  test('failing says where nothing listens', async () => {
    const peer = await answering();
    await peer.close();
    await expect(clientFor(peer).send(order(1))).rejects.toThrow(
      `cannot connect to 127.0.0.1:${peer.port}: nothing is listening there`,
    );
  });

  test('lost before the reply is a failure', async () => {
    const peer = await startPeer((_, socket) => socket.destroy());
    await expect(clientFor(peer).send(order(1))).rejects.toThrow('the peer closed the connection');
    expect(peer.received).toHaveLength(1);
  });

  test('closed by us fails what is under way and what waits', async () => {
    const peer = await answering();
    const { client, send } = clientFor(peer);
    const results = Promise.allSettled([send(order(1)), send(order(2))]);
    await until(() => expect(peer.received).toHaveLength(1));
    await client.close();
    for (const { reason } of await results) expect(reason.message).toContain('client was closed');
  });
});

describe('a reply', () => {
  test('counts only if its MSA-2 is the MSH-10 that was sent', async () => {
    const frames = [ack('earlier'), 'not HL7', ack(''), ack(7, 'AE')].map(framed).join('');
    const { send, unmatched } = clientFor(await startPeer((_, socket) => socket.write(frames)));
    expect(await send(order(7))).toBe('AE');
    expect(unmatched).toEqual([
      ['AA', 'earlier'],
      ['', ''],
      ['AA', ''],
    ]);
  });

  test('that never comes is a timeout, after which the connection is not used again', async () => {
    const peer = await startPeer((_, socket) => socket.write(framed(ack('other'))));
    const { send } = clientFor(peer, { timeoutMs: 300 });
    await expect(send(order(1))).rejects.toThrow('within 0.3 s');
    await expect(send(order(1))).rejects.toThrow('within 0.3 s');
    await until(() => expect(peer.sockets).toHaveLength(2));
  });

  test('that commits is told from the application reply, and either can be awaited', async () => {
    const { send, unmatched } = clientFor(await answering('CA', 'AE'));
    const enhanced = { accept: 'AL', application: 'AL' };
    expect(await send(order(1, enhanced), 'application')).toBe('CA AE');
    expect(await send(order(2, enhanced), 'first')).toBe('CA');
    await until(() => expect(unmatched).toEqual([['AE', '2']]));
  });

  test.each([
    ['a refusal to commit', 'AL', 'CR'],
    ['a commit, when MSH-16 is NE', 'NE', 'CA'],
    ['a commit, when MSH-16 is ER and nothing is wrong', 'ER', 'CA'],
  ])('of the application is not awaited after %s', async (_, application, code) => {
    const { send } = clientFor(await answering(code), { silenceMs: 10 });
    expect(await send(order(1, { accept: 'AL', application }), 'application')).toBe(code);
  });

  test.each([
    ['NE and NE', order(1, { accept: 'NE', application: 'NE' })],
    ['ER and ER', order(1, { accept: 'ER', application: 'ER' })],
    ['an ACK', ack(1)],
  ])('is not needed for %s', async (_, message) => {
    const peer = await answering();
    expect(await clientFor(peer, { silenceMs: 10 }).send(message)).toBe('');
    await until(() => expect(peer.received).toEqual([message]));
  });

  test('that reports an error under ER is heard', async () => {
    const { send } = clientFor(await answering('CE'), { silenceMs: 60_000 });
    expect(await send(order(1, { accept: 'ER', application: 'NE' }))).toBe('CE');
  });

  test('is needed when MSH-15 holds a stray value, as in a header with a field too few', async () => {
    const { send } = clientFor(await answering(), { timeoutMs: 300, silenceMs: 10 });
    await expect(send(order(1, { accept: 'USA' }))).rejects.toThrow('within');
  });

  test('is needed under SU, where silence means failure', async () => {
    const { send } = clientFor(await answering(), { timeoutMs: 300 });
    await expect(send(order(1, { accept: 'SU', application: 'NE' }))).rejects.toThrow('within');
  });
});

test('a message that framing would cut short is not sent', async () => {
  const peer = await answering('AA');
  await expect(clientFor(peer).send(`${order(1)}\x1c\rNTE|1`)).rejects.toThrow('framing bytes');
  expect(peer.sockets).toEqual([]);
});

describe('release 2', () => {
  test('gives a receipt for the reply', async () => {
    const peer = await startPeer(
      (text, socket) => text !== '\x06' && socket.write(framed('\x06') + framed(ack(1))),
    );
    expect(await clientFor(peer, { release: 2 }).send(order(1))).toBe('AA');
    await until(() => expect(peer.received).toEqual([order(1), '\x06']));
  });

  test('fails on a NAK, even where no reply is due', async () => {
    const bridge = await startListener({ release: 2 }, async () => ({
      replies: [],
      stored: false,
    }));
    const message = order(1, { accept: 'NE', application: 'NE' });
    await expect(clientFor(bridge, { release: 2 }).send(message)).rejects.toThrow('MLLP NAK');
  });

  test('gives the refusal that follows a NAK, and believes no acceptance after one', async () => {
    const peer = await startPeer((text, socket) => {
      const reply = { [order(1)]: ack(1, 'AR'), [order(2)]: ack(2) }[text];
      if (reply) socket.write(framed('\x15') + framed(reply));
    });
    const client = clientFor(peer, { release: 2 });
    expect(await client.send(order(1))).toBe('AR');
    await expect(client.send(order(2))).rejects.toThrow('MLLP NAK');
  });
});
