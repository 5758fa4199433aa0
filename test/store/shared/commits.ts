import { describe, expect, it } from 'vitest';
import { packAhead } from '../../../src/store/packs.js';
import { BridgeError } from '../../../src/common/problem.js';
import {
  allPages,
  commitOf,
  delivery,
  find,
  idsOf,
  open,
  put,
  record,
  summary,
  tick,
  write,
} from './fixtures.js';

const entry = (key, version, value = 'v') => ({ key, version, value });

export function describeCommits(newPlace) {
  describe('opening', () => {
    it('remembers its release, adopts it when none is given, and refuses another', async () => {
      const place = await newPlace();
      await (await open({ ...place, release: 'r4' })).close();
      await expect(open({ ...place, release: 'dstu2' })).rejects.toThrow(
        /holds FHIR r4, not dstu2; use --fhir r4, .*orderbridge replay/,
      );
      expect((await open(place)).release).toBe('r4');
    });

    it("does not make a store for an operator's command", async () => {
      await expect(open({ ...(await newPlace()), secondary: true })).rejects.toThrow(/no store in/);
    });

    it('finishes the commits that are under way when it is closed, and takes no more', async () => {
      const place = await newPlace();
      const store = await open(place);
      const underWay = store.commit(commitOf());
      await store.close();
      expect(await underWay).toBe(1);
      await expect(store.commit(commitOf())).rejects.toThrow('the store is closed');
      expect((await store.health()).ok).toBe(false);
      expect(await (await open(place)).commit(commitOf())).toBe(2);
    });
  });

  describe('a commit', () => {
    it('keeps a message byte for byte, with its replies and problems', async () => {
      const store = await open(await newPlace());
      const problem = { code: 102, reason: 'not a date', location: { segment: 'OBX', field: 14 } };
      const message = record({
        bytes: Buffer.from(Array.from({ length: 256 }, (_, byte) => byte)),
        replies: [Buffer.from('one'), Buffer.alloc(0), Buffer.from('three')],
        orderIds: ['o1', 'o2'],
        problems: [new BridgeError(problem.code, problem.reason, problem.location)],
      });
      const id = await store.commit(commitOf({ message }));
      expect(await store.message(id)).toEqual({ ...message, id, problems: [problem] });
      const empty = await store.commit(commitOf({ message: { bytes: new Uint8Array() } }));
      expect((await store.message(empty)).bytes).toHaveLength(0);
      expect(await store.message(99)).toBeUndefined();
      expect(await store.message(NaN)).toBeUndefined();
    });

    it.each([
      ['SQL', "'); DROP TABLE messages; -- ? $1 IN (?...)"],
      ['NUL and non-characters', 'a\0b\uffff0\uffff1😀'],
      ['great length', Array.from({ length: 3000 }, (_, n) => (n * 7919).toString(36)).join('')],
    ])('takes text with %s anywhere', async (_, text) => {
      const store = await open(await newPlace());
      const id = await store.commit(
        commitOf({
          message: { application: text, facility: text, controlId: text, source: text },
          messageKeys: [text],
          entries: [entry(text, 1, text)],
          resources: [
            write('Patient/p1', { identifier: [{ system: text, value: text }], name: [{ text }] }),
          ],
          orders: [summary('o1', { placerNumber: text, patientName: text })],
        }),
      );
      expect(await store.messageByKey(text)).toMatchObject({
        id,
        source: text,
        controlId: text.slice(0, 250),
      });
      expect(await store.commit(commitOf({ messageKeys: [text] }))).toBe('conflict');
      expect(await store.entries([text])).toEqual(new Map([[text, entry(text, 1, text)]]));
      expect(idsOf(await store.log.list({ controlId: text }))).toEqual([id]);
      expect(idsOf(await store.orders.list({ number: text }))).toEqual(['o1']);
      expect(await find(store, `Patient?identifier=${encodeURIComponent(text)}`)).toEqual(['p1']);
      expect(await find(store, `Patient?identifier=${encodeURIComponent(text)}x`)).toEqual([]);
    });

    it.each([
      ['an entry that another made', { entries: [entry('new', 1), entry('taken', 1)] }],
      ['an entry that is not there', { entries: [entry('new', 1), entry('absent', 2)] }],
      ['a resource that has moved on', { resources: [write('Order/new'), write('Order/taken')] }],
      ['a key that is taken', { messageKeys: ['new', 'taken'] }],
    ])('writes nothing when it conflicts over %s', async (_, changes) => {
      const store = await open(await newPlace());
      await store.commit(
        commitOf({
          entries: [entry('taken', 1)],
          resources: [write('Order/taken')],
          messageKeys: ['taken'],
        }),
      );
      const others = { orders: [summary('new')], deliveries: [delivery('d', ['new'])] };
      const whole = {
        entries: [entry('new', 1)],
        resources: [write('Order/new')],
        messageKeys: ['new'],
      };
      expect(await store.commit(commitOf({ ...others, ...whole, ...changes }))).toBe('conflict');
      expect(idsOf(await store.log.list())).toEqual([1]);
      expect(await store.entries(['new'])).toEqual(new Map());
      expect(await store.read('Order', 'new')).toBeUndefined();
      expect(await store.messageByKey('new')).toBeUndefined();
      expect(await store.orders.count()).toBe(0);
      expect(await store.outbox.backlog()).toEqual([]);
    });

    it('is judged against those called before it, and a conflict harms no other', async () => {
      const store = await open(await newPlace());
      const status = (orderStatus, version) =>
        put(store, write('OrderResponse/r', { orderStatus }, version));
      const results = await Promise.all([
        status('pending', 1),
        status('error', 1),
        status('accepted', 2),
        status('completed', 3),
      ]);
      expect(results).toEqual([1, 'conflict', 2, 3]);
      expect(await find(store, 'OrderResponse?code=pending,error,accepted')).toEqual([]);
      expect(await find(store, 'OrderResponse?code=completed')).toEqual(['r']);
    });

    it('fails alone when the database refuses it', async () => {
      const store = await open(await newPlace());
      const commits = [commitOf(), commitOf({ message: { peer: null } }), commitOf()];
      const results = await Promise.allSettled(commits.map((commit) => store.commit(commit)));
      const [first, refused, last] = results.map(({ value }) => value);
      expect(refused).toBeUndefined();
      expect(idsOf(await store.log.list({ oldestFirst: true }))).toEqual([first, last]);
      expect(results[1].reason).toBeInstanceOf(BridgeError);
      expect(await store.health()).toEqual({ ok: true });
    });

    it('is refused if it writes one resource twice', async () => {
      const store = await open(await newPlace());
      await expect(put(store, write('Order/a'), write('Order/a'))).rejects.toThrow(/twice/);
    });

    it('loses no update when two processes race for one entry', async () => {
      const place = await newPlace();
      const stores = [await open(place), await open({ ...place, secondary: true })];
      async function count(store) {
        for (;;) {
          const seen = (await store.entries(['n'])).get('n') ?? entry('n', 0, '0');
          const entries = [entry('n', seen.version + 1, String(Number(seen.value) + 1))];
          if ((await store.commit(commitOf({ entries }))) !== 'conflict') return;
        }
      }
      await Promise.all(Array.from({ length: 20 }, (_, n) => count(stores[n % 2])));
      expect((await stores[0].entries(['n'])).get('n').value).toBe('20');
      expect((await stores[1].log.list()).items).toHaveLength(20);
    });

    it('may hold entries alone', async () => {
      const store = await open(await newPlace());
      expect(await store.commit({ entries: [entry('replay', 1, '17')] })).toBe(0);
      expect((await store.entries(['replay'])).get('replay').value).toBe('17');
      expect((await store.log.list()).items).toEqual([]);
    });

    it('may be made on behalf of a logged message, and change its verdict', async () => {
      const store = await open(await newPlace());
      const messageId = await store.commit(
        commitOf({ message: { outcome: 'refused', orderIds: ['old'] }, messageKeys: ['first'] }),
      );
      const verdict = { outcome: 'accepted', problems: [], orderIds: ['o1'] };
      const revision = {
        messageId,
        verdict,
        entries: [],
        resources: [write('Order/o1')],
        messageKeys: ['first', 'second'],
      };
      expect(await store.commit(revision)).toBe(messageId);
      expect(await store.messageByKey('second')).toMatchObject({ id: messageId, ...verdict });
      expect(await store.writtenBy(messageId)).toMatchObject([{ type: 'Order', id: 'o1' }]);
      expect(idsOf(await store.log.list({ orderId: 'o1' }))).toEqual([messageId]);
      expect(idsOf(await store.log.list({ orderId: 'old' }))).toEqual([]);
      await expect(store.commit({ messageId: 99, entries: [], resources: [] })).rejects.toThrow(
        'message 99 is not in the log',
      );
    });
  });

  describe('a resource', () => {
    async function withHistory() {
      const store = await open(await newPlace());
      await put(store, write('Order/a', { identifier: [{ value: '1' }] }), write('Patient/a'));
      await put(store, write('Order/b'));
      await tick();
      await put(store, write('Order/a', { identifier: [{ value: '2' }] }, 2));
      await put(store, { type: 'Order', id: 'a', version: 3 });
      return store;
    }
    const versionsOf = ({ items }) =>
      items.map(({ type, id, version }) => `${type}/${id}/${version}`);

    it('keeps its text exactly', async () => {
      const store = await open(await newPlace());
      const json = '{"resourceType":"Observation","id":"x", "valueQuantity":{"value":1.50}}';
      await put(store, {
        type: 'Observation',
        id: 'x',
        version: 1,
        content: { resource: JSON.parse(json), json },
      });
      expect(await store.read('Observation', 'x')).toMatchObject({
        json,
        version: 1,
        messageId: 1,
      });
    });

    it('keeps its text and is found among thousands of any length, packed ahead or not', async () => {
      const store = await open(await newPlace());
      const writes = Array.from({ length: 2500 }, (_, n) =>
        write(`Observation/0123456789abcdef0123-o${n}`, {
          identifier: [{ value: `v${n}` }],
          comments: 'é'.repeat(n % 700 === 0 ? n * 200 : n % 50),
        }),
      );
      const ahead = packAhead(writes.map(({ content }) => content));
      const mixed = writes.map((each, n) => (n % 3 ? { ...each, content: ahead[n] } : each));
      const [, messageId] = await Promise.all([put(store, write('Order/a')), put(store, ...mixed)]);
      const textsOf = (resources) => resources.map(({ id, json }) => ({ id, json }));
      const expected = writes.map(({ id, content }) => ({ id, json: content.json }));
      expect(textsOf(await store.writtenBy(messageId))).toEqual(expected);
      expect(await store.read('Observation', writes[2100].id)).toMatchObject(expected[2100]);
      expect(await find(store, 'Observation?identifier=v1,v2499')).toEqual([
        writes[1].id,
        writes[2499].id,
      ]);
      expect(await put(store, writes[2499])).toBe('conflict');
    });

    it('is found by the value that it has, as values come and go', async () => {
      const store = await open(await newPlace());
      const values = ['one', 'half \ud800', 'half \udc00', 'two', 'one'];
      for (const [at, value] of values.entries()) {
        await put(store, write('Order/a', { identifier: [{ value }] }, at + 1));
        await put(store, write(`Order/b${at}`, { identifier: [{ value: `b${at}` }] }));
        expect(await find(store, `Order?identifier=${value},b${at}`)).toEqual(['a', `b${at}`]);
      }
      expect(await find(store, 'Order?identifier=two')).toEqual([]);
    });

    it('is read by several at once, each getting only what it asked for', async () => {
      const store = await withHistory();
      const asked = [['Order/b'], ['Patient/a', 'Order/b', 'Order/c'], []];
      const found = await Promise.all(asked.map((references) => store.resources(references)));
      expect(found.map((each) => [...each.keys()])).toEqual([
        ['Order/b'],
        ['Patient/a', 'Order/b'],
        [],
      ]);
    });

    it('keeps every version, and a deletion as one with no text', async () => {
      const store = await withHistory();
      expect((await store.vread('Order', 'a', 1)).json).toContain('"1"');
      expect((await store.vread('Order', 'a', 2)).json).toContain('"2"');
      expect(await store.vread('Order', 'a', 4)).toBeUndefined();
      expect(await store.read('Order', 'a')).toEqual({
        type: 'Order',
        id: 'a',
        version: 3,
        messageId: 4,
        updatedAt: expect.any(Number),
      });
      expect([...(await store.resources(['Patient/a', 'Patient/b'])).keys()]).toEqual([
        'Patient/a',
      ]);
    });

    it('is not found while it is deleted, and is again when it comes back', async () => {
      const store = await withHistory();
      expect(await find(store, 'Order')).toEqual(['b']);
      expect(await find(store, 'Order?_id=a')).toEqual([]);
      await put(store, write('Order/a', { identifier: [{ value: '3' }] }, 4));
      expect(await find(store, 'Order?identifier=1,2')).toEqual([]);
      expect(await find(store, 'Order?identifier=3')).toEqual(['a']);
    });

    it('has a history, as its type and the store do, newest first', async () => {
      const store = await withHistory();
      const history = async (filter) =>
        versionsOf(await allPages((cursor) => store.history({ ...filter, limit: 2, cursor })));
      expect(await history({ type: 'Order', id: 'a' })).toEqual([
        'Order/a/3',
        'Order/a/2',
        'Order/a/1',
      ]);
      expect(await history({ type: 'Order' })).toEqual([
        'Order/a/3',
        'Order/a/2',
        'Order/b/1',
        'Order/a/1',
      ]);
      expect(await history({})).toHaveLength(5);
      const { updatedAt } = await store.vread('Order', 'a', 2);
      expect(await history({ since: updatedAt })).toEqual(['Order/a/3', 'Order/a/2']);
      expect(await history({ since: updatedAt + 1e9 })).toEqual([]);
    });

    it('is listed without its text among those of its order', async () => {
      const store = await open(await newPlace());
      const [order, other] = ['0123456789abcdef0123', '0123456789abcdef0124'];
      const own = [
        write(`Order/${order}`),
        write(`Observation/${order}-o1`),
        write(`Observation/${order}-o2`),
      ];
      await put(
        store,
        ...own,
        write(`Order/${other}`, { detail: [{ reference: `Order/${order}` }] }),
      );
      await put(store, { type: 'Observation', id: `${order}-o1`, version: 2 });
      expect(await store.ownedBy([order])).toMatchObject(
        [own[0], own[2]].map(({ type, id, content }) => ({ type, id, size: content.json.length })),
      );
    });

    it('can be traced to its messages, and they to it', async () => {
      const store = await withHistory();
      expect(idsOf(await store.log.list({ resource: 'Order/a' }))).toEqual([4, 3, 1]);
      expect(versionsOf({ items: await store.writtenBy(1) })).toEqual(['Order/a/1', 'Patient/a/1']);
    });
  });
}
