import { describe, expect, it } from 'vitest';
import {
  allPages,
  commitOf,
  delivery,
  find,
  idsOf,
  MINUTE,
  NOON,
  open,
  put,
  summary,
  write,
} from './fixtures.js';

export function describeLog(newPlace) {
  describe('the log', () => {
    async function withTraffic() {
      const store = await open(await newPlace());
      const messages = [
        { controlId: 'A', orderIds: ['o1'] },
        {
          controlId: 'B',
          orderIds: ['o1', 'o2'],
          application: 'LAB',
          type: 'ORU^R01',
          receivedAt: NOON + 6 * MINUTE,
        },
        { controlId: 'A', outcome: 'flagged', receivedAt: NOON + 1000 },
        {
          controlId: 'C',
          outcome: 'refused',
          facility: 'SOUTH',
          type: 'ORMX',
          receivedAt: NOON + 7 * MINUTE,
        },
        { controlId: 'D', receivedAt: NOON + 8 * MINUTE },
      ];
      await Promise.all(messages.slice(0, 3).map((message) => store.commit(commitOf({ message }))));
      for (const message of messages.slice(3)) await store.commit(commitOf({ message }));
      return store;
    }

    it('lists messages by each filter, without their bodies', async () => {
      const store = await withTraffic();
      const list = async (filter) =>
        idsOf(await allPages((cursor) => store.log.list({ ...filter, limit: 2, cursor })));
      expect(await list({})).toEqual([5, 4, 3, 2, 1]);
      expect(await list({ oldestFirst: true })).toEqual([1, 2, 3, 4, 5]);
      expect(await list({ application: 'WARD', facility: 'NORTH' })).toEqual([5, 3, 1]);
      expect(await list({ application: 'WARD' })).toEqual([5, 4, 3, 1]);
      expect(await list({ facility: 'SOUTH' })).toEqual([4]);
      expect(await list({ application: 'NOBODY' })).toEqual([]);
      expect(await list({ type: 'ORM' })).toEqual([5, 3, 1]);
      expect(await list({ type: 'ORU^R01' })).toEqual([2]);
      expect(await list({ outcome: 'refused' })).toEqual([4]);
      expect(await list({ outcome: 'accepted' })).toEqual([5, 2, 1]);
      expect(await list({ orderId: 'o1' })).toEqual([2, 1]);
      expect(await list({ controlId: 'A' })).toEqual([3, 1]);
      expect(await list({ since: NOON + 1000, before: NOON + 7 * MINUTE })).toEqual([3, 2]);
      expect(await list({ since: NOON + 9 * MINUTE })).toEqual([]);
      const [newest] = (await store.log.list()).items;
      expect(newest).toMatchObject({ size: 20, controlId: 'D' });
      expect(newest).not.toHaveProperty('bytes');
    });

    it('lets a flagged or refused message be resolved, once', async () => {
      const store = await withTraffic();
      expect(await store.log.unresolved()).toEqual({ flagged: 1, refused: 1 });
      expect(await store.log.resolve(3, 'dismissed')).toBe(true);
      expect(await store.log.resolve(3, 'retried')).toBe(false);
      expect(await store.log.resolve(1, 'dismissed')).toBe(false);
      expect((await store.message(3)).resolution).toBe('dismissed');
      expect(idsOf(await store.log.list({ unresolved: true }))).toEqual([4]);
      expect(await store.log.unresolved()).toEqual({ flagged: 0, refused: 1 });
    });

    it("counts one sender's traffic, and takes no retry for that sender's activity", async () => {
      const store = await withTraffic();
      expect(
        await store.log.traffic({ since: NOON }, 5, { application: 'WARD', facility: 'NORTH' }),
      ).toEqual([
        { at: NOON, outcome: 'accepted', count: 1 },
        { at: NOON, outcome: 'flagged', count: 1 },
        { at: NOON + 5 * MINUTE, outcome: 'accepted', count: 1 },
      ]);
      const before = await store.log.senders();
      await store.commit(commitOf({ message: { isRetry: true, receivedAt: NOON + 60 * MINUTE } }));
      expect(await store.log.senders()).toEqual(before);
      expect(await store.log.bounds()).toEqual({ lastId: 6, prunedUpTo: 0 });
    });

    it("keeps rules' verdicts, through a revision that gives none", async () => {
      const store = await withTraffic();
      const ruleVerdicts = [{ order: 0, status: 'rejected', description: 'Duplicate test' }];
      const messageId = await store.commit(commitOf({ message: { ruleVerdicts } }));
      const verdict = { outcome: 'flagged', problems: [], orderIds: [] };
      await store.commit({ messageId, verdict, entries: [], resources: [] });
      expect((await store.log.list({ withRuleVerdicts: true })).items).toMatchObject([
        { id: messageId, ruleVerdicts },
      ]);
    });

    it('counts traffic by bucket and outcome, and knows each sender', async () => {
      const store = await withTraffic();
      expect(await store.log.traffic({ since: NOON }, 5)).toEqual([
        { at: NOON, outcome: 'accepted', count: 1 },
        { at: NOON, outcome: 'flagged', count: 1 },
        { at: NOON + 5 * MINUTE, outcome: 'accepted', count: 2 },
        { at: NOON + 5 * MINUTE, outcome: 'refused', count: 1 },
      ]);
      expect(await store.log.traffic({ before: NOON }, 5)).toEqual([]);
      expect(await store.log.senders()).toEqual([
        {
          application: 'LAB',
          facility: 'NORTH',
          messages: 1,
          lastMessageId: 2,
          lastReceivedAt: NOON + 6 * MINUTE,
        },
        {
          application: 'WARD',
          facility: 'NORTH',
          messages: 3,
          lastMessageId: 5,
          lastReceivedAt: NOON + 8 * MINUTE,
        },
        {
          application: 'WARD',
          facility: 'SOUTH',
          messages: 1,
          lastMessageId: 4,
          lastReceivedAt: NOON + 7 * MINUTE,
        },
      ]);
    });
  });

  describe('pruning', () => {
    it('deletes old messages but keeps resources, and all that still needs attention', async () => {
      const store = await open(await newPlace());
      await store.commit(commitOf({ message: { outcome: 'flagged' } }));
      await store.commit(commitOf({ deliveries: [delivery('d', ['o1'])] }));
      await store.commit(commitOf({ message: { receivedAt: NOON + 1 } }));
      await store.commit(commitOf({ resources: [write('Order/o1')], messageKeys: ['key'] }));
      await Promise.all(Array.from({ length: 250 }, () => store.commit(commitOf())));

      expect(await store.log.prune(NOON + 1, AbortSignal.abort())).toBe(0);
      expect(await store.log.prune(NOON + 1)).toBe(251);
      expect(idsOf(await store.log.list())).toEqual([3, 2, 1]);
      expect(await store.log.bounds()).toEqual({ lastId: 254, prunedUpTo: 254 });
      expect(await store.read('Order', 'o1')).toMatchObject({ messageId: 4 });

      const [claim] = await store.outbox.claim('lab', 1, MINUTE);
      await store.outbox.dead(claim, 'refused');
      expect(await store.log.prune(NOON + 1)).toBe(0);
      await store.outbox.dismiss(claim.id);
      await store.log.resolve(1, 'dismissed');
      expect(await store.log.prune(NOON + 1)).toBe(2);
      expect(await store.outbox.get(claim.id)).toBeUndefined();
      // The key is free again, and no id is given twice.
      expect(await store.commit(commitOf({ messageKeys: ['key'] }))).toBe(255);
    });
  });

  describe('order summaries', () => {
    async function withOrders() {
      const store = await open(await newPlace());
      await put(
        store,
        write('Patient/p1', {
          identifier: [{ value: 'MRN1' }],
          name: [{ family: ['Berg'], given: ['Åsa'] }],
        }),
        write('Patient/p2', {
          identifier: [{ value: 'MRN2' }, { value: 'SSN2' }],
          name: [{ family: ['Berg'], given: ['Ola'] }],
        }),
      );
      const orders = [
        summary('a', { orderedAt: NOON + 2 }),
        summary('b', { patientId: 'p2', fillerNumber: 'F-1', status: 'completed', answered: true }),
        summary('c'),
      ];
      await store.commit(commitOf({ orders }));
      const list = async (filter) =>
        idsOf(await allPages((cursor) => store.orders.list({ ...filter, limit: 1, cursor }))).join(
          '',
        );
      return { store, list };
    }

    it('are found by number, patient, status and date', async () => {
      const { store, list } = await withOrders();
      expect(await list({})).toBe('acb');
      expect(await list({ oldestFirst: true })).toBe('bca');
      expect(await list({ number: 'F-1' })).toBe('b');
      for (const patient of ['p2', 'SSN2', 'berg, o']) expect(await list({ patient })).toBe('b');
      expect(await list({ patient: 'Ber', status: 'pending' })).toBe('ac');
      for (const text of ['b', 'P-b', 'MRN2', 'ola'])
        expect(await list({ text, answered: true })).toBe('b');
      expect(await list({ text: ' ' })).toBe('');
      expect(await list({ status: 'completed' })).toBe('b');
      expect(await list({ since: NOON + 1 })).toBe('a');
      expect(await list({ answered: false, before: NOON + 1 })).toBe('c');
      expect(await store.orders.count({ answered: false })).toBe(2);
    });

    it('are found by any number in any case, and by any name that the patient has had', async () => {
      const { store, list } = await withOrders();
      const named = (family, version) =>
        write('Patient/p2', { name: [{ family: [family], given: ['Søren'] }] }, version);
      const orders = [
        summary('b', { patientId: 'p2', fillerNumber: 'F-1', otherNumbers: ['Ref-7'] }),
      ];
      await Promise.all([put(store, named('O’Brien', 2)), put(store, named('Sjöberg-Lund', 3))]);
      await store.commit(commitOf({ orders }));
      for (const text of [
        'f-1',
        'REF-7',
        'mrn2',
        'berg ola',
        'obrien',
        "O'Brien",
        'sjoberg soren',
        'lund',
        'sjoberglund',
      ])
        expect(await list({ text }), text).toBe('b');
      expect(await list({ text: "'" })).toBe('');
      expect(await find(store, 'Patient?name=obrien')).toEqual([]);
    });

    it('are replaced, and removed when orders merge', async () => {
      const { store, list } = await withOrders();
      const changed = summary('a', { placerNumber: 'P-c', status: 'accepted', answered: true });
      await store.commit(commitOf({ orders: [changed, summary('c', { removed: true })] }));
      expect(await store.orders.get(['a', 'c'])).toEqual(new Map([['a', changed]]));
      expect(await list({ number: 'P-a' })).toBe('');
      expect(await list({ number: 'P-c' })).toBe('a');
      expect(await store.orders.count()).toBe(2);
    });
  });

  describe('the audit log', () => {
    it('finds events by any of their patients and orders', async () => {
      const { audit } = await open(await newPlace());
      const events = [['p1', 'o1'], ['p1', 'p2'], ['o2']].map((subjects) => ({
        at: NOON,
        actor: 'ward-app',
        action: 'search',
        target: 'Task',
        subjects,
      }));
      for (const event of events) await audit.append(event);
      const found = async (...subjects) => (await audit.list({ subjects })).items;
      expect(await found('p1')).toEqual([events[1], events[0]]);
      expect(await found('o1', 'o2', 'p3')).toEqual([events[2], events[0]]);
      expect(await found()).toEqual([]);
    });

    it('lists events newest first', async () => {
      const { audit } = await open(await newPlace());
      const events = ['read', 'dismiss', 'read'].map((action, n) => ({
        at: NOON + n,
        actor: 'console',
        action,
        target: `message/${n}`,
      }));
      await Promise.all(events.map((event) => audit.append(event)));
      expect((await allPages((cursor) => audit.list({ limit: 2, cursor }))).items).toEqual(
        events.toReversed(),
      );
      expect((await audit.list({ action: 'read', since: NOON + 1 })).items).toEqual([events[2]]);
    });
  });
}
