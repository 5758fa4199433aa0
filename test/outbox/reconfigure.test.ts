import { describe, expect, it } from 'vitest';
import { DELIVERED } from '../../src/outbox/transport.js';
import { testOutbox } from '../inbound/v2/support.js';
import { eventually } from '../support/bridge.js';
import { acknowledgement, field, order } from '../support/messages.js';
import { mllpPeer } from '../support/peers.js';

const DONE = { backlog: 0, deadLetters: 0 };
const at = ({ port }) => ({ kind: 'mllp', name: 'peer', host: '127.0.0.1', port }) as const;
const answered = ({ received }) => received.map((message) => field(message, 'MSA-2'));

async function setUp() {
  const peer = await mllpPeer();
  const parts = await testOutbox(at(peer), { routes: [{ destination: 'peer' }] });
  /** An order whose application reply goes to the peer. */
  const send = (id: string) => parts.receive(order({ id, placer: id, acks: 'AL|AL' }));
  return { peer, send, ...parts };
}

describe('new destinations for a running outbox', () => {
  it('leave an unchanged one its connection', async () => {
    const { peer, send, outbox, until } = await setUp();
    await send('A1');
    await until(DONE);
    await outbox.setDestinations([at(peer), { ...at(await mllpPeer()), name: 'other' }]);
    await send('A2');
    await until(DONE);
    expect([answered(peer), peer.sockets.size]).toEqual([['A1', 'A2'], 1]);
    expect(await outbox.status()).toMatchObject([{ state: 'up' }, { name: 'other' }]);
  });

  it('let an attempt finish at the old address, and send the backlog to the new one', async () => {
    const { peer, send, outbox, until } = await setUp();
    const moved = await mllpPeer();
    let acknowledge;
    peer.answer = (message, reply) => (acknowledge = () => reply(acknowledgement(message, 'CA')));
    await send('A1');
    await send('A2');
    await eventually(() => expect(peer.received).toHaveLength(1));
    const swapped = outbox.setDestinations([at(moved)]);
    acknowledge();
    await swapped;
    await until(DONE);
    expect([answered(peer), answered(moved)]).toEqual([['A1'], ['A2']]);
  });

  it('keep the backlog of one that is removed until it is back', async () => {
    const { peer, send, outbox, until } = await setUp();
    await outbox.setDestinations([]);
    await send('A1');
    expect([await outbox.status(), peer.received]).toEqual([[], []]);
    await outbox.setDestinations([at(peer)]);
    await until(DONE);
    expect(answered(peer)).toEqual(['A1']);
  });

  it('leave an attached queue at work', async () => {
    const { outbox, store, receive, until } = await setUp();
    const got = [];
    const deliver = async ({ payload }) => (got.push(Buffer.from(payload).toString()), DELIVERED);
    const label = { name: 'Subscription/1', kind: 'subscription', address: 'app' } as const;
    outbox.attach(label, { concurrency: 1, deliver, close() {} });
    await outbox.setDestinations([]);
    const { messageId } = await receive(order());
    const news = {
      destination: label.name,
      orderIds: [],
      controlId: '',
      payload: Buffer.from('x'),
    };
    await store.commit({ messageId, entries: [], resources: [], deliveries: [news] });
    await until({ ...label, ...DONE });
    expect(got).toEqual(['x']);
  });
});
