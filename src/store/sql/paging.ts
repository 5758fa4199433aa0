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

export async function readPage<T, R = T>(
  db: Connection,
  listing: Listing,
  { limit = DEFAULT_LIMIT, cursor }: Paging,
  convert: (row: R) => T,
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
  const next = rows.length > limit ? rows[limit - 1]?.position : undefined;
  const items = rows.slice(0, limit).map((row) => {
    delete row.position;
    return convert(row);
  });
  return next === undefined ? { items } : { items, next };
}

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
