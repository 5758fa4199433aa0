import pg from 'pg';
import { reasonOf, type BridgeError } from '../../common/problem.js';
import { away, failed, full, locked } from '../errors.js';
import type { Cell, Connection, Row, Statement, Target } from '../sql/statement.js';

/** The protocol allows 65,535 in a statement. */
const MOST_PARAMETERS = 30_000;

// PostgreSQL's text cannot hold NUL, and senders send it. U+FFFF, a non-character, is the escape.
function encode(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(encode);
  if (typeof value !== 'string' || !(value.includes('\0') || value.includes('\uffff')))
    return value;
  return value.replaceAll('\uffff', '\uffff1').replaceAll('\0', '\uffff0');
}

function decode(text: string): string {
  return text.includes('\uffff')
    ? text.replaceAll('\uffff0', '\0').replaceAll('\uffff1', '\uffff')
    : text;
}

const { INT8, NUMERIC, TEXT } = pg.types.builtins;

/** Every number that is stored is a safe integer. */
export const TYPES = new pg.TypeOverrides();
TYPES.setTypeParser(INT8, Number);
TYPES.setTypeParser(NUMERIC, Number);
TYPES.setTypeParser(TEXT, decode);

/** For what the driver throws. The codes are those of "PostgreSQL Error Codes" in its manual. */
export function explain(error: unknown): BridgeError {
  if (!(error instanceof pg.DatabaseError)) {
    // Where a name has several addresses, Node gathers their errors under one with no message.
    return away(error, reasonOf(error instanceof AggregateError ? error.errors[0] : error));
  }
  const code = error.code ?? '';
  if (code === '55P03') return locked(error);
  if (code === '53100') return full(error);
  return /^(08|25006|25P03|28|3D|53|55000|57|58)/.test(code) ? away(error) : failed(error);
}

/** It rejects only with a BridgeError. */
export class PostgresConnection implements Connection {
  readonly dialect = 'postgres';

  constructor(private readonly client: pg.ClientBase) {}

  private async query(text: string, values: readonly unknown[]): Promise<pg.QueryResult> {
    try {
      return await this.client.query(text, values.map(encode));
    } catch (error) {
      throw explain(error);
    }
  }

  private send({ postgres, values }: Statement): Promise<pg.QueryResult> {
    let count = 0;
    return this.query(
      postgres.replaceAll('?', () => `$${++count}`),
      values,
    );
  }

  async all<T>(statement: Statement): Promise<T[]> {
    return (await this.send(statement)).rows as T[];
  }

  async run(statement: Statement): Promise<number> {
    return (await this.send(statement)).rowCount ?? 0;
  }

  async script(text: string): Promise<void> {
    await this.query(text, []);
  }

  async insert({ table, columns, conflict }: Target, rows: readonly Row[]): Promise<void> {
    const otherwise = conflict === undefined ? '' : `ON CONFLICT ${conflict}`;
    const atOnce = Math.floor(MOST_PARAMETERS / columns.length);
    for (let start = 0; start < rows.length; start += atOnce) {
      const values: Cell[] = [];
      const tuples = rows
        .slice(start, start + atOnce)
        .map((row) => `(${row.map((cell) => `$${values.push(cell)}`).join()})`);
      await this.query(
        `INSERT INTO ${table} (${columns.join()}) VALUES ${tuples.join()} ${otherwise}`,
        values,
      );
    }
  }

  async remove({ table, columns }: Target, rows: readonly Row[]): Promise<void> {
    const [first] = rows;
    if (first === undefined) return;
    const arrays = first.map(
      (cell, index) => `$${index + 1}::${typeof cell === 'number' ? 'bigint' : 'text'}[]`,
    );
    await this.query(
      `DELETE FROM ${table} WHERE (${columns.join()}) IN (SELECT * FROM unnest(${arrays.join()}))`,
      columns.map((_, index) => rows.map((row) => row[index])),
    );
  }
}
