import { expect, test } from 'vitest';
import { outageError } from '../../../src/store/errors.js';
import { testIntake } from '../v2/support.js';
import { order, response, result } from '../../support/messages.js';
import { dropSite } from './support.js';

test("a message that the store missed is not overtaken by its order's next", async () => {
  const site = await dropSite();
  let commits = 0;
  const commit = (changes) =>
    ++commits === 1 ? Promise.reject(outageError(new Error('gone'))) : site.store.commit(changes);
  const store = { ...site.store, commit, close: async () => {} };
  const { intake, statuses } = await testIntake({ store });
  site.write('a.hl7', order() + response() + result() + order({ placer: 'P2' }));
  await site.watch(intake);
  await site.finished();
  expect(site.list('done')).toEqual(['a.hl7']);
  const { items } = await site.store.log.list({ oldestFirst: true });
  const first = items.find(({ type }) => type.startsWith('ORU')).orderIds[0];
  const types = items.filter(({ orderIds }) => orderIds[0] === first).map(({ type }) => type);
  expect(types.map((type) => type.slice(0, 3))).toEqual(['ORM', 'ORR', 'ORU']);
  expect((await statuses()).sort()).toEqual(['accepted', 'completed', 'pending', 'pending']);
});
