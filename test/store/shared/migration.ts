import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { checkStore, readExpected } from '../../../scripts/released/check.js';
import { checkBridge } from '../../../src/app/check.js';
import { settingsOf } from '../../../src/app/settings.js';
import { startBridge } from '../../../src/index.js';
import { openStore } from '../../../src/store/open.js';
import { commitOf, find, idsOf, open } from './fixtures.js';

/** A store of format 1, made by release 0.1.0 with scripts/released/make-fixture.js. */
export const released = (kind) => join(import.meta.dirname, `../released/r4.${kind}.gz`);

const quiet = { onMigration() {} };

/** What both databases must do. `oldPlace` gives a new copy of the store; `execute` runs SQL in it as format 1 would. */
export function describeMigration(oldPlace, execute) {
  const expectWhole = async (place) =>
    expect(
      await checkStore({ startBridge, openStore }, place, readExpected(released('json'))),
    ).toEqual({
      versions: 39,
      messages: 10,
      resent: 6,
      deliveries: 7,
    });

  describe('a store of format 1', () => {
    it('opens whole, knows resends and sends its waiting deliveries', async () => {
      await expectWhole(await oldPlace());
    });

    it('loses nothing when its migration is cut short after each step', async () => {
      const place = await oldPlace();
      let cuts = 0;
      const onMigration = ({ percent }) => {
        if (percent > 0 && percent < 100) throw new Error('cut short');
      };
      for (; ; cuts++) {
        const outcome = await openStore({ ...place, onMigration }).catch((error) => error);
        if (!(outcome instanceof Error)) {
          await outcome.close();
          break;
        }
        expect(outcome.message).toContain('cut short');
      }
      expect(cuts).toBeGreaterThanOrEqual(8);
      await expectWhole(place);
    });

    it('reports its progress, and is then found by what format 2 indexes', async () => {
      const percents = [];
      const store = await open({
        ...(await oldPlace()),
        onMigration: ({ percent }) => percents.push(percent),
      });
      expect([percents[0], percents.at(-1)]).toEqual([0, 100]);
      expect(percents.length).toBeGreaterThan(5);
      expect(percents).toEqual(percents.toSorted((a, b) => a - b));

      const placers = async (text) =>
        (await store.orders.list({ text })).items.map(({ placerNumber }) => placerNumber);
      for (const text of ['REF-7', 'PL-1', 'sjoberg', 'MRN-1'])
        expect(await placers(text), text).toEqual(['pl-1']);
      expect(await placers('obrien')).toEqual(['pl-3', 'pl-2']);

      const [{ patientId }] = (await store.orders.list({ number: 'pl-3' })).items;
      const looks = await store.audit.list({ subjects: [patientId] });
      expect(looks.items.map(({ target }) => target)).toContain('message/9');
      expect(looks.items.map(({ target }) => target)).not.toContain('message/1');
      expect(await store.commit(commitOf())).toBe(11);
    });

    it('indexes a type again when its search parameters are not those that were stored', async () => {
      const place = await oldPlace();
      const searches = ['Observation?code=2823-3&date=2026-03-02', 'Patient?name=lindqvist'];
      const first = await open({ ...place, ...quiet });
      const before = await Promise.all(searches.map((search) => find(first, search)));
      expect(before.map(({ length }) => length)).toEqual([2, 1]);
      await first.close();
      await execute(
        place,
        "UPDATE terms SET target = -target WHERE field > 0; UPDATE resources SET start_0 = NULL; UPDATE store SET indexing = '{}'",
      );
      const second = await open({ ...place, ...quiet });
      expect(await Promise.all(searches.map((search) => find(second, search)))).toEqual(before);
      await second.close();
      await open({ ...place, onMigration: () => expect.unreachable() });
    });

    it('remembers which messages were pruned', async () => {
      const place = await oldPlace();
      await execute(place, 'DELETE FROM messages WHERE id IN (7, 8)');
      const { log } = await open({ ...place, ...quiet });
      expect(await log.bounds()).toEqual({ lastId: 10, prunedUpTo: 8 });
      expect(idsOf(await log.list({ afterId: 5 }))).toEqual([10, 9, 6]);
    });

    it('is left as it is by "check"', async () => {
      const place = await oldPlace();
      const { release, warnings } = await checkBridge(settingsOf(place));
      expect(release).toBe('r4');
      expect(warnings.map(({ reason }) => reason).join()).toContain('older format');
      await execute(place, 'UPDATE counters SET message = message');
    });

    it('refuses every kind of write of format 1 once it is migrated', async () => {
      const place = await oldPlace();
      await open({ ...place, ...quiet });
      for (const write of [
        'SELECT message, version, summary, delivery, clock FROM counters; UPDATE counters SET message = 11',
        'UPDATE deliveries SET attempts = attempts + 1',
        "UPDATE messages SET resolution = 'dismissed'",
        'DELETE FROM messages',
        'DELETE FROM leases',
        "INSERT INTO audit (id, at, actor, action, target) VALUES (99, 1, 'a', 'b', 'c')",
        "INSERT INTO probe VALUES ('x')",
      ]) {
        await expect(execute(place, write), write).rejects.toThrow(/upgrade.(this )?orderbridge/);
      }
    });

    it('takes no more writes from this version once a later one has migrated it', async () => {
      const place = await oldPlace();
      const store = await open({ ...place, ...quiet });
      await execute(place, 'UPDATE store SET format = 3');
      await expect(store.commit(commitOf())).rejects.toThrow(/format 3; upgrade/);
    });
  });
}
