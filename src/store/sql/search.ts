/**
 * Plans and runs a FHIR search. The database cannot know that one term names a single order and
 * another half the store, so each condition is sampled first. The search starts from the narrowest.
 * If none is narrow, it walks an index in the order wanted and stops when the page is full.
 */
import { compartmentMatches } from '../../fhir/search/compartments.js';
import type { Match, Query, Sort } from '../../fhir/search/query.js';
import type { SearchPage, StoredResource } from '../store.js';
import { abbreviate } from './abbreviations.js';
import {
  dateColumns,
  envelope,
  inRange,
  meetsDate,
  serialRanges,
  startRange,
  type Range,
} from './date-matching.js';
import { matching, meets, termIs, type TermMatch } from './matching.js';
import { versionWatermark } from './numbers.js';
import { countRows } from './paging.js';
import {
  LATEST,
  readResourcePage,
  VERSION_COLUMNS,
  withTexts,
  type VersionRow,
} from './resources.js';
import type { Session } from './session.js';
import {
  anyOf,
  foundBy,
  lookupJoin,
  sql,
  type Connection,
  type SqlCondition,
  type SqlStatement,
} from './statement.js';

/** Conditions are counted up to each of these in turn. One with fewer matches is fetched and sorted. */
const PAGE_SAMPLES = [100, 2000];
/** A total reads every match and not just a page, so it pays to look further for the narrowest. */
const TOTAL_SAMPLES = [30_000, 500_000];
/** With this few matches, sampling the other conditions could save nothing. */
const FEW = 20;

type Matches = readonly Match[];

/** How the rows of `resources r` are reached. */
interface SearchPlan {
  readonly from: SqlStatement;
  readonly where: readonly SqlCondition[];
  /** The order in which they come. */
  readonly keys: readonly SqlStatement[];
  /** The condition that needs no further test. */
  readonly met?: Matches;
  /** It fetches the matches of that condition, and does not walk an index. */
  readonly isNarrow?: boolean;
}

/** The condition with the fewest matches, if it has fewer than the largest sample. */
async function narrowest(
  db: Connection,
  { type, terms }: Query,
  samples: readonly number[],
): Promise<Matches | undefined> {
  let best: Matches | undefined;
  for (let least of samples) {
    for (const matches of terms) {
      const size = await countRows(db, sql`(${matching(type, matches)} LIMIT ${least}) sample`, []);
      if (size < least) [best, least] = [matches, size];
      if (least <= FEW) break;
    }
    if (best !== undefined) break;
  }
  return best;
}

function sortKeys(sort: Sort): SqlStatement[] {
  if (sort.by === 'date') return [dateColumns(sort.position).start, sql`r.number`];
  return [sort.by === 'updated' ? sql`r.latest` : sql`r.number`];
}

function fetchAndSort({ type, sort }: Query, met: Matches): SearchPlan {
  const where = [sql`r.number ${foundBy(matching(type, met))}`];
  return { from: sql`resources r`, where, keys: sortKeys(sort), met, isNarrow: true };
}

function walkTerm(match: TermMatch, met: Matches): SearchPlan {
  // A resource can have one code in two systems, and must still come once.
  const first =
    match.detail === undefined &&
    sql`(
    SELECT 1 FROM terms twin WHERE twin.stem = t.stem AND twin.rest = t.rest AND twin.field = t.field
      AND twin.target = t.target AND twin.detail < t.detail LIMIT 1) IS NULL`;
  const from = sql`terms t ${lookupJoin('resources', 'r', sql`r.number = t.target`)}`;
  return { from, where: [termIs(match), first], keys: [sql`t.target`], met };
}

function walkVersions({ type, sort }: Query, updated: readonly Range[][]): SearchPlan {
  const serial = sql`walked.serial`;
  const byUpdate = sort.by === 'updated';
  const itsResource = byUpdate
    ? sql`r.number = walked.resource AND r.latest = ${serial}`
    : sql`r.number = ${serial}`;
  return {
    from: sql`versions walked ${lookupJoin('resources', 'r', itsResource)}`,
    where: [
      sql`walked.type = ${abbreviate(type)}`,
      ...updated.map((ranges) => byUpdate && inRange(serial, envelope(ranges))),
    ],
    keys: [serial],
  };
}

