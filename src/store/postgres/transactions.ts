/** Transactions on PostgreSQL: those that lock only their records, and those that lock the whole store. */
import { setImmediate as letOthersRun } from 'node:timers/promises';
import { crc32 } from 'node:zlib';
import type { Release } from '../../fhir/resource.js';
import { commitIn, type StoreRequest } from '../operations.js';
import { commitLocks, operationLocks } from '../sql/locks.js';
import { checkFormat } from '../sql/schema.js';
import type { Transaction } from '../sql/session.js';
import { sql, type Connection } from '../sql/statement.js';
import { GroupCommitter } from '../writer.js';
import { LOCK_WAIT_MS, type Pool } from './pool.js';
import { LOCKS } from './schema.js';

/** The lock that writers of format 1 take. */
const FORMAT_1_LOCK = 2575_2575_2575;
/** The server's table of locks is shared and small, so a write to more records locks the whole store. */
const MOST_RECORD_LOCKS = 1500;
/** A batch gives up on a lock early, so that those of its writes that need not wait can go on alone. */
const BATCH_WAIT_MS = 200;

/** A queue of writes that runs its batches on a pool's connections. */
export function committerOn(pool: Pool, release: Release): GroupCommitter {
  return new GroupCommitter((requests, work) =>
    pool.use((db) => withLocks(db, release, requests, work)),
  );
}

/** Runs work in a transaction that holds the locks of these requests. */
async function withLocks<T>(
  db: Connection,
  release: Release,
  requests: readonly StoreRequest[],
  work: (tx: Transaction) => Promise<T>,
): Promise<T> {
  const commits = requests.flatMap((request) => commitIn(request) ?? []);
  const names = commits.flatMap(commitLocks).concat(
    await operationLocks(
      db,
      requests.filter((request) => !commitIn(request)),
    ),
  );
  // Two names with one hash only wait for each other needlessly.
  const hashes = Int32Array.from(new Set(names.map((name) => crc32(name)))).sort();
  const records = hashes.length > MOST_RECORD_LOCKS ? null : `{${hashes.join()}}`;
  const [, [begun]] = await Promise.all([
    db.script('BEGIN'),
    db.all<{ slot: number; now: number; format: number }>(
      sql`SELECT * FROM begin_write(${records}, ${requests.length > 1 ? BATCH_WAIT_MS : LOCK_WAIT_MS})`,
    ),
  ]);
  const { slot = 0, now = 0, format } = begun ?? {};
  checkFormat(format);
  const result = await work({ db, release, now, slot, pause: () => letOthersRun(false) });
  await db.script('COMMIT');
  return result;
}

/** Runs work in a transaction while no other node writes, whichever its version. */
export async function exclusively<T>(db: Connection, work: () => Promise<T>): Promise<T> {
  await db.script(`
    BEGIN;
    SELECT pg_advisory_xact_lock(${FORMAT_1_LOCK});
    SELECT pg_advisory_xact_lock(${LOCKS.store}, 0)`);
  const result = await work();
  await db.script('COMMIT');
  return result;
}
