/**
 * The migration from format 1. One transaction renames the old tables and makes today's. Then rows
 * are converted a batch at a time, and each batch is deleted from its old table as it is written
 * to the new one. What is left in the old tables is therefore exactly what is left to do.
 */
import { setCounters, type Counters } from '../sql/numbers.js';
import { countRows } from '../sql/paging.js';
import { CONTENT_TABLES } from '../sql/schema.js';
import type { Session } from '../sql/session.js';
import { sql, SqlStatement, tableNames, type Connection } from '../sql/statement.js';
import { TermChanges } from '../sql/terms.js';
import { TABLE_MIGRATIONS, OLD, type TableMigration, type OldRow } from './format-1-rows.js';

/** A batch ends at either limit, so that memory does not grow with the store. */
const BATCH = { rows: 500, bytes: 4 * 1024 * 1024 };

/** Small enough to be copied at once, with these columns. */
const SMALL_TABLES = {
  traffic: 'minute, outcome, messages, first_id, last_id',
  senders: 'application, facility, messages, last_id, last_at',
  backlogs: 'destination, waiting, dead',
  leases: 'name, owner, expires_at',
};
/** The rows of these two are converted with the packs that hold their texts. */
const READ_WITH_PACKS = ['resources', 'versions'];
const INDEXES = `
  messages_by_sender messages_by_outcome messages_unresolved resources_by_date versions_by_type
  later_versions packs_by_message packs_by_time summaries_by_date summaries_by_status
  summaries_unanswered deliveries_due deliveries_by_state deliveries_by_message`;

/** Whether a migration from format 1 has begun, and is not finished. */
export async function hasFormat1Tables(db: Connection): Promise<boolean> {
  return (await tableNames(db)).some((name) => name.startsWith(OLD));
}

/** Sets the tables of format 1 aside, has `create` make today's, and carries the counters over. */
export async function replaceFormat1(db: Connection, create: () => Promise<void>): Promise<void> {
  const [counters] = await db.all<Counters>(
    sql`SELECT counters.*, (SELECT coalesce(max(id), 0) FROM audit) AS audit FROM counters`,
  );
  if (counters === undefined) throw new Error('its table of counters is empty');
  const prunedUpTo = await newestPruned(db, counters.message);
  const kept = [
    ...TABLE_MIGRATIONS.map(({ table }) => table),
    ...READ_WITH_PACKS,
    ...Object.keys(SMALL_TABLES),
  ];
  await db.script(
    [
      // The shared index is built again from the rows.
      ...['store', 'counters', 'probe', 'stems', 'terms'].map((table) => `DROP TABLE ${table};`),
      ...INDEXES.trim()
        .split(/\s+/)
        .map((index) => `DROP INDEX ${index};`),
      ...kept.map((table) => `ALTER TABLE ${table} RENAME TO ${OLD}${table};`),
    ].join(''),
  );
  await create();
  for (const [table, columns] of Object.entries(SMALL_TABLES))
    await db.script(
      `INSERT INTO ${table} (${columns}) SELECT ${columns} FROM ${OLD}${table}; DROP TABLE ${OLD}${table}`,
    );
  await setCounters(db, counters);
  await db.run(sql`UPDATE store SET pruned_up_to = ${prunedUpTo}`);
}

/** In format 1 only pruning leaves a gap in the ids of messages. */
async function newestPruned(db: Connection, lastId: number): Promise<number> {
  const [row] = await db.all<{ id: number | null }>(sql`
    SELECT max(id) - 1 AS id FROM (SELECT id FROM messages UNION ALL SELECT ${lastId + 1}) later
    WHERE NOT EXISTS (SELECT 1 FROM messages WHERE messages.id = later.id - 1)`);
  return row?.id ?? 0;
}

/** Converts the rows of the old tables. Several nodes may each run one, taking turns. */
export class Format1Copy {
  /** The last key that was converted in each table. It only saves looking past deleted rows. */
  private readonly positions = new Map<string, string | number>();

  constructor(private readonly session: Session) {}

  /** How many rows are left. */
  async countRows(): Promise<number> {
    let count = 0;
    for (const { table } of await this.unfinished())
      count += await countRows(this.session.db, new SqlStatement(OLD + table), []);
    return count;
  }

  /** Converts some rows, and gives their count; undefined when the migration is complete. */
  async nextBatch(): Promise<number | undefined> {
    const { db } = this.session;
    const [migration] = await this.unfinished();
    if (migration === undefined) {
      await db.script(
        READ_WITH_PACKS.map((table) => `DROP TABLE IF EXISTS ${OLD}${table};`).join(''),
      );
      if (db.dialect === 'postgres') await db.script(`ANALYZE ${CONTENT_TABLES.join()}`);
      return undefined;
    }
    const table = new SqlStatement(OLD + migration.table);
    const key = new SqlStatement(migration.key);
    const range = await this.nextRange(migration);
    if (range === undefined) {
      await db.run(sql`DROP TABLE ${table}`);
      return 0;
    }
    const inRange = sql`${key} >= ${range.first} AND ${key} <= ${range.last}`;
    const rows = await db.all<OldRow>(sql`SELECT * FROM ${table} WHERE ${inRange} ORDER BY ${key}`);
    const terms = new TermChanges();
    await migration.convert(this.session, rows as never, terms);
    await terms.write(db);
    await db.run(sql`DELETE FROM ${table} WHERE ${inRange}`);
    this.positions.set(migration.table, range.last);
    return rows.length;
  }

  private async unfinished(): Promise<TableMigration[]> {
    const names = await tableNames(this.session.db);
    return TABLE_MIGRATIONS.filter(({ table }) => names.includes(OLD + table));
  }

  private async nextRange({
    table,
    key,
    size = '0',
  }: TableMigration): Promise<{ first: string | number; last: string | number } | undefined> {
    const column = new SqlStatement(key);
    const position = this.positions.get(table);
    const rows = await this.session.db.all<{ key: string | number; size: number }>(sql`
      SELECT ${column} AS key, ${new SqlStatement(size)} AS size FROM ${new SqlStatement(OLD + table)}
      WHERE ${position === undefined ? sql`TRUE` : sql`${column} > ${position}`} ORDER BY ${column} LIMIT ${BATCH.rows}`);
    let bytes = 0;
    const last = rows.find((row) => (bytes += row.size) >= BATCH.bytes) ?? rows.at(-1);
    return rows[0] && last && { first: rows[0].key, last: last.key };
  }
}