async function walkDates(
  db: Connection,
  { type, date, sort }: Query,
  position: number,
): Promise<SearchPlan> {
  const { start } = dateColumns(position);
  const where = [sql`r.type = ${abbreviate(type)} AND ${start} IS NOT NULL`];
  for (const condition of date)
    if (condition.position === position)
      where.push(inRange(start, await startRange(db, type, condition)));
  return { from: sql`resources r`, where, keys: sortKeys(sort) };
}

async function choosePlan(
  db: Connection,
  query: Query,
  updated: readonly Range[][],
): Promise<SearchPlan> {
  const narrow = await narrowest(db, query, PAGE_SAMPLES);
  if (narrow !== undefined) return fetchAndSort(query, narrow);
  if (query.sort.by === 'date') return walkDates(db, query, query.sort.position);
  if (query.sort.by === 'created') {
    for (const matches of query.terms) {
      const [only] = matches;
      if (matches.length === 1 && only?.is === 'equal') return walkTerm(only, matches);
    }
  }
  return walkVersions(query, updated);
}

/** The serials that `_lastUpdated` allows: for each condition, its alternatives. */
async function updatedRanges(db: Connection, { updated, sort }: Query): Promise<Range[][]> {
  // A client that polls by time must not see a version before an earlier one has landed.
  const polls = updated.length > 0 || (sort.by === 'updated' && !sort.descending);
  if (!polls) return [];
  const committed = [{ high: (await versionWatermark(db)) + 1 }];
  const conditions: Range[][] = [];
  for (const tests of updated) conditions.push(await serialRanges(db, tests));
  return [...conditions, committed];
}

/** One page of the results of a search, with their total if it is asked for. */
export async function search(
  { db }: Session,
  query: Query,
  { cursor, total }: { cursor?: string; total?: boolean } = {},
): Promise<SearchPage> {
  const updated = await updatedRanges(db, query);
  const conditionsOf = ({ where, met }: SearchPlan): SqlCondition[] => [
    ...where,
    sql`r.deleted = 0`,
    ...query.date.map(meetsDate),
    ...updated.map((ranges) => anyOf(ranges.map((range) => inRange(sql`r.latest`, range)))),
    ...query.terms
      .filter((matches) => matches !== met)
      .map((matches) => meets(query.type, matches)),
  ];
  let plan = await choosePlan(db, query, updated);
  const listing = {
    from: sql`${plan.from} ${LATEST}`,
    where: conditionsOf(plan),
    keys: plan.keys,
    descending: query.sort.descending,
  };
  const page = await readResourcePage(db, listing, { limit: query.count, cursor });
  if (total !== true) return page;
  if (cursor === undefined && page.next === undefined && query.count > 0)
    return { ...page, total: page.items.length };

  const isBounded = query.date.length + query.updated.length > 0;
  const hasChoice = query.terms.length > (plan.met === undefined ? 0 : 1);
  if (!plan.isNarrow && !isBounded && hasChoice) {
    const narrow = await narrowest(db, query, TOTAL_SAMPLES);
    if (narrow !== undefined) plan = fetchAndSort(query, narrow);
  }
  return { ...page, total: await countRows(db, plan.from, conditionsOf(plan)) };
}

/** The current resources of some types in a patient's compartment. */
export async function readPatientResources(
  { db, release }: Session,
  id: string,
  types: readonly string[],
): Promise<StoredResource[]> {
  // Only a match by id needs its type, and the only such match here is the Patient's own.
  const matches = types.flatMap((type) =>
    compartmentMatches(release, type, { type: 'Patient', id }),
  );
  const rows = await db.all<VersionRow>(sql`
    SELECT ${VERSION_COLUMNS} FROM resources r ${LATEST}
    WHERE r.number ${foundBy(matching('Patient', matches))} AND r.deleted = 0
    ORDER BY r.number`);
  return withTexts(db, rows);
}
