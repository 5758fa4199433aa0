/** The date conditions of a FHIR search, as SQL: on a resource's own dates, and on `_lastUpdated`. */
import type { DateCondition, SpanTest } from '../../fhir/search/query.js';
import { UNDATED } from '../../fhir/search/terms.js';
import { abbreviate } from './abbreviations.js';
import { firstSerialAt } from './resources.js';
import { LONG_DATE } from './schema.js';
import { allOf, anyOf, sql, SqlStatement, type Connection } from './statement.js';

/** From `low` up to but not `high`. */
export interface Range {
  readonly low?: number;
  readonly high?: number;
}

/** The least range that holds them all. Unlike an OR, an index can be walked through it. */
export function envelope(ranges: readonly Range[]): Range {
  return {
    low: Math.min(...ranges.map(({ low }) => low ?? -Infinity)),
    high: Math.max(...ranges.map(({ high }) => high ?? Infinity)),
  };
}

/** Tests that a column lies in a range. */
export function inRange(
  column: SqlStatement,
  { low = -Infinity, high = Infinity }: Range,
): SqlStatement {
  return allOf([
    low > -Infinity && sql`${column} >= ${low}`,
    high < Infinity && sql`${column} < ${high}`,
  ]);
}

/** The columns of `resources r` that hold the first or the second of a type's dates. */
export function dateColumns(position: number): { start: SqlStatement; length: SqlStatement } {
  return {
    start: new SqlStatement(`r.start_${position}`),
    length: new SqlStatement(`r.length_${position}`),
  };
}

/** The exact test of `resources r`. It uses no index. */
export function meetsDate({ position, anyOf: tests }: DateCondition): SqlStatement {
  const { start, length } = dateColumns(position);
  return anyOf(
    tests.map(({ startsFrom, startsBefore, endsAfter, endsBy }) =>
      allOf([
        inRange(sql`${start} + 0`, { low: startsFrom ?? UNDATED.start + 1, high: startsBefore }),
        endsAfter !== undefined && sql`${start} + ${length} > ${endsAfter}`,
        endsBy !== undefined && sql`${start} + ${length} <= ${endsBy}`,
      ]),
    ),
  );
}

/** The range in which the dates that meet a condition start. Dates are indexed by their start. */
export async function startRange(
  db: Connection,
  type: string,
  { position, anyOf: tests }: DateCondition,
): Promise<Range> {
  const ranges: Range[] = [];
  for (const { startsFrom, startsBefore, endsAfter } of tests) {
    const low =
      startsFrom ??
      (endsAfter === undefined
        ? UNDATED.start + 1
        : await earliestStart(db, type, position, endsAfter));
    ranges.push({ low, high: startsBefore });
  }
  return envelope(ranges);
}

/** The earliest start of a date that lasts past a time. Only the few long dates need to be looked at. */
async function earliestStart(
  db: Connection,
  type: string,
  position: number,
  time: number,
): Promise<number> {
  const { start, length } = dateColumns(position);
  const [long] = await db.all<{ start: number }>(sql`
    SELECT ${start} AS start FROM resources r
    WHERE r.type = ${abbreviate(type)} AND ${length} > ${new SqlStatement(String(LONG_DATE))} AND ${start} + ${length} > ${time}
    ORDER BY ${start}, ${length} LIMIT 1`);
  return Math.min(long?.start ?? Infinity, time - LONG_DATE);
}

/** The ranges of serials that a `_lastUpdated` condition allows. A version's time lasts one millisecond. */
export async function serialRanges(db: Connection, tests: readonly SpanTest[]): Promise<Range[]> {
  const ranges: Range[] = [];
  for (const { startsFrom, startsBefore, endsAfter, endsBy } of tests) {
    const [since, before] = [startsFrom ?? endsAfter, startsBefore ?? endsBy];
    ranges.push({
      low: since === undefined ? undefined : await firstSerialAt(db, since),
      high: before === undefined ? undefined : await firstSerialAt(db, before),
    });
  }
  return ranges;
}
