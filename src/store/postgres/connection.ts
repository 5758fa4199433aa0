/** A connection to PostgreSQL. It gathers inserts and deletions, and sends them as one statement. */
import pg from 'pg';
import { reasonOf, type BridgeError } from '../../common/problem.js';
import { asStoreError, Contended, diskFullError, lockedError, outageError } from '../errors.js';
import type { Connection, Row, SqlStatement, TableColumns } from '../sql/statement.js';
import { CONTENDED } from './schema.js';
import { arrayOf, encode } from './values.js';

/** Gathered rows are sent once either limit is reached, which bounds memory and the pause for encoding. */
const GATHERED = { rows: 5000, bytes: 8 * 1024 * 1024 };

/** Turns what the driver throws into our errors. The codes are in the manual's "PostgreSQL Error Codes". */
export function toStoreError(error: unknown): BridgeError {
  if (!(error instanceof pg.DatabaseError)) {
    // Where a name has several addresses, Node gathers their errors under one with no message.
    return outageError(error, reasonOf(error instanceof AggregateError ? error.errors[0] : error));
  }
  const code = error.code ?? '';
  if (code === CONTENDED || code === '40P01') return new Contended(error);
  if (code === '55P03') return lockedError(error);
  if (code === '53100') return diskFullError(error);
  return /^(08|25006|25P03|28|3D|53|55000|57|58)/.test(code)
    ? outageError(error)
    : asStoreError(error);
}

/** Searches make ever new statements, and the server keeps each that has a name. */
const MOST_NAMES = 300;
const names = new Map<string, string>();

/** A name for a statement. One that has a name is parsed and planned once for each connection. */
function nameFor(text: string): string | undefined {
  if (names.size < MOST_NAMES && !names.has(text)) names.set(text, `s${names.size}`);
  return names.get(text);
}

interface Change {
  readonly kind: 'insert' | 'remove';
  readonly target: TableColumns;
  readonly rows: readonly Row[];
}

/** Each column is one array parameter, so the text is the same however many rows there are. */
function statementOf({ kind, target, rows }: Change, values: unknown[]): string {
  const { table, columns, conflict } = target;
  const parameters = columns.map((_, column) => {
    const { type, value } = arrayOf(rows.map((row) => row[column] ?? null));
    return `$${values.push(value)}::${type}[]`;
  });
  const select = `SELECT * FROM unnest(${parameters.join()})`;
  if (kind === 'remove') return `DELETE FROM ${table} WHERE (${columns.join()}) IN (${select})`;
  return `INSERT INTO ${table} (${columns.join()}) ${select} ${conflict === undefined ? '' : `ON CONFLICT ${conflict}`}`;
}

/** A `Connection` over one of the driver's clients. Its methods reject only with a BridgeError. */
export class PostgresConnection implements Connection {
  readonly dialect = 'postgres';
  private changes: Change[] = [];
  private gathered = { rows: 0, bytes: 0 };

  /** `reusePlans` is for statements that go by key, whose best plan no value changes. */
  constructor(
    private readonly client: pg.ClientBase,
    private readonly reusePlans: boolean,
  ) {}

  async all<T>(statement: SqlStatement): Promise<T[]> {
    return (await this.send(statement)).rows as T[];
  }

  async run(statement: SqlStatement): Promise<number> {
    return (await this.send(statement)).rowCount ?? 0;
  }

  async script(text: string): Promise<void> {
    await this.afterChanges({ text });
  }

  insert(target: TableColumns, rows: readonly Row[]): Promise<void> {
    return this.gather('insert', target, rows);
  }

  remove(target: TableColumns, rows: readonly Row[]): Promise<void> {
    return this.gather('remove', target, rows);
  }

  private async gather(
    kind: Change['kind'],
    target: TableColumns,
    rows: readonly Row[],
  ): Promise<void> {
    for (let start = 0; start < rows.length; start += GATHERED.rows) {
      // The parts of one statement do not see each other's rows.
      const mustFollow = (earlier: Change): boolean =>
        kind === 'remove'
          ? earlier.target.table === target.table
          : earlier.kind === kind && earlier.target === target;
      if (this.changes.some(mustFollow)) await this.sendChanges();
      const some = rows.slice(start, start + GATHERED.rows);
      this.changes.push({ kind, target, rows: some });
      this.gathered.rows += some.length;
      for (const row of some)
        for (const cell of row) if (cell instanceof Uint8Array) this.gathered.bytes += cell.length;
      if (this.gathered.rows >= GATHERED.rows || this.gathered.bytes >= GATHERED.bytes)
        await this.sendChanges();
    }
  }

  private sendChanges(): Promise<unknown> {
    const values: unknown[] = [];
    const parts = this.changes.map(
      (change, index) => `c${index} AS (${statementOf(change, values)})`,
    );
    [this.changes, this.gathered] = [[], { rows: 0, bytes: 0 }];
    return this.query(this.prepared(`WITH ${parts.join()} SELECT`, values));
  }

  private send({ postgres, values }: SqlStatement): Promise<pg.QueryResult> {
    let count = 0;
    return this.afterChanges(
      this.prepared(
        postgres.replaceAll('?', () => `$${++count}`),
        values,
      ),
    );
  }

  private prepared(text: string, values: readonly unknown[]): pg.QueryConfig {
    return { name: this.reusePlans ? nameFor(text) : undefined, text, values: values.map(encode) };
  }

  /** Sends a query straight behind the gathered changes. If they fail, so does the transaction. */
  private async afterChanges(config: pg.QueryConfig): Promise<pg.QueryResult> {
    if (this.changes.length === 0) return this.query(config);
    return (await Promise.all([this.sendChanges(), this.query(config)]))[1];
  }

  private async query(config: pg.QueryConfig): Promise<pg.QueryResult> {
    try {
      return await this.client.query(config);
    } catch (error) {
      throw toStoreError(error);
    }
  }
}
