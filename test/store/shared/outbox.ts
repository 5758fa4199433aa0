import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { commitOf, delivery, MINUTE, open } from './fixtures.js';

const HOUR = 60 * MINUTE;
const names = (deliveries) => deliveries.map(({ controlId }) => controlId);

export function describeOutbox(newPlace) {
  async function withDeliveries(...deliveries) {
    const place = await newPlace();
    const store = await open(place);
    for (const one of deliveries) await store.commit(commitOf({ deliveries: [one] }));
    return {
      place,
      store,
      outbox: store.outbox,
      claim: (lease = HOUR) => store.outbox.claim('lab', 10, lease),
    };
  }

  describe('the outbox', () => {
    it('hands out only the oldest delivery of each order, for each destination', async () => {
      const { outbox, claim } = await withDeliveries(
        delivery('a1', ['a']),
        delivery('a2', ['a']),
        delivery('b1', ['b']),
        delivery('a3', ['a'], 'ward'),
      );
      const claimed = await claim();
      expect(names(claimed)).toEqual(['a1', 'b1']);
      expect(Buffer.from(claimed[0].payload).toString()).toBe('payload a1');
      expect(await claim()).toEqual([]);
      expect(names(await outbox.claim('ward', 10, HOUR))).toEqual(['a3']);
      expect(await outbox.done(claimed[0])).toBe(true);
      expect(await outbox.done(claimed[0])).toBe(false);
      expect(names(await claim())).toEqual(['a2']);
    });

    it('lets another take over when a lease lapses, and voids the first claim', async () => {
      const { outbox, claim } = await withDeliveries(delivery('a1', ['a']));
      const [lapsed] = await claim(0);
      const [current] = await claim(0);
      expect(current).toMatchObject({ controlId: 'a1', attempts: 2 });
      expect(await outbox.renew(current, HOUR)).toBe(true);
      expect(await claim()).toEqual([]);
      expect(await outbox.renew(lapsed, HOUR)).toBe(false);
      expect(await outbox.dead(lapsed, 'late')).toBe(false);
      expect(await outbox.done(current)).toBe(true);
    });

    it('holds a failed delivery, and those behind it, until its time', async () => {
      const { outbox, claim } = await withDeliveries(delivery('a1', ['a']), delivery('a2', ['a']));
      await outbox.retryLater((await claim())[0], 0, 'timed out');
      const [again] = await claim();
      expect(again).toMatchObject({ controlId: 'a1', reason: 'timed out' });
      await outbox.retryLater(again, HOUR + 0.5, 'no connection');
      expect(await outbox.renew(again, 0)).toBe(false);
      expect(await claim()).toEqual([]);
    });

    it('lets a dead letter hold back only its own order, until it is retried or dismissed', async () => {
      const { store, outbox, claim } = await withDeliveries(
        delivery('a1', ['a']),
        delivery('a2', ['a']),
      );
      const [first] = await claim();
      expect(await outbox.dismiss(first.id)).toBe(false);
      await outbox.dead(first, 'AE: unknown test');
      await store.commit(commitOf({ deliveries: [delivery('b1', ['b'])] }));
      expect(names(await claim())).toEqual(['b1']);
      expect((await outbox.list({ state: 'dead' })).items).toMatchObject([
        { id: first.id, reason: 'AE: unknown test', messageId: 1 },
      ]);
      const { createdAt } = await outbox.get(2);
      expect(await outbox.backlog()).toEqual([
        { destination: 'lab', waiting: 2, dead: 1, oldestAt: createdAt },
      ]);

      expect(await outbox.retry(first.id)).toBe(true);
      const again = await claim();
      expect(names(again)).toEqual(['a1']);
      await outbox.dead(again[0], 'AE again');
      expect(await outbox.dismiss(first.id)).toBe(true);
      expect(await outbox.retry(first.id)).toBe(false);
      expect(names(await claim())).toEqual(['a2']);
      expect(
        (await outbox.list({ orderId: 'a', oldestFirst: true })).items.map(({ state }) => state),
      ).toEqual(['dismissed', 'waiting']);
    });

    it('marks a delivery as stuck at its tenth failure, and lets it be retried or dismissed', async () => {
      const { outbox, claim } = await withDeliveries(delivery('a1', ['a']), delivery('a2', ['a']));
      for (let n = 1; n <= 9; n++) await outbox.retryLater((await claim())[0], 0, 'HTTP 500');
      const [tenth] = await claim();
      expect(await outbox.backlog()).toMatchObject([{ waiting: 2, failing: 1, stuck: 0 }]);
      expect(names((await outbox.list({ failing: true })).items)).toEqual(['a1']);
      expect((await outbox.list({ stuck: true })).items).toEqual([]);
      await outbox.retryLater(tenth, HOUR, 'HTTP 500');
      expect(await outbox.backlog()).toMatchObject([{ waiting: 2, failing: 1, stuck: 1 }]);
      expect((await outbox.list({ stuck: true })).items).toMatchObject([{ id: 1, stuck: true }]);

      expect(await outbox.retry(1)).toBe(true);
      const [underWay] = await claim();
      expect(await outbox.retry(1)).toBe(true);
      expect(await claim()).toEqual([]);
      expect(await outbox.dismiss(1)).toBe(true);
      expect(await outbox.done(underWay)).toBe(false);
      expect(await outbox.backlog()).toMatchObject([{ waiting: 1, dead: 0 }]);
      expect(names(await claim())).toEqual(['a2']);
    });

    it('keeps the place of a delivery that is put back, and can pass over those that failed', async () => {
      const { outbox } = await withDeliveries(...['a', 'b', 'c'].map((id) => delivery(id, [id])));
      await outbox.putBack((await outbox.claim('lab', 1, HOUR))[0], 'ECONNREFUSED');
      const [again] = await outbox.claim('lab', 1, HOUR);
      expect(again).toMatchObject({ controlId: 'a', attempts: 1, reason: 'ECONNREFUSED' });
      await outbox.retryLater(again, 0, 'HTTP 500');
      expect(names(await outbox.claim('lab', 10, HOUR, 'untried'))).toEqual(['b', 'c']);
    });

    it('gives each delivery to one of two processes that claim at once', async () => {
      const { place, store } = await withDeliveries();
      const other = await open({ ...place, secondary: true });
      await store.commit(
        commitOf({
          deliveries: Array.from({ length: 40 }, (_, n) => delivery(`d${n}`, [`o${n}`])),
        }),
      );
      const claims = await Promise.all(
        Array.from({ length: 10 }, (_, n) => (n % 2 ? store : other).outbox.claim('lab', 5, HOUR)),
      );
      expect(claims.flat()).toHaveLength(40);
      expect(new Set(names(claims.flat())).size).toBe(40);
    });

    it('releases a delivery exactly when all earlier ones that share an order are done', async () => {
      const { store, outbox } = await withDeliveries();
      let run = 0;
      const orderLists = fc.array(fc.subarray(['a', 'b', 'c']), { minLength: 1, maxLength: 8 });
      const property = fc.asyncProperty(orderLists, async (lists) => {
        const destination = `peer${++run}`;
        let left = lists.map((orderIds, n) => delivery(`d${n}`, orderIds, destination));
        await store.commit(commitOf({ deliveries: left }));
        while (left.length > 0) {
          const free = left.filter(
            (one, n) =>
              !left
                .slice(0, n)
                .some(({ orderIds }) => orderIds.some((id) => one.orderIds.includes(id))),
          );
          const claimed = await outbox.claim(destination, 10, 0);
          expect(names(claimed)).toEqual(names(free));
          await outbox.done(claimed.at(-1));
          left = left.filter((one) => one !== free.at(-1));
        }
        expect(await outbox.backlog()).toContainEqual({ destination, waiting: 0, dead: 0 });
      });
      await fc.assert(property, { numRuns: 20 });
    });
  });

  describe('a named lease', () => {
    it('has one owner until it is released or lapses', async () => {
      const { leases } = await open(await newPlace());
      expect(await leases.claim('orders.hl7', 'one', HOUR)).toBe(true);
      expect(await leases.claim('orders.hl7', 'two', HOUR)).toBe(false);
      await leases.release('orders.hl7', 'two');
      expect(await leases.claim('orders.hl7', 'two', HOUR)).toBe(false);
      expect(await leases.claim('orders.hl7', 'one', 0)).toBe(true);
      expect(await leases.claim('orders.hl7', 'two', HOUR)).toBe(true);
      await leases.release('orders.hl7', 'two');
      expect(await leases.claim('orders.hl7', 'one', HOUR)).toBe(true);
    });
  });
}
