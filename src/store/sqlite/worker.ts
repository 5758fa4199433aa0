/** The entry of a thread that writes or scans, so that the main thread never waits for the disk. */
import type { Release } from '../../fhir/resource.js';
import { perform, SCANS } from '../operations.js';
import { serveRequests, type Service } from '../threads/serve.js';
import { GroupCommitter } from '../writer.js';
import { CHECKPOINT } from './checkpoints.js';
import { toStoreError, SqliteConnection } from './connection.js';
import { Transactions } from './transactions.js';

/** What the thread is started with. */
export interface SqliteSetup {
  readonly role: 'writer' | 'scanner';
  readonly file: string;
  readonly release: Release;
  readonly lockWaitMs: number;
  readonly isSecondary: boolean;
}

function startWriter(db: SqliteConnection, { release, isSecondary }: SqliteSetup): Service['run'] {
  // The cache is small because SQLite may walk all of it at the end of each transaction.
  db.database.exec(`
    PRAGMA cache_size = -8192;
    PRAGMA wal_autocheckpoint = 0;
    PRAGMA journal_size_limit = ${128 * 1024 * 1024}`);
  const transactions = new Transactions(db, release, isSecondary);
  const writer = new GroupCommitter((_, work) => transactions.run(work));
  return (request) => writer.write(request);
}

function startScanner(db: SqliteConnection, { release }: SqliteSetup): Service['run'] {
  db.database.exec('PRAGMA query_only = ON');
  return async (request) => perform(SCANS, { db, release }, request);
}

serveRequests((setup: SqliteSetup) => {
  const db = new SqliteConnection(setup.file, setup.lockWaitMs);
  const run = (setup.role === 'writer' ? startWriter : startScanner)(db, setup);
  return {
    async run(request) {
      try {
        return await (request.name === CHECKPOINT.name
          ? db.script('PRAGMA wal_checkpoint(PASSIVE)')
          : run(request));
      } catch (error) {
        throw toStoreError(error);
      }
    },
    close: () => db.database.close(),
  };
});
