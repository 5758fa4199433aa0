import pg from 'pg';
import { reasonOf, type BridgeError } from '../../common/problem.js';
import { away, failed, full, locked } from '../errors.js';
import type { Cell, Connection, Row, SqlStatement, Target } from '../sql/statement.js';

/** The protocol allows 65,535 parameters in a statement. */
const ROWS_AT_ONCE = 2000;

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

/** Searches make ever new statements, and the server keeps each that has a name. */
const MOST_NAMES = 300;
const names = new Map<string, string>();

/** A statement with a name is parsed and planned once for each connection. */
function nameFor(text: string): string | undefined {
  if (names.size < MOST_NAMES && !names.has(text)) names.set(text, `s${names.size}`);
  return names.get(text);
}

/** Rows as one array for each column, so that the text is the same however many they are. */
function unnested(rows: readonly Row[]): { text: string; arrays: unknown[][] } {
  const arrays = (rows[0] ?? []).map((_, column) => rows.map((row) => row[column]));
  const parameters = arrays.map(
    (cells, index) =>
      `$${index + 1}::${cells.some((cell) => typeof cell === 'string') ? 'text' : 'bigint'}[]`,
  );
  return { text: `SELECT * FROM unnest(${parameters.join()})`, arrays };
}

/** It rejects only with a BridgeError. */
export class PostgresConnection implements Connection {
  readonly dialect = 'postgres';

  /** With `reusePlans`, for statements that go by key, whose best plan no value changes. */
  constructor(
    private readonly client: pg.ClientBase,
    private readonly reusePlans: boolean,
  ) {}

  private async query(
    text: string,
    values: readonly unknown[],
    recurs = true,
  ): Promise<pg.QueryResult> {
    const name = recurs && this.reusePlans ? nameFor(text) : undefined;
    try {
      return await this.client.query({ name, text, values: values.map(encode) });
    } catch (error) {
      throw explain(error);
    }
  }

  private send({ postgres, values }: SqlStatement): Promise<pg.QueryResult> {
    let count = 0;
    return this.query(
      postgres.replaceAll('?', () => `$${++count}`),
      values,
    );
  }

  async all<T>(statement: SqlStatement): Promise<T[]> {
    return (await this.send(statement)).rows as T[];
  }

  async run(statement: SqlStatement): Promise<number> {
    return (await this.send(statement)).rowCount ?? 0;
  }

  async script(text: string): Promise<void> {
    await this.query(text, [], false);
  }

  async insert({ table, columns, conflict }: Target, rows: readonly Row[]): Promise<void> {
    const into = `INSERT INTO ${table} (${columns.join()})`;
    const otherwise = conflict === undefined ? '' : `ON CONFLICT ${conflict}`;
    for (let start = 0; start < rows.length; start += ROWS_AT_ONCE) {
      const some = rows.slice(start, start + ROWS_AT_ONCE);
      if (some.some((row) => row.some(isBulky))) {
        const values: Cell[] = [];
        const tuples = some.map((row) => `(${row.map((cell) => `$${values.push(cell)}`).join()})`);
        await this.query(`${into} VALUES ${tuples.join()} ${otherwise}`, values, false);
      } else {
        const { text, arrays } = unnested(some);
        await this.query(`${into} ${text} ${otherwise}`, arrays);
      }
    }
  }

  async remove({ table, columns }: Target, rows: readonly Row[]): Promise<void> {
    if (rows.length === 0) return;
    const { text, arrays } = unnested(rows);
    await this.query(`DELETE FROM ${table} WHERE (${columns.join()}) IN (${text})`, arrays, false);
  }
}

/** In an array it would have to be escaped. As a parameter of its own it travels as it is. */
function isBulky(cell: Cell): boolean {
  return cell instanceof Uint8Array || (typeof cell === 'string' && cell.length > 10_000);
}
