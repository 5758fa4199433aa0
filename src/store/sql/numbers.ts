/**
 * The rising numbers of messages, versions and the rest. None is given twice, even after pruning.
 *
 * A transaction takes its numbers before it commits, so a lower number can land after a higher one:
 * on PostgreSQL at any time, and on SQLite beside a large commit. A reader that goes through the
 * numbers in order therefore reads only up to the watermark, and skips nothing.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { claimLease, releaseLease } from './leases.js';
import type { Transaction } from './session.js';
import { sql, type Connection } from './statement.js';

/** A number, or a count, of each kind. */
export type Numbers = Record<'message' | 'version' | 'summary' | 'delivery' | 'audit', number>;

/** The last numbers that were given out, and the time of the newest version. */
export type Counters = Numbers & { clock: number };

/** The name of the SQLite lease on versions that are numbered and not yet committed, up to their first serial. */
const UNCOMMITTED = 'uncommitted versions ';
const UNCOMMITTED_MS = 30_000;
const POLL_MS = 25;

/**
 * Reserves so many consecutive numbers of each kind, and gives the first of each. `clock` is the
 * time of the versions. It never falls as serials rise, so a clock that is set back hides no
 * version from those who poll by time.
 */
export async function takeNumbers(
  { db, now }: Transaction,
  counts: Partial<Numbers>,
): Promise<Counters> {
  const { message = 0, version = 0, summary = 0, delivery = 0, audit = 0 } = counts;
  const [last] = await db.all<Counters>(
    db.dialect === 'postgres'
      ? sql`SELECT * FROM take_numbers(${message}, ${version}, ${summary}, ${delivery}, ${audit})`
      : sql`
        UPDATE counters SET message = message + ${message}, version = version + ${version},
          summary = summary + ${summary}, delivery = delivery + ${delivery}, audit = audit + ${audit},
          clock = max(clock, ${now})
        RETURNING *`,
  );
  if (last === undefined) throw new Error('its table of counters is empty');
  return {
    message: last.message - message + 1,
    version: last.version - version + 1,
    summary: last.summary - summary + 1,
    delivery: last.delivery - delivery + 1,
    audit: last.audit - audit + 1,
    clock: last.clock,
  };
}

/** Sets the counters of a store that is being migrated or moved. */
export async function setCounters(db: Connection, counters: Counters): Promise<void> {
  const { message, version, summary, delivery, audit, clock } = counters;
  await db.run(
    db.dialect === 'postgres'
      ? sql`
        SELECT setval('last_message', ${message}), setval('last_version', ${version}),
          setval('last_summary', ${summary}), setval('last_delivery', ${delivery}),
          setval('last_audit', ${audit}), setval('last_clock', ${clock})`
      : sql`
        UPDATE counters SET message = ${message}, version = ${version}, summary = ${summary},
          delivery = ${delivery}, audit = ${audit}, clock = ${clock}`,
  );
}

/**
 * Tells readers that the versions from this serial on are not committed yet. It is to be called
 * before each pause. On PostgreSQL the transaction's slot tells them.
 */
export async function markUncommitted(tx: Transaction, serial: number): Promise<void> {
  if (tx.db.dialect === 'sqlite') await claimLease(tx, UNCOMMITTED + serial, '', UNCOMMITTED_MS);
}

/** Ends what `markUncommitted` began. */
export async function clearUncommitted(tx: Transaction, serial: number): Promise<void> {
  if (tx.db.dialect === 'sqlite') await releaseLease(tx, UNCOMMITTED + serial, '');
}

/**
 * The highest version serial that has been given out, once every commit that took a serial up to
 * it has ended. Whatever was acknowledged before the call lies within it.
 */
export async function versionWatermark(db: Connection): Promise<number> {
  if (db.dialect === 'postgres') return watermarkInPostgres(db, 'version');
  const [{ version = 0 } = {}] = await db.all<{ version: number }>(
    sql`SELECT version FROM counters`,
  );
  const uncommitted = (): Promise<unknown[]> =>
    db.all(sql`
      SELECT 1 FROM leases WHERE name > ${UNCOMMITTED} AND name < ${`${UNCOMMITTED}:`} AND expires_at > ${Date.now()}
        AND CAST(substr(name, ${UNCOMMITTED.length + 1}) AS INTEGER) <= ${version}`);
  while ((await uncommitted()).length > 0) await sleep(POLL_MS);
  return version;
}

/** As `versionWatermark`, for the ids of messages. On SQLite these always land in order. */
export async function messageWatermark(db: Connection): Promise<number> {
  if (db.dialect === 'postgres') return watermarkInPostgres(db, 'message');
  return (await db.all<{ message: number }>(sql`SELECT message FROM counters`))[0]?.message ?? 0;
}

async function watermarkInPostgres(db: Connection, kind: 'message' | 'version'): Promise<number> {
  const [watermarks] = await db.all<Numbers>(sql`SELECT * FROM watermarks()`);
  return watermarks?.[kind] ?? 0;
}
