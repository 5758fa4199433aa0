import { describe, expect, it } from 'vitest';
import { allPages, commitOf, find, idsOf, open, put, queryOf, ref, write } from './fixtures.js';

const ORDER = '0123456789abcdef0123';
const COUNT = 6100;

/** With the results beside it, it has more terms than one slice takes. */
const report = write(`DiagnosticReport/${ORDER}-d`, {
  result: Array.from({ length: COUNT }, (_, n) => ref(`Observation/${ORDER}-o${n}`)),
});

const results = (status, version) =>
  Array.from({ length: COUNT }, (_, n) =>
    write(`Observation/${ORDER}-o${n}`, { status, subject: ref('Patient/p') }, version),
  );

export function describeLarge(newPlace) {
  describe('a large commit', () => {
    it('lets unrelated commits by, keeps related ones behind it, and is seen whole or not at all', async () => {
      const store = await open(await newPlace());
      const count = async (search) =>
        (await store.search(queryOf('dstu2', `Observation?_count=0&${search}`), { total: true }))
          .total;
      const ended = [];
      const noted = (name, commit) =>
        commit.then((result) => void ended.push(`${name} ${result > 0}`));
      const commits = Promise.all([
        noted('large', put(store, report, ...results('preliminary', 1))),
        noted(
          'related',
          put(
            store,
            write(
              `Observation/${ORDER}-o0`,
              { status: 'preliminary', subject: ref('Patient/p') },
              2,
            ),
          ),
        ),
        noted('unrelated', put(store, write('Order/small'))),
      ]);
      const listedEarly = [];
      for (let n = 0; ended.length < 3; n++) {
        await put(store, write(`Order/n${n}`));
        const [newest] = idsOf(await store.history({ limit: 1 }));
        const visible = await count('patient=p');
        expect([0, COUNT]).toContain(visible);
        if (visible === 0) listedEarly.push(newest);
      }
      await commits;
      // What history listed before the large commit landed must be older than it, or a poller would skip it.
      const history = idsOf(await allPages((cursor) => store.history({ limit: 5000, cursor })));
      const newer = history.slice(0, history.indexOf(`${ORDER}-o1`));
      expect(newer.filter((id) => listedEarly.includes(id))).toEqual([]);
      expect(ended).toEqual(['unrelated true', 'large true', 'related true']);

      expect(
        await find(store, `DiagnosticReport?result=${ORDER}-o0&result=${ORDER}-o${COUNT - 1}`),
      ).toHaveLength(1);

      const corrected = results('final', 2).slice(1);
      let result;
      void put(store, ...corrected).then((id) => (result = id));
      while (result === undefined) expect([0, COUNT - 1]).toContain(await count('status=final'));
      expect([await count('status=final'), await count('status=preliminary')]).toEqual([
        COUNT - 1,
        1,
      ]);
      expect(await put(store, ...corrected)).toBe('conflict');
    });

    it('conflicts, and leaves nothing to be seen, if another process gets to its entry first', async () => {
      const place = await newPlace();
      const [store, other] = [await open(place), await open({ ...place, secondary: true })];
      await other.health();
      const entries = [{ key: 'k', version: 1, value: '' }];
      const [large, small] = await Promise.all([
        store.commit(commitOf({ entries, resources: results('final', 1) })),
        other.commit(commitOf({ entries })),
      ]);
      expect([large, small].filter((result) => result === 'conflict')).toHaveLength(1);
      const expected = large === 'conflict' ? 0 : 1;
      expect(await find(store, 'Observation?status=final&_count=1')).toHaveLength(expected);
      expect((await store.history({ limit: 1 })).items).toHaveLength(expected);
    });
  });

  describe('a page of large resources', () => {
    it('ends early, and its links lead through all of them', async () => {
      const store = await open(await newPlace());
      const megabytes = [3, 3, 3, 9, 0];
      for (const [n, size] of megabytes.entries())
        await put(store, write(`Observation/x${n}`, { comments: 'x'.repeat(size * 1024 * 1024) }));
      async function pagesOf(read) {
        const pages = [];
        await allPages(async (cursor) => {
          const page = await read(cursor);
          pages.push(idsOf(page).join(' '));
          return page;
        });
        return pages;
      }
      const query = queryOf('dstu2', 'Observation');
      expect(await pagesOf((cursor) => store.search(query, { cursor }))).toEqual([
        'x0 x1',
        'x2',
        'x3',
        'x4',
      ]);
      expect(await pagesOf((cursor) => store.history({ cursor }))).toEqual([
        'x4',
        'x3',
        'x2 x1',
        'x0',
      ]);
      expect((await store.search(query, { total: true })).total).toBe(5);
    });
  });
}
