import { describe, expect, it } from 'vitest';
import { Dispatcher } from '../../src/outbox/dispatcher.js';
import { eventually } from '../support/bridge.js';
import { acknowledgement, field, minute, order, response } from '../support/messages.js';
import { mllpPeer } from '../support/peers.js';
import { testOutbox } from '../inbound/v2/support.js';

const DONE = { backlog: 0, deadLetters: 0 };
const enhanced = (more = {}) => order({ acks: 'AL|AL', ...more });

async function setUp(more = {}) {
  const peer = await mllpPeer();
  const destination = {
    kind: 'mllp',
    name: 'peer',
    host: '127.0.0.1',
    port: peer.port,
    ...more,
  } as const;
  const parts = await testOutbox(destination, { routes: [{ destination: 'peer' }] });
  const { intake, store } = parts;

  /** Takes an order, and then queues the same message for its filler. */
  async function place(sent: string) {
    const { messageId } = await parts.receive(sent);
    const { orderIds } = await store.message(messageId);
    const message = { bytes: Buffer.from(sent), controlId: field(sent, 'MSH-10'), orderIds };
    const deliveries = [intake.dispatcher.message({ side: 'filler' }, message)];
    await store.commit({ messageId, entries: [], resources: [], deliveries });
  }
  const ids = () => peer.received.map((message) => field(message, 'MSH-10'));
  return { peer, place, ids, ...parts };
}

describe('an MLLP peer', () => {
  it('gets application replies in order after an outage, over one connection', async () => {
    const { peer, receive, until } = await setUp();
    await peer.stop();
    await receive(enhanced({ id: 'A1' }));
    await receive(enhanced({ id: 'A2', control: 'CA', at: minute(1) }));
    await until({ state: 'down', backlog: 2 });
    peer.answer = (message, send) => send(acknowledgement(message, 'CA'));
    await peer.start();
    await until({ ...DONE, state: 'up' });
    expect(peer.received.map((message) => field(message, 'MSA-2'))).toEqual(['A1', 'A2']);
    expect(peer.sockets.size).toBe(1);
  });

  it.each([
    ['no reply', () => {}],
    ['the ACK of another message', (_, send) => send(acknowledgement(order()))],
    ['a reply that is not HL7', (_, send) => send('thanks')],
    [
      'AR for a locked record',
      (message, send) => send(acknowledgement(message, 'AR', 'ERR|||206^Locked^HL70357|E')),
    ],
    ['CE with no reason', (message, send) => send(acknowledgement(message, 'CE'))],
  ])('that gives %s gets the same MSH-10 again', async (_, first) => {
    const { peer, place, until, ids, attempts } = await setUp({ timeoutSeconds: 1 });
    const usual = peer.answer;
    peer.answer = (...args) => (peer.received.length === 1 ? first : usual)(...args);
    await place(order({ id: 'A1' }));
    await until(DONE);
    expect(attempts[0].result).toBe('failed');
    expect(ids().slice(0, 2)).toEqual(['A1', 'A1']);
  });

  it('that answers AR as it starts up after an outage is tried again', async () => {
    const { peer, place, tried, until, ids } = await setUp();
    await peer.stop();
    await place(order({ id: 'A1' }));
    await tried(3);
    peer.answer = (message, send) =>
      send(acknowledgement(message, peer.received.length < 3 ? 'AR' : 'AA'));
    await peer.start();
    await until(DONE);
    expect(ids()).toEqual(['A1', 'A1', 'A1']);
  });

  it('whose ACK comes late is not taken to have answered the next message', async () => {
    const { peer, place, tried, status } = await setUp({ timeoutSeconds: 0.5 });
    // Each message draws the ACK of the one before, and the second is never acknowledged.
    const first = order({ id: 'A1' });
    peer.answer = (_, send) => peer.received.length > 1 && send(acknowledgement(first));
    await place(first);
    await place(order({ id: 'A2', control: 'CA', at: minute(1) }));
    await eventually(() => expect(field(peer.received.at(-1), 'MSH-10')).toBe('A2'));
    await tried(peer.received.length);
    expect(await status()).toMatchObject({ backlog: 1 });
  });

  it.each([
    [
      'AE',
      'ERR||OBR^1^4|103^Table value not found^HL70357|E||||no test \\T\\ no panel',
      'the peer answered AE: 103 Table value not found no test & no panel',
    ],
    [
      'CR',
      'ERR|MSH^1^12^203&Unsupported version id',
      'the peer answered CR: 203 Unsupported version id',
    ],
    ['AR', '', 'the peer answered AR'],
  ])(
    'that refuses with %s makes a dead letter, which holds back only its order',
    async (code, error, reason) => {
      const { peer, place, until, deadLetters, store, ids } = await setUp();
      peer.answer = (message, send) =>
        send(
          field(message, 'MSH-10') === 'A1'
            ? acknowledgement(message, code, error)
            : acknowledgement(message),
        );
      await place(order({ id: 'A1' }));
      await place(order({ id: 'A2', control: 'CA', at: minute(1) }));
      await place(order({ id: 'B1', placer: 'P2' }));
      await until({ deadLetters: 1, backlog: 1 });
      const [letter] = await deadLetters();
      expect([letter.reason, ids().includes('B1'), ids().includes('A2')]).toEqual([
        reason,
        true,
        false,
      ]);
      await store.outbox.dismiss(letter.id);
      await until(DONE);
      expect(ids().at(-1)).toBe('A2');
    },
  );
});

