/** A connection to the embedded store's file. */
import Database from 'better-sqlite3';
import type { BridgeError } from '../../common/problem.js';
import { outageError, asStoreError, diskFullError, lockedError } from '../errors.js';
import type { Connection, Row, SqlStatement, TableColumns } from '../sql/statement.js';
import { compactId, expandId } from './compact-ids.js';
import { FORMAT_GUARD } from './schema.js';

/** Searches make ever new statements, so the cache of prepared ones is bounded. */
const MOST_PREPARED = 500;
/** Many rows in a statement cost half as much each. A few sizes keep the statements few. */
const ROWS_AT_ONCE = [32, 8, 2, 1];

/** Turns what the driver throws into our errors. */
export function toStoreError(error: unknown): BridgeError {
  const code = error instanceof Database.SqliteError ? error.code : '';
  if (/^SQLITE_(BUSY|LOCKED|PROTOCOL)/.test(code)) return lockedError(error);
  if (code === 'SQLITE_FULL') return diskFullError(error);
  if (/^SQLITE_(IOERR|CANTOPEN|READONLY|CORRUPT|NOTADB)/.test(code)) return outageError(error);
  return asStoreError(error);
}

/* eslint-disable @typescript-eslint/require-await -- The driver is synchronous; the interface is not. */
export class SqliteConnection implements Connection {
  readonly dialect = 'sqlite';
  readonly database: Database.Database;
  private readonly prepared = new Map<string, Database.Statement>();

  /** `lockWaitMs` is how long to wait for a lock. The thread does nothing else meanwhile. */
  constructor(file: string, lockWaitMs: number) {
    this.database = new Database(file, { fileMustExist: true, timeout: lockWaitMs });
    try {
      this.database.function(FORMAT_GUARD, () => null);
      this.database.function('compact_id', { deterministic: true }, compactId);
      this.database.function('expand_id', { deterministic: true }, expandId);
      // A database in WAL mode opens at NORMAL, where a power cut can undo a commit.
      this.database.exec('PRAGMA synchronous = FULL; PRAGMA fullfsync = ON');
    } catch (error) {
      this.database.close();
      throw error;
    }
  }

  private prepare(text: string): Database.Statement {
    let statement = this.prepared.get(text);
    if (statement === undefined) {
      if (this.prepared.size >= MOST_PREPARED) this.prepared.clear();
      statement = this.database.prepare(text);
      this.prepared.set(text, statement);
    }
    return statement;
  }

  async all<T>(statement: SqlStatement): Promise<T[]> {
    return this.prepare(statement.sqlite).all(parameters(statement)) as T[];
  }

  async run(statement: SqlStatement): Promise<number> {
    return this.prepare(statement.sqlite).run(parameters(statement)).changes;
  }

  async script(text: string): Promise<void> {
    this.database.exec(text);
  }

  async insert(target: TableColumns, rows: readonly Row[]): Promise<void> {
    // A statement that updates several rows needs a journal of its own, which costs more.
    const sizes = target.conflict?.includes('DO UPDATE') ? [1] : ROWS_AT_ONCE;
    let at = 0;
    for (const size of sizes) {
      if (at + size > rows.length) continue;
      const statement = this.prepare(insertion(target, size));
      while (at + size <= rows.length) {
        const cells: unknown[] = [];
        for (const end = at + size; at < end; at++) addCells(cells, target, rows[at] ?? []);
        statement.run(...cells);
      }
    }
  }

  async remove(target: TableColumns, rows: readonly Row[]): Promise<void> {
    const { table, columns } = target;
    if (rows.length === 0) return;
    const statement = this.prepare(
      `DELETE FROM ${table} WHERE ${columns.map((column) => `${column} = ?`).join(' AND ')}`,
    );
    for (const row of rows) statement.run(...addCells([], target, row));
  }

  /** How many transactions operators' commands have committed. The file's header holds the count. */
  countSecondaryWrites(): number {
    return this.prepare('PRAGMA user_version').pluck().get() as number;
  }

  /** Counts the running transaction among those. */
  noteSecondaryWrite(): void {
    this.database.pragma(`user_version = ${(this.countSecondaryWrites() + 1) % 2 ** 31}`);
  }

  /** Runs work while holding the write lock. Nothing else may use the connection meanwhile. */
  async transaction<T>(work: () => Promise<T>): Promise<T> {
    this.prepare('BEGIN IMMEDIATE').run();
    try {
      const result = await work();
      this.prepare('COMMIT').run();
      return result;
    } finally {
      if (this.database.inTransaction) this.prepare('ROLLBACK').run();
    }
  }
}

/** Appends a row to a statement's parameters, with its id in the stored form. */
function addCells(cells: unknown[], { idColumn }: TableColumns, row: Row): unknown[] {
  for (let at = 0; at < row.length; at++)
    cells.push(at === idColumn ? compactId(row[at]) : row[at]);
  return cells;
}

const insertions = new WeakMap<TableColumns, string[]>();

/** An INSERT of so many rows. With OR FAIL it needs no journal; any failure undoes the whole transaction. */
function insertion(target: TableColumns, rows: number): string {
  const known = insertions.get(target) ?? [];
  if (known[rows] !== undefined) return known[rows];
  const { table, columns, conflict } = target;
  const values = Array(rows)
    .fill(`(${columns.map(() => '?').join()})`)
    .join();
  const otherwise = conflict === undefined ? '' : `ON CONFLICT ${conflict}`;
  insertions.set(target, known);
  return (known[rows] =
    `INSERT OR FAIL INTO ${table} (${columns.join()}) VALUES ${values} ${otherwise}`);
}

function parameters({ values }: SqlStatement): unknown[] {
  return values.map((value) => (Array.isArray(value) ? JSON.stringify(value) : value));
}
