import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { eventually, spawnBridge, temporaryFolder, testBridge } from '../support/bridge.js';
import { field, order } from '../support/messages.js';

const SENDERS = 4;
const MOST_MESSAGES = 900;

/** Senders that, like real ones, send a message again until it is answered. */
class Load {
  readonly acknowledged: string[] = [];
  private readonly unanswered: string[] = [];
  private made = 0;

  /** Ends when the bridge goes away, or once `upTo` messages have been made and answered. */
  run(send: (message: string) => Promise<string>, upTo = MOST_MESSAGES) {
    const sender = async () => {
      while (this.unanswered.length > 0 || this.made < upTo) {
        const id = this.unanswered.pop() ?? `N${++this.made}`;
        const reply = await send(order({ id, placer: id, patient: id })).catch(() => undefined);
        if (reply === undefined) return void this.unanswered.push(id);
        expect([field(reply, 'MSA-1'), field(reply, 'MSA-2')]).toEqual(['AA', id]);
        this.acknowledged.push(id);
      }
    };
    return Promise.all(Array.from({ length: SENDERS }, sender));
  }
}

async function contentsOf({ get, search }: Awaited<ReturnType<typeof testBridge>>) {
  const accepted: string[] = [];
  for (let next = '/messages?_count=500'; next !== undefined;) {
    const page = await (await get(next)).json();
    for (const { outcome, controlId } of page.messages)
      if (outcome === 'accepted') accepted.push(controlId);
    next = page.next;
  }
  // Every version, so that a message which was applied twice would show.
  const versions = await search('Order/_history?_count=500');
  return {
    accepted: accepted.sort(),
    orders: versions.map((each) => each.identifier[0].value).sort(),
  };
}

test('after SIGKILL at random moments, every acknowledged message is there once', async () => {
  const data = temporaryFolder();
  const load = new Load();
  const moments = fc.sample(
    fc.record({ replies: fc.integer({ min: 1, max: 60 }), ms: fc.nat(8) }),
    {
      numRuns: 5,
      unbiased: true,
    },
  );
  for (const { replies, ms } of moments) {
    const bridge = await spawnBridge({ data });
    let answered = 0;
    await load.run(async (message) => {
      const reply = await bridge.send(message);
      if (++answered === replies) void sleep(ms).then(() => bridge.stop('SIGKILL'));
      return reply;
    });
    await bridge.stop('SIGKILL');
  }

  const bridge = await testBridge({ data });
  const survived = await contentsOf(bridge);
  expect(load.acknowledged.length).toBeGreaterThanOrEqual(moments.length);
  expect(load.acknowledged.filter((id) => !survived.accepted.includes(id))).toEqual([]);
  expect(survived.orders).toEqual(survived.accepted);

  await load.run(bridge.send, 0);
  const all = load.acknowledged.sort();
  expect(await contentsOf(bridge)).toEqual({ accepted: all, orders: all });
});

test.each(['SIGTERM', 'SIGINT'] as const)(
  '%s answers all that it stored, and exits with 0',
  async (signal) => {
    const first = await spawnBridge();
    const load = new Load();
    const running = load.run(first.send);
    await eventually(() => expect(load.acknowledged.length).toBeGreaterThan(10));
    const { code, stderr } = await first.stop(signal);
    await running;
    expect([code, stderr]).toEqual([0, expect.stringContaining('"msg":"stopped"')]);
    const all = load.acknowledged.sort();
    expect(await contentsOf(await testBridge({ data: first.data }))).toEqual({
      accepted: all,
      orders: all,
    });
  },
);
