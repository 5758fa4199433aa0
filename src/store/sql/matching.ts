/** The conditions of a FHIR search, as SQL. */
import { earliestStarts } from '../../fhir/search/dates.js';
import type { Match, SpanTest } from '../../fhir/search/query.js';
import { ANY_REFERENCE, UNDATED } from '../../fhir/search/terms.js';
import { firstSerialAt, numberOf } from './resources.js';
import {
  allOf,
  among,
  anyOf,
  follow,
  foundBy,
  join,
  sql,
  type SqlCondition,
  type Connection,
  type SqlStatement,
} from './statement.js';
import { idValueIs, termsOfWords, valueIs } from './terms.js';

export type TermMatch = Extract<Match, { is: 'equal' | 'prefix' }>;

const LAST_CHARACTER = '\u{10ffff}';

const detailIs = (detail: string | undefined): SqlCondition =>
  detail !== undefined && sql`t.detail = ${detail}`;

/** Of `terms t`, for a match that is `equal`. */
export function termIs({ field, value, detail }: TermMatch): SqlStatement {
  return allOf([valueIs(value), sql`t.field = ${field}`, detailIs(detail)]);
}

function startingWith({ field, value, detail }: TermMatch): SqlStatement {
  const starts = sql`text >= ${value} AND text < ${value + LAST_CHARACTER}`;
  return sql`SELECT t.target FROM ${termsOfWords(field, starts)} WHERE ${allOf([detailIs(detail)])}`;
}

/** A query for the numbers of all that match, some perhaps twice. */
export function matching(type: string, matches: readonly Match[]): SqlStatement {
  if (matches.length === 0) return sql`SELECT 0 WHERE FALSE`;
  return join(
    matches.map((match) => matchingOne(type, match)),
    ' UNION ALL ',
  );
}

function matchingOne(type: string, match: Match): SqlStatement {
  if (match.is === 'id') return numberOf(type, match.id);
  if (match.is === 'prefix') return startingWith(match);
  if (match.is !== 'chain') return sql`SELECT t.target FROM terms t WHERE ${termIs(match)}`;
  return referringTo(matching(match.type, match.anyOf), match.field, match.type);
}

/** A query for the numbers of all that refer, in one field, to any of some resources. */
export function referringTo(resources: SqlStatement, field: number, type: string): SqlStatement {
  const refers = sql`${idValueIs(sql`${ANY_REFERENCE} || linked.id`)} AND t.field = ${field} AND t.detail IN (${type}, '')`;
  return sql`
    SELECT t.target FROM resources linked ${follow('terms', 't', refers)}
    WHERE linked.number ${foundBy(resources)} AND linked.deleted = 0`;
}

/** Tests a row of `resources r` that was found by other means. No planner can start from it. */
export function meets(type: string, matches: readonly Match[]): SqlStatement {
  return anyOf(
    matches.map((match) =>
      match.is === 'equal'
        ? sql`(SELECT 1 FROM terms t WHERE ${termIs(match)} AND t.target = r.number LIMIT 1) IS NOT NULL`
        : sql`(r.number + 0 IN (${matchingOne(type, match)})) IS TRUE`,
    ),
  );
}

/** From `low` up to but not `high`. */
interface Range {
  readonly low?: number;
  readonly high?: number;
}

/** The least range that holds them all. Unlike an OR, an index can be walked through it. */
function envelope(ranges: readonly Range[]): Range {
  return {
    low: Math.min(...ranges.map(({ low }) => low ?? -Infinity)),
    high: Math.max(...ranges.map(({ high }) => high ?? Infinity)),
  };
}

function inRange(column: SqlStatement, { low = -Infinity, high = Infinity }: Range): SqlStatement {
  return allOf([
    low > -Infinity && sql`${column} >= ${low}`,
    high < Infinity && sql`${column} < ${high}`,
  ]);
}

export interface Bounded {
  /** Bounds on the column that the matching index is ordered by. */
  readonly bounds: (column: SqlStatement) => SqlStatement;
  /** The exact test of `resources r`. */
  readonly test: SqlCondition;
}

export async function dateCondition(
  db: Connection,
  type: string,
  tests: readonly SpanTest[],
): Promise<Bounded> {
  const ranges: Range[] = [];
  for (const { startsFrom, startsBefore, endsAfter } of tests) {
    const low =
      startsFrom ??
      (endsAfter === undefined ? undefined : await earliestStart(db, type, endsAfter));
    ranges.push({ low, high: startsBefore });
  }
  const alternatives = tests.map(({ startsFrom, startsBefore, endsAfter, endsBy }) =>
    allOf([
      inRange(sql`r.date_start + 0`, { low: startsFrom ?? UNDATED.start + 1, high: startsBefore }),
      endsAfter !== undefined && sql`r.date_end > ${endsAfter}`,
      endsBy !== undefined && sql`r.date_end <= ${endsBy}`,
    ]),
  );
  return { bounds: (column) => inRange(column, envelope(ranges)), test: anyOf(alternatives) };
}

/** Dates are indexed by their start, and one as coarse as a year starts long before it ends. */
async function earliestStart(db: Connection, type: string, endsAfter: number): Promise<number> {
  const [year, month, day, minute] = earliestStarts(endsAfter);
  const [row] = await db.all<{ start: number }>(sql`
    SELECT date_start AS start FROM resources
    WHERE type = ${type} AND date_start ${among([year, month, day])} AND date_start IS NOT NULL
      AND date_end > ${endsAfter} ORDER BY date_start LIMIT 1`);
  return Math.min(row?.start ?? minute, minute);
}

/** A version's time is a span of one millisecond, and a range of times is a range of serials. */
export async function updatedCondition(
  db: Connection,
  tests: readonly SpanTest[],
): Promise<Bounded> {
  const ranges: Range[] = [];
  for (const { startsFrom, startsBefore, endsAfter, endsBy } of tests) {
    const [since, before] = [startsFrom ?? endsAfter, startsBefore ?? endsBy];
    ranges.push({
      low: since === undefined ? undefined : await firstSerialAt(db, since),
      high: before === undefined ? undefined : await firstSerialAt(db, before),
    });
  }
  const test = anyOf(ranges.map((range) => inRange(sql`r.latest`, range)));
  return { bounds: (column) => inRange(column, envelope(ranges)), test };
}
