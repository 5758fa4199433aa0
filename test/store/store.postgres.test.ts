import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { moveStore } from '../../src/store/move.js';
import { CONTENT_TABLES } from '../../src/store/sql/schema.js';
import { startPostgres } from '../support/postgres-server.js';
import {
  commitOf,
  delivery,
  find,
  MINUTE,
  open,
  put,
  scratchFolder,
  summary,
  write,
} from './shared/fixtures.js';
import { describeStore } from './shared/suite.js';

let server;
beforeAll(async () => {
  server = await startPostgres();
});
afterAll(() => server?.close());

const newPlace = async () => ({ database: await server.createDatabase() });

async function query({ database }, text) {
  const client = await server.connect(database);
  return (await client.query(text).finally(() => client.end())).rows;
}

describeStore(newPlace);

describe('PostgreSQL', () => {
  it('is set up once when nodes start together', async () => {
    const place = await newPlace();
    const nodes = await Promise.all([1, 2, 3, 4].map(() => open(place)));
    const ids = await Promise.all(nodes.map((node) => node.commit(commitOf())));
    expect(ids.toSorted()).toEqual([1, 2, 3, 4]);
  });

  it('takes a message that two nodes get at once only once, whatever its default isolation', async () => {
    const place = await newPlace();
    const name = new URL(place.database).pathname.slice(1);
    await query(
      place,
      `ALTER DATABASE ${name} SET default_transaction_isolation = 'repeatable read'`,
    );
    const nodes = [await open(place), await open(place)];
    for (let n = 1; n <= 10; n++) {
      const results = await Promise.all(
        nodes.map((node) => node.commit(commitOf({ messageKeys: [`key${n}`] }))),
      );
      expect(results.toSorted()).toEqual([n, 'conflict']);
    }
  });

  it('is refused if its format is newer, or it cannot hold all text', async () => {
    const place = await newPlace();
    await open(place);
    await query(place, 'UPDATE orderbridge.store SET format = 99');
    await expect(open(place)).rejects.toThrow(/has format 99/);
    const database = await server.createDatabase("ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0");
    await expect(open({ database })).rejects.toThrow(/encoding LATIN1/);
  });

  it('is named without its password when it cannot be opened', async () => {
    const { database } = await newPlace();
    const error = await open({
      database: database.replace('made-up-password', 'wrong-secret'),
    }).catch((error) => error);
    expect(error.message).toMatch(
      /^postgres:\/\/127.0.0.1:\d+\/test\d+ cannot be opened: password/,
    );
    expect(error.message).not.toContain('wrong-secret');
    await expect(open({ database: 'orders.db' })).rejects.toThrow(/must be a URL/);
  });

  it('gives 207 while it is away, and the store recovers unaided', async () => {
    const store = await open(await newPlace());
    await put(store, write('Order/a'));
    await store.read('Order', 'a');
    await server.stop();
    try {
      await expect(store.commit(commitOf())).rejects.toMatchObject({ code: 207 });
      await expect(store.read('Order', 'a')).rejects.toMatchObject({ code: 207 });
      expect((await store.health()).ok).toBe(false);
    } finally {
      await server.start();
    }
    expect(await store.health()).toEqual({ ok: true });
    expect(await store.commit(commitOf())).toBe(2);
    expect(await find(store, 'Order')).toEqual(['a']);
  });
});

describe('moving an embedded store', () => {
  const RESULT = 'Observation/0123456789abcdef0123-o0123456789abcd';

  async function embedded() {
    const data = scratchFolder();
    const store = await open({ data, release: 'r4' });
    const observations = Array.from({ length: 2500 }, (_, n) => write(`Observation/x${n}`));
    const changes = {
      messageKeys: ['key'],
      entries: [{ key: 'k', version: 1, value: 'a\0b' }],
      orders: [summary('o1')],
    };
    await store.commit(
      commitOf({
        ...changes,
        resources: observations,
        deliveries: [delivery('d1', ['o1']), delivery('d2', ['o1'])],
      }),
    );
    await put(store, write('Observation/x0', { identifier: [{ value: '7' }] }, 2), write(RESULT));
    await store.audit.append({ at: 1, actor: 'console', action: 'read', target: 'message/1' });
    return { data, store };
  }

  const contentOf = (store) =>
    Promise.all([
      store.messageByKey('key'),
      store.entries(['k']),
      store.resources([RESULT]),
      store.history({ limit: 3000 }),
      store.orders.list({ number: 'P-o1' }),
      store.outbox.get(2),
      store.outbox.backlog(),
      store.log.traffic({}, 1),
      store.log.senders(),
      store.audit.list(),
    ]);

  it('brings all of it, and work goes on where it stopped', async () => {
    const [{ data, store }, place] = [await embedded(), await newPlace()];
    const before = await contentOf(store);
    await store.close();
    const counts = {};
    await moveStore(data, place.database, (table, rows) => (counts[table] = rows));
    expect(counts).toMatchObject({ messages: 2, resources: 2501, versions: 2502 });

    const moved = await open(place);
    expect(moved.release).toBe('r4');
    expect(await contentOf(moved)).toEqual(before);
    expect(await find(moved, 'Observation?identifier=7')).toEqual(['x0']);
    expect(await put(moved, write('Observation/x0', {}, 3))).toBe(3);
    expect(await moved.outbox.claim('lab', 5, MINUTE)).toMatchObject([{ controlId: 'd1' }]);
  });

  it('knows every table', async () => {
    const place = await newPlace();
    await open(place);
    const tables = await query(
      place,
      "SELECT tablename FROM pg_tables WHERE schemaname = 'orderbridge'",
    );
    expect(tables.map(({ tablename }) => tablename).sort()).toEqual(
      [...CONTENT_TABLES, 'store', 'probe'].sort(),
    );
  });

  it('is refused while a bridge runs, from an empty folder, and into a store with content', async () => {
    const [{ data, store }, place] = [await embedded(), await newPlace()];
    const move = (folder) => moveStore(folder, place.database, () => {});
    await expect(move(data)).rejects.toThrow(/in use by another/);
    await expect(move(scratchFolder())).rejects.toThrow(/no store in/);
    await store.close();
    await (await open({ ...place, release: 'r4' })).commit(commitOf());
    await expect(move(data)).rejects.toThrow(/not empty/);
  });

  it('leaves the database empty if it is cut short', async () => {
    const [{ data, store }, place] = [await embedded(), await newPlace()];
    await store.close();
    const cut = (table) => {
      if (table === 'versions') throw new Error('cut short');
    };
    await expect(moveStore(data, place.database, cut)).rejects.toThrow('cut short');
    expect(await query(place, 'SELECT * FROM orderbridge.messages')).toEqual([]);
  });
});
