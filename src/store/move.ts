/** `orderbridge move`: copies an embedded store into PostgreSQL. */
import { BridgeError } from '../common/problem.js';
import { databaseName, prepareDatabase } from './postgres/backend.js';
import { Pool } from './postgres/pool.js';
import { exclusively } from './postgres/transactions.js';
import { setCounters, type Counters } from './sql/numbers.js';
import { countRows } from './sql/paging.js';
import { RESOURCES } from './sql/resource-rows.js';
import { CONTENT_TABLES } from './sql/schema.js';
import { sql, SqlStatement, type Connection, type Row } from './sql/statement.js';
import { openEmbedded } from './sqlite/backend.js';
import type { SqliteConnection } from './sqlite/connection.js';
import { existingStore } from './sqlite/folder.js';

/** Rows are sent when either is reached, so memory does not grow with the store. */
const CHUNK = { rows: 2000, bytes: 8 * 1024 * 1024 };

/** PostgreSQL holds stems and ids as text, where SQLite holds them in a shorter form. */
const SELECTIONS: Readonly<Record<string, string>> = {
  terms: `
    SELECT s.text AS stem, expand_id(rest) AS rest, field, target, detail
    FROM stems s CROSS JOIN terms t ON t.stem = s.number`,
  resources: `SELECT ${RESOURCES.columns.join().replace(',id,', ',expand_id(id) AS id,')} FROM resources`,
};

/** Told how many rows a table has, once it is copied and counted. */
export type MoveProgress = (table: string, rows: number) => void;

function sizeOf(row: Row): number {
  return row.reduce<number>(
    (size, cell) => size + (cell === null || typeof cell === 'number' ? 8 : cell.length),
    0,
  );
}

async function copyTable(from: SqliteConnection, to: Connection, table: string): Promise<number> {
  const select = from.database
    .prepare<[], Row>(SELECTIONS[table] ?? `SELECT * FROM ${table}`)
    .raw();
  const target = { table, columns: select.columns().map(({ name }) => name) };
  let [rows, bytes]: [Row[], number] = [[], 0];
  for (const row of select.iterate()) {
    bytes += sizeOf(row);
    if (rows.push(row) < CHUNK.rows && bytes < CHUNK.bytes) continue;
    await to.insert(target, rows);
    [rows, bytes] = [[], 0];
  }
  await to.insert(target, rows);

  const name = new SqlStatement(table);
  const [expected, arrived] = [await countRows(from, name, []), await countRows(to, name, [])];
  if (arrived !== expected) {
    throw new BridgeError(
      207,
      `${arrived} of the ${expected} rows of ${table} arrived; nothing was moved`,
    );
  }
  return arrived;
}

async function copyCounters(from: Connection, to: Connection): Promise<void> {
  const rows = await from.all<Counters & { pruned: number }>(
    sql`SELECT counters.*, pruned_up_to AS pruned FROM counters, store`,
  );
  for (const counters of rows) {
    await setCounters(to, counters);
    await to.run(sql`UPDATE store SET pruned_up_to = ${counters.pruned}`);
  }
}

async function checkEmpty(db: Connection, name: string): Promise<void> {
  for (const table of CONTENT_TABLES) {
    if ((await db.all(sql`SELECT 1 FROM ${new SqlStatement(table)} LIMIT 1`)).length > 0) {
      throw new BridgeError(205, `the store in ${name} is not empty; move into a new database`);
    }
  }
}

/**
 * Copies an embedded store into an empty PostgreSQL database in one transaction, and leaves the
 * folder as it was. No bridge may be running on it, since what that took in would be left behind.
 */
export async function moveStore(
  folder: string,
  url: string,
  progress: MoveProgress,
): Promise<void> {
  const name = databaseName(url);
  existingStore(folder);
  const source = await openEmbedded(folder, {});
  const pool = new Pool(url, 'maintenance');
  try {
    await prepareDatabase(url, { release: source.release });
    await source.db.transaction(() =>
      pool.use((db) =>
        exclusively(db, async () => {
          // Counting a large table in SQLite leaves this connection idle for a while.
          await db.script('SET idle_in_transaction_session_timeout = 0');
          await checkEmpty(db, name);
          for (const table of CONTENT_TABLES)
            progress(table, await copyTable(source.db, db, table));
          await copyCounters(source.db, db);
          await db.script(`ANALYZE ${CONTENT_TABLES.join()}`);
        }),
      ),
    );
  } finally {
    await pool.close();
    source.close();
  }
}
