/**
 * Plans a FHIR search. The database cannot know that one term names a single order and another
 * half the store, so each condition is sampled first. The search starts from the narrowest; if
 * none is narrow, it walks an index in the order wanted and stops when the page is full.
 */
import { compartmentMatches } from '../../fhir/search/compartments.js';
import type { Match, Query } from '../../fhir/search/query.js';
import type { SearchPage, StoredResource } from '../store.js';
import {
  dateCondition,
  matching,
  meets,
  termIs,
  updatedCondition,
  type Bounded,
  type TermMatch,
} from './matching.js';
import { countRows, readPage } from './paging.js';
import { LATEST, RESOURCE_COLUMNS, resourceReader, type ResourceRow } from './resources.js';
import type { Session } from './session.js';
import {
  follow,
  foundBy,
  sql,
  type SqlCondition,
  type Connection,
  type SqlStatement,
} from './statement.js';

/** Up to this many matches are simply fetched and sorted. */
const NARROW = 2000;
/** With this few, sampling the other conditions could save nothing. */
const FEW = 20;

type Matches = readonly Match[];

/** How the rows of `resources r` are reached. */
interface Plan {
  readonly from: SqlStatement;
  readonly where: readonly SqlCondition[];
  readonly keys: readonly SqlStatement[];
  /** The condition that needs no further test. */
  readonly met?: Matches;
}

interface Times {
  readonly date: readonly Bounded[];
  readonly updated: readonly Bounded[];
}

async function narrowest(db: Connection, { type, terms }: Query): Promise<Matches | undefined> {
  let best: Matches | undefined;
  let least = NARROW;
  for (const matches of terms) {
    const size = await countRows(db, sql`(${matching(type, matches)} LIMIT ${least}) sample`, []);
    if (size < least) [best, least] = [matches, size];
    if (least <= FEW) break;
  }
  return best;
}

function fetchAndSort({ type, sort }: Query, matches: Matches): Plan {
  const keys = {
    created: [sql`r.number`],
    updated: [sql`r.latest`],
    date: [sql`r.date_start`, sql`r.number`],
  }[sort.by];
  return {
    from: sql`resources r`,
    where: [sql`r.number ${foundBy(matching(type, matches))}`],
    keys,
    met: matches,
  };
}

function walkTerm(match: TermMatch, met: Matches): Plan {
  // A resource can have one code in two systems, and must still come once.
  const first =
    match.detail === undefined &&
    sql`(
    SELECT 1 FROM terms twin WHERE twin.stem = t.stem AND twin.rest = t.rest AND twin.field = t.field
      AND twin.target = t.target AND twin.detail < t.detail LIMIT 1) IS NULL`;
  const from = sql`terms t ${follow('resources', 'r', sql`r.number = t.target`)}`;
  return { from, where: [termIs(match), first], keys: [sql`t.target`], met };
}

function walkVersions({ type, sort }: Query, times: Times): Plan {
  const serial = sql`walked.serial`;
  const byUpdate = sort.by === 'updated';
  const itsResource = byUpdate
    ? sql`r.number = walked.resource AND r.latest = ${serial}`
    : sql`r.number = ${serial}`;
  return {
    from: sql`versions walked ${follow('resources', 'r', itsResource)}`,
    where: [
      sql`walked.type = ${type}`,
      ...times.updated.map(({ bounds }) => byUpdate && bounds(serial)),
    ],
    keys: [serial],
  };
}

function walkDates({ type }: Query, times: Times): Plan {
  const start = sql`r.date_start`;
  const where = [
    sql`r.type = ${type} AND ${start} IS NOT NULL`,
    ...times.date.map(({ bounds }) => bounds(start)),
  ];
  return { from: sql`resources r`, where, keys: [start, sql`r.number`] };
}

async function choosePlan(db: Connection, query: Query, times: Times): Promise<Plan> {
  const narrow = await narrowest(db, query);
  if (narrow !== undefined) return fetchAndSort(query, narrow);
  if (query.sort.by === 'date') return walkDates(query, times);
  if (query.sort.by === 'created') {
    for (const matches of query.terms) {
      const [only] = matches;
      if (matches.length === 1 && only?.is === 'equal') return walkTerm(only, matches);
    }
  }
  return walkVersions(query, times);
}

export async function search(
  { db }: Session,
  query: Query,
  { cursor, total }: { cursor?: string; total?: boolean } = {},
): Promise<SearchPage> {
  const times = {
    date: await Promise.all(query.date.map((tests) => dateCondition(db, query.type, tests))),
    updated: await Promise.all(query.updated.map((tests) => updatedCondition(db, tests))),
  };
  const plan = await choosePlan(db, query, times);
  const where = [
    ...plan.where,
    sql`r.deleted = 0`,
    ...[...times.date, ...times.updated].map(({ test }) => test),
    ...query.terms
      .filter((matches) => matches !== plan.met)
      .map((matches) => meets(query.type, matches)),
  ];
  const listing = {
    columns: RESOURCE_COLUMNS,
    from: sql`${plan.from} ${LATEST}`,
    where,
    keys: plan.keys,
    descending: query.sort.descending,
  };
  const page = await readPage(db, listing, { limit: query.count, cursor }, resourceReader());
  if (total !== true) return page;
  const whole = cursor === undefined && page.next === undefined && query.count > 0;
  return { ...page, total: whole ? page.items.length : await countRows(db, plan.from, where) };
}

export async function readPatientResources(
  { db, release }: Session,
  id: string,
  types: readonly string[],
): Promise<StoredResource[]> {
  // Of all matches only that by id names its type, and it is the Patient's own.
  const matches = types.flatMap((type) =>
    compartmentMatches(release, type, { type: 'Patient', id }),
  );
  const rows = await db.all<ResourceRow>(sql`
    SELECT ${RESOURCE_COLUMNS} FROM resources r ${LATEST}
    WHERE r.number ${foundBy(matching('Patient', matches))} AND r.deleted = 0
    ORDER BY r.number`);
  return rows.map(resourceReader());
}
