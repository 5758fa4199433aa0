import type { Release } from '../../fhir/resource.js';
import { fieldsOf } from '../../fhir/search/definitions.js';
import type { Term } from '../../fhir/search/query.js';
import { stringValue, tokenValue } from '../../fhir/search/terms.js';
import type { OrderFilter, OrderSummary, Page } from '../store.js';
import type { Counters } from './counters.js';
import { matching, referringTo } from './matching.js';
import { countRows, readPage } from './paging.js';
import type { Session } from './session.js';
import {
  foundBy,
  join,
  sql,
  upsert,
  type SqlCondition,
  type Connection,
  type Row,
  type SqlStatement,
} from './statement.js';
import {
  having,
  summaryId,
  summaryNumber,
  summaryPatient,
  termsOfIds,
  type TermChanges,
} from './terms.js';

const SUMMARIES = upsert(
  'summaries',
  'number id placer_number filler_number patient_id patient_identifier patient_name tests status ordered_at answered'.split(
    ' ',
  ),
);
const COLUMNS = sql`
  id, placer_number AS "placerNumber", filler_number AS "fillerNumber", patient_id AS "patientId",
  patient_identifier AS "patientIdentifier", patient_name AS "patientName", tests, status,
  ordered_at AS "orderedAt", answered`;
const MOST_WORDS = 10;

type SummaryRow = Omit<OrderSummary, 'tests' | 'answered'> & { tests: string; answered: number };

function toSummary(row: SummaryRow): OrderSummary {
  return { ...row, tests: JSON.parse(row.tests) as string[], answered: row.answered === 1 };
}

function termsOf({ id, placerNumber, fillerNumber, patientId }: SummaryRow | OrderSummary): Term[] {
  const terms = [summaryId(id)];
  if (placerNumber !== '') terms.push(summaryNumber(placerNumber));
  if (fillerNumber !== '') terms.push(summaryNumber(fillerNumber));
  if (patientId !== '') terms.push(summaryPatient(patientId));
  return terms;
}

function withIds(ids: readonly string[]): SqlStatement {
  return sql`number ${foundBy(sql`SELECT t.target FROM ${termsOfIds(summaryId, ids)}`)}`;
}

/** Of several for one order, the last counts. */
export async function writeSummaries(
  db: Connection,
  counters: Counters,
  terms: TermChanges,
  summaries: readonly OrderSummary[],
): Promise<void> {
  if (summaries.length === 0) return;
  const latest = new Map(summaries.map((summary) => [summary.id, summary]));
  const found = await db.all<SummaryRow & { number: number }>(sql`
    SELECT number, ${COLUMNS} FROM summaries WHERE ${withIds([...latest.keys()])}`);
  const stored = new Map(found.map((row) => [row.id, row]));
  const [rows, removed]: [Row[], Row[]] = [[], []];
  for (const summary of latest.values()) {
    const old = stored.get(summary.id);
    const number = old?.number ?? ++counters.summary;
    terms.replace(
      number,
      old ? termsOf(old) : [],
      summary.removed === true ? [] : termsOf(summary),
    );
    if (summary.removed === true) removed.push([number]);
    else rows.push(toRow(number, summary));
  }
  await db.insert(SUMMARIES, rows);
  await db.remove({ table: 'summaries', columns: ['number'] }, removed);
}

function toRow(number: number, summary: OrderSummary): Row {
  const { id, placerNumber, fillerNumber, tests, status, orderedAt, answered } = summary;
  const patient = [summary.patientId, summary.patientIdentifier, summary.patientName];
  return [
    number,
    id,
    placerNumber,
    fillerNumber,
    ...patient,
    JSON.stringify(tests),
    status,
    Math.floor(orderedAt),
    Number(answered),
  ];
}

export async function readSummaries(
  { db }: Session,
  ids: readonly string[],
): Promise<Map<string, OrderSummary>> {
  const rows = await db.all<SummaryRow>(
    sql`SELECT ${COLUMNS} FROM summaries WHERE ${withIds(ids)}`,
  );
  return new Map(rows.map((row) => [row.id, toSummary(row)]));
}

/** Goes through the Patient resources, so that any of a patient's identifiers and names will do. */
function ofPatient(release: Release, text: string): SqlStatement {
  const fieldOf = (path: string): number =>
    fieldsOf(release, 'Patient').find((field) => field.path === path)?.number ?? 0;
  const words = text.match(/[^\s,^]+/g)?.slice(0, MOST_WORDS) ?? [];
  const byWord = words.map((word) =>
    matching('Patient', [{ is: 'prefix', field: fieldOf('name'), value: stringValue(word) }]),
  );
  const byIdentifier = matching('Patient', [
    { is: 'equal', field: fieldOf('identifier'), value: tokenValue(text) },
  ]);
  const patients =
    words.length === 0 ? byIdentifier : sql`${join(byWord, ' INTERSECT ')} UNION ${byIdentifier}`;
  const byId = summaryPatient(text);
  return sql`${having(byId)} UNION ALL ${referringTo(patients, byId.field, 'Patient')}`;
}

function inAny(...queries: SqlStatement[]): SqlStatement {
  return sql`number ${foundBy(join(queries, ' UNION ALL '))}`;
}

function conditions(release: Release, filter: OrderFilter): SqlCondition[] {
  const { number, patient, text, status, answered, since, before } = filter;
  // A number or a patient narrows the list more than a status does, so its index is to be used.
  const narrow = (number ?? patient ?? text) !== undefined;
  return [
    number !== undefined && inAny(having(summaryNumber(number))),
    patient !== undefined && inAny(ofPatient(release, patient)),
    text !== undefined &&
      inAny(having(summaryId(text)), having(summaryNumber(text)), ofPatient(release, text)),
    status !== undefined && (narrow ? sql`status || '' = ${status}` : sql`status = ${status}`),
    answered !== undefined &&
      (answered ? sql`answered = 1` : narrow ? sql`answered <> 1` : sql`answered = 0`),
    since !== undefined && sql`ordered_at >= ${since}`,
    before !== undefined && sql`ordered_at < ${before}`,
  ];
}

export function listSummaries(
  { db, release }: Session,
  filter: OrderFilter = {},
): Promise<Page<OrderSummary>> {
  const listing = {
    columns: COLUMNS,
    from: sql`summaries`,
    where: conditions(release, filter),
    keys: [sql`ordered_at`, sql`number`],
    descending: filter.oldestFirst !== true,
  };
  return readPage(db, listing, filter, toSummary);
}

export function countSummaries(
  { db, release }: Session,
  filter: OrderFilter = {},
): Promise<number> {
  return countRows(db, sql`summaries`, conditions(release, filter));
}
