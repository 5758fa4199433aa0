/** Paging by the sort keys of the last row, so that no row is missed or repeated as others come. */
import { BridgeError, quote } from '../../common/problem.js';
import type { Page, Paging } from '../store.js';
import {
  allOf,
  join,
  sql,
  type SqlCondition,
  type Connection,
  type SqlStatement,
} from './statement.js';

const DEFAULT_LIMIT = 50;

/** A query whose rows are read a page at a time. */
export interface Listing {
  readonly columns: SqlStatement;
  readonly from: SqlStatement;
  readonly where: readonly SqlCondition[];
  /** One or two whole numbers that order the rows and tell them apart. */
  readonly keys: readonly SqlStatement[];
  readonly descending: boolean;
}

function readCursor(cursor: string, keys: number): SqlStatement {
  const parts = cursor.split('_');
  if (parts.length !== keys || !parts.every((part) => /^-?\d{1,15}$/.test(part))) {
    throw new BridgeError(
      102,
      `${quote(cursor)} is not a cursor of this listing; start from its first page`,
    );
  }
  return join(
    parts.map((part) => sql`${Number(part)}`),
    ', ',
  );
}

/** Bounds a page by the size of its items. The first item is given whatever its size. */
interface Budget<R> {
  readonly bytes: number;
  readonly sizeOf: (row: R) => number;
}

/** How many of the rows, from the first on, fit a budget. */
export function countWithin<R>(rows: readonly R[], { bytes, sizeOf }: Budget<R>): number {
  let total = 0;
  const over = rows.findIndex((row) => (total += sizeOf(row)) > bytes);
  return over === -1 ? rows.length : Math.max(over, 1);
}

/** Reads one page of a listing. @throws BridgeError 102 for a wrong size or cursor. */
export async function readPage<T, R = T>(
  db: Connection,
  listing: Listing,
  { limit = DEFAULT_LIMIT, cursor }: Paging,
  convert: (row: R) => T,
  budget?: Budget<R>,
): Promise<Page<T>> {
  const { columns, from, where, keys, descending } = listing;
  if (!Number.isSafeInteger(limit) || limit < 0)
    throw new BridgeError(102, `the size of a page must be a whole number, not ${limit}`);
  const [beyond, direction] = descending ? [sql`<`, sql`DESC`] : [sql`>`, sql`ASC`];
  const after =
    cursor !== undefined &&
    sql`(${join(keys, ', ')}) ${beyond} (${readCursor(cursor, keys.length)})`;
  if (limit === 0) return { items: [] };

  const position = join(
    keys.map((key) => sql`CAST(${key} AS TEXT)`),
    " || '_' || ",
  );
  const order = join(
    keys.map((key) => sql`${key} ${direction}`),
    ', ',
  );
  // Of two bounds on one column SQLite seeks by the first, so the cursor leads.
  const rows = await db.all<R & { position?: string }>(sql`
    SELECT ${columns}, ${position} AS "position" FROM ${from}
    WHERE ${allOf([after, ...where])} ORDER BY ${order} LIMIT ${limit + 1}`);
  const count = budget === undefined ? limit : Math.min(limit, countWithin(rows, budget));
  const next = rows.length > count ? rows[count - 1]?.position : undefined;
  const items = rows.slice(0, count).map((row) => {
    delete row.position;
    return convert(row);
  });
  return next === undefined ? { items } : { items, next };
}

/** How many rows of a table or a join meet the conditions. */
export async function countRows(
  db: Connection,
  from: SqlStatement,
  where: readonly SqlCondition[],
): Promise<number> {
  const [row] = await db.all<{ count: number }>(
    sql`SELECT count(*) AS count FROM ${from} WHERE ${allOf(where)}`,
  );
  return row?.count ?? 0;
}
