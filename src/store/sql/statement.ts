/** SQL that both databases read. Values never enter its text. */

export type Cell = string | number | Uint8Array | null;
export type Row = readonly Cell[];
type List = readonly string[] | readonly number[];

/** In a statement's text, what stands for `IN` a list. Each database spells that its own way. */
export const IN_LIST = 'IN (?...)';

export class Statement {
  constructor(
    readonly text: string,
    readonly values: readonly (Cell | List)[] = [],
  ) {}
}

/** A value becomes a parameter; a statement is spliced in. */
export function sql(texts: TemplateStringsArray, ...parts: (Cell | Statement)[]): Statement {
  let text = texts[0] ?? '';
  const values: (Cell | List)[] = [];
  parts.forEach((part, index) => {
    if (part instanceof Statement) values.push(...part.values);
    else values.push(part);
    text += (part instanceof Statement ? part.text : '?') + (texts[index + 1] ?? '');
  });
  return new Statement(text, values);
}

/** `IN` these values, as one parameter however many they are. */
export function among(values: List): Statement {
  return new Statement(IN_LIST, [values]);
}

export function join(parts: readonly Statement[], separator: string): Statement {
  const text = parts.map((part) => part.text).join(separator);
  return new Statement(
    text,
    parts.flatMap((part) => part.values),
  );
}

/** A condition, or what `filter.x !== undefined && sql…` gives in place of one. */
export type Condition = Statement | false;

export function allOf(conditions: readonly Condition[]): Statement {
  const given = conditions.filter((condition) => condition !== false);
  return given.length === 0 ? sql`TRUE` : sql`(${join(given, ' AND ')})`;
}

export function anyOf(conditions: readonly Statement[]): Statement {
  return conditions.length === 0 ? sql`FALSE` : sql`(${join(conditions, ' OR ')})`;
}

/** A table as it is written to, many rows at a time. */
export interface Target {
  readonly table: string;
  readonly columns: readonly string[];
  /** What follows `ON CONFLICT`. */
  readonly conflict?: string;
}

/** A target whose first column is its key: a row that is there has the `changing` ones set. */
export function upsert(
  table: string,
  columns: readonly string[],
  changing = columns.slice(1),
): Target {
  const settings = changing.map((column) => `${column} = excluded.${column}`).join(', ');
  return { table, columns, conflict: `(${columns[0]}) DO UPDATE SET ${settings}` };
}

export interface Connection {
  readonly dialect: 'sqlite' | 'postgres';
  all<T>(statement: Statement): Promise<T[]>;
  /** Gives the number of rows changed. */
  run(statement: Statement): Promise<number>;
  /** Several statements, with no parameters. */
  script(text: string): Promise<void>;
  insert(target: Target, rows: readonly Row[]): Promise<void>;
  /** Deletes the rows that have these values, none null, in the target's columns. */
  remove(target: Target, rows: readonly Row[]): Promise<void>;
}