describe("a filler's response", () => {
  it("is the order's next state, and is neither acknowledged nor sent back", async () => {
    const { peer, place, until, statuses, log, ids } = await setUp();
    peer.answer = (_, send) => send(response({ answers: 'A1', control: 'UA' }));
    await place(order({ id: 'A1' }));
    await until(DONE);
    expect(await statuses()).toEqual(['pending', 'rejected']);
    expect((await log()).at(-1)).toMatchObject({
      source: 'peer',
      type: 'ORR^O02',
      outcome: 'accepted',
    });
    expect(ids()).toEqual(['A1']);
  });

  it('may follow the commit acknowledgement, and ask for one of its own', async () => {
    const { peer, place, until, statuses } = await setUp();
    let later;
    peer.answer = (message, send) => {
      if (later === undefined) send(acknowledgement(message, 'CA'));
      later = send;
    };
    await place(order({ id: 'A1', acks: 'AL|ER' }));
    await until(DONE);
    expect(await statuses()).toEqual(['pending']);
    later(response({ answers: 'OTHER', control: 'UA' }));
    later(response({ id: 'R1', answers: 'A1', acks: 'AL|NE' }));
    await eventually(() => expect(peer.received).toHaveLength(2));
    expect(['MSA-1', 'MSA-2'].map((at) => field(peer.received[1], at))).toEqual(['CA', 'R1']);
    expect(await statuses()).toEqual(['pending', 'accepted']);
  });

  it('rejects the order when it is a refusal that follows the commit acknowledgement', async () => {
    const { peer, place, statuses } = await setUp();
    peer.answer = (message, send) =>
      ['CA', 'AE'].forEach((code) => send(acknowledgement(message, code)));
    await place(order({ acks: 'AL|ER' }));
    await eventually(async () => expect(await statuses()).toEqual(['pending', 'rejected']));
  });
});

it('never queues a change for the destination that it came from', () => {
  const servers = ['a', 'b'].map(
    (name) => ({ kind: 'fhir', name, url: 'http://127.0.0.1' }) as const,
  );
  const dispatcher = new Dispatcher(servers);
  const applied = {
    resources: [{ type: 'Order', id: 'o', version: 1, orderId: 'o' }],
    decision: { merges: [] },
  };
  expect(dispatcher.changes(applied, 'a')).toMatchObject([{ destination: 'b' }]);
});
