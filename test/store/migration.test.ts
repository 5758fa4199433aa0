import { join } from 'node:path';
import Database from 'better-sqlite3';
import { expect, it } from 'vitest';
import { restoreEmbedded } from '../../scripts/released/check.js';
import { backUp } from '../../src/store/backup.js';
import { lockFolder } from '../../src/store/sqlite/folder.js';
import { open, scratchFolder } from './shared/fixtures.js';
import { describeMigration, released } from './shared/migration.js';

const oldPlace = () => restoreEmbedded(released('db'), scratchFolder());

function inDatabase(file, work) {
  const database = new Database(file);
  try {
    return work(database);
  } finally {
    database.close();
  }
}

const formatOf = (file) =>
  inDatabase(file, (db) => db.prepare('SELECT format FROM store').pluck().get());

describeMigration(oldPlace, async ({ data }, text) =>
  inDatabase(join(data, 'store.db'), (db) => db.exec(text)),
);

it('is not migrated by a command while a bridge runs on it, nor by a backup', async () => {
  const { data } = oldPlace();
  const bridge = lockFolder(data);
  await expect(open({ data, secondary: true })).rejects.toThrow(/in use by another orderbridge/);
  const copy = join(scratchFolder(), 'copy.db');
  expect(await backUp(data, copy)).toMatchObject({ messages: 10 });
  bridge.release();
  expect([join(data, 'store.db'), copy].map(formatOf)).toEqual([1, 1]);
});
