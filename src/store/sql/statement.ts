/** SQL that both databases read. Values never enter its text. */

/** A value in a column. */
export type Cell = string | number | Uint8Array | null;
/** The cells of a row, in the order of its `TableColumns`. */
export type Row = readonly Cell[];
type List = readonly string[] | readonly number[];

/** A statement or a part of one, as each database spells it, with the values of its parameters. */
export class SqlStatement {
  constructor(
    readonly sqlite: string,
    readonly values: readonly (Cell | List)[] = [],
    readonly postgres = sqlite,
  ) {}
}

/** The template tag for SQL. A value becomes a parameter, and a statement is spliced in. */
export function sql(texts: readonly string[], ...parts: (Cell | SqlStatement)[]): SqlStatement {
  let sqlite = texts[0] ?? '';
  let postgres = sqlite;
  const values: (Cell | List)[] = [];
  parts.forEach((part, index) => {
    const inner = part instanceof SqlStatement ? part : new SqlStatement('?', [part]);
    values.push(...inner.values);
    sqlite += inner.sqlite + (texts[index + 1] ?? '');
    postgres += inner.postgres + (texts[index + 1] ?? '');
  });
  return new SqlStatement(sqlite, values, postgres);
}

/** The parts as one statement, with a separator between them. */
export function join(parts: readonly SqlStatement[], separator: string): SqlStatement {
  return sql(
    parts.map((_, index) => (index === 0 ? '' : separator)),
    ...parts,
  );
}

/** A statement that each database spells differently. Both must have the same parameters, in the same order. */
export function perDialect(sqlite: SqlStatement, postgres: SqlStatement): SqlStatement {
  return new SqlStatement(sqlite.sqlite, sqlite.values, postgres.postgres);
}

/** An id as a column of ids holds it. See sqlite/compact-ids.ts. */
export function storedId(id: string | SqlStatement): SqlStatement {
  return perDialect(sql`compact_id(${id})`, sql`${id}`);
}

/** The text of a column of ids. */
export function idText(column: SqlStatement): SqlStatement {
  return perDialect(sql`expand_id(${column})`, column);
}

/** `IN` these values, as one parameter however many they are. */
export function among(values: List): SqlStatement {
  return new SqlStatement('IN (SELECT value FROM json_each(?))', [values], '= ANY(?)');
}

/** The table `asked`, with each of these texts once in its column `value`. */
export function asked(texts: readonly string[]): SqlStatement {
  const list = [...new Set(texts)];
  return new SqlStatement('json_each(?) asked', [list], 'unnest(?::text[]) asked (value)');
}

// The next two leave a planner no choice. Its statistics cannot tell how rare a term is, and a
// table that has just grown has none.

/** `IN` the few results of a query, which is run first. */
export function foundBy(query: SqlStatement): SqlStatement {
  return perDialect(sql`IN (${query})`, sql`= ANY(ARRAY(${query}))`);
}

/** Joins a table by looking its rows up for each row of the tables before it. */
export function lookupJoin(table: string, alias: string, condition: SqlStatement): SqlStatement {
  const [name, as] = [new SqlStatement(table), new SqlStatement(alias)];
  return perDialect(
    sql`CROSS JOIN ${name} ${as} ON ${condition}`,
    sql`CROSS JOIN LATERAL (SELECT * FROM ${name} ${as} WHERE ${condition} OFFSET 0) ${as}`,
  );
}

/** A condition, or what `filter.x !== undefined && sql…` gives in place of one. */
export type SqlCondition = SqlStatement | false;

/** Joins the conditions with AND. With none, it is true. */
export function allOf(conditions: readonly SqlCondition[]): SqlStatement {
  const given = conditions.filter((condition) => condition !== false);
  return given.length === 0 ? sql`TRUE` : sql`(${join(given, ' AND ')})`;
}

/** Joins the conditions with OR. With none, it is false. */
export function anyOf(conditions: readonly SqlStatement[]): SqlStatement {
  return conditions.length === 0 ? sql`FALSE` : sql`(${join(conditions, ' OR ')})`;
}

/** A list as a nullable column holds it: as JSON, or null if it is empty. */
export function optionalList(list: readonly unknown[] | undefined): string | null {
  return list === undefined || list.length === 0 ? null : JSON.stringify(list);
}

/** A list of texts that a column holds as JSON. */
export function parseList(json: string): string[] {
  return JSON.parse(json) as string[];
}

/** A table as it is written to, many rows at a time. */
export interface TableColumns {
  readonly table: string;
  readonly columns: readonly string[];
  /** The index of a column that holds ids in the form of `storedId`. */
  readonly idColumn?: number;
  /** What follows `ON CONFLICT`. */
  readonly conflict?: string;
}

/** A target whose first column is its key: a row that is there has the `changing` ones set. */
export function upsert(
  table: string,
  columns: readonly string[],
  changing = columns.slice(1),
): TableColumns {
  const settings = changing.map((column) => `${column} = excluded.${column}`).join(', ');
  return { table, columns, conflict: `(${columns[0]}) DO UPDATE SET ${settings}` };
}

/** The names of the store's tables. */
export async function tableNames(db: Connection): Promise<string[]> {
  const rows = await db.all<{ name: string }>(
    perDialect(
      sql`SELECT name FROM sqlite_schema WHERE type = 'table'`,
      sql`SELECT tablename::text AS name FROM pg_tables WHERE schemaname = current_schema()`,
    ),
  );
  return rows.map(({ name }) => name);
}

/** A connection to either database. Its statements run in the order of the calls. */
export interface Connection {
  readonly dialect: 'sqlite' | 'postgres';
  all<T>(statement: SqlStatement): Promise<T[]>;
  /** Gives the number of rows changed. */
  run(statement: SqlStatement): Promise<number>;
  /** Several statements, with no parameters. */
  script(text: string): Promise<void>;
  /** This and `remove` may be held back until the next statement, which then gives their errors. */
  insert(target: TableColumns, rows: readonly Row[]): Promise<void>;
  /** Deletes the rows that have these values, none null, in the target's columns. */
  remove(target: TableColumns, rows: readonly Row[]): Promise<void>;
}
