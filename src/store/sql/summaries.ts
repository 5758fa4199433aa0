/** Order summaries: the rows behind lists of orders, and the search over them. */
import type { Term } from '../../fhir/search/query.js';
import { fold } from '../../fhir/search/syntax.js';
import type { OrderFilter, OrderSummary, Page } from '../store.js';
import { matching, referringTo } from './matching.js';
import { countRows, readPage } from './paging.js';
import type { Session } from './session.js';
import {
  foundBy,
  join,
  optionalList,
  parseList,
  sql,
  upsert,
  type Connection,
  type Row,
  type SqlCondition,
  type SqlStatement,
} from './statement.js';
import {
  targetsWith,
  patientIdentifier,
  patientName,
  summaryId,
  summaryNumber,
  summaryPatient,
  termsOfIds,
  type TermChanges,
} from './terms.js';

const SUMMARIES = upsert(
  'summaries',
  'number id placer_number filler_number patient_id patient_identifier patient_name tests status ordered_at answered other_numbers'.split(
    ' ',
  ),
);
const COLUMNS = sql`
  id, placer_number AS "placerNumber", filler_number AS "fillerNumber", patient_id AS "patientId",
  patient_identifier AS "patientIdentifier", patient_name AS "patientName", tests, status,
  ordered_at AS "orderedAt", answered, other_numbers AS "otherNumbers"`;
const MOST_WORDS = 10;

type SummaryRow = Omit<OrderSummary, 'tests' | 'answered' | 'otherNumbers'> & {
  tests: string;
  answered: number;
  otherNumbers: string | null;
};

function toSummary({ tests, answered, otherNumbers, ...row }: SummaryRow): OrderSummary {
  return {
    tests: parseList(tests),
    answered: answered === 1,
    ...row,
    ...(otherNumbers !== null && { otherNumbers: parseList(otherNumbers) }),
  };
}

/** What an order's summary is found by. */
export function summaryTerms(
  summary: Pick<
    OrderSummary,
    'id' | 'placerNumber' | 'fillerNumber' | 'otherNumbers' | 'patientId'
  >,
): Term[] {
  const { id, placerNumber, fillerNumber, otherNumbers = [], patientId } = summary;
  const numbers = [placerNumber, fillerNumber, ...otherNumbers].filter((number) => number !== '');
  const patient = patientId === '' ? [] : [summaryPatient(patientId)];
  return [summaryId(id), ...numbers.map((number) => summaryNumber(number)), ...patient];
}

function withIds(ids: readonly string[]): SqlStatement {
  return sql`number ${foundBy(sql`SELECT t.target FROM ${termsOfIds(summaryId, ids)}`)}`;
}

/** The summaries that a batch of commits writes. Of several for one order, the last counts. */
export class SummaryWrites {
  private readonly latest = new Map<string, OrderSummary>();

  private constructor(private readonly stored: Map<string, SummaryRow & { number: number }>) {}

  /** Reads what is stored for the orders whose summaries may be added. */
  static async load(db: Connection, summaries: readonly OrderSummary[]): Promise<SummaryWrites> {
    if (summaries.length === 0) return new SummaryWrites(new Map());
    const rows = await db.all<SummaryRow & { number: number }>(sql`
      SELECT number, ${COLUMNS} FROM summaries WHERE ${withIds(summaries.map(({ id }) => id))}`);
    return new SummaryWrites(new Map(rows.map((row) => [row.id, row])));
  }

  add(summaries: readonly OrderSummary[]): void {
    for (const summary of summaries) this.latest.set(summary.id, summary);
  }

  /** How many of those added are new, and need a number. */
  get unnumbered(): number {
    return [...this.latest.keys()].filter((id) => !this.stored.has(id)).length;
  }

  async write(db: Connection, terms: TermChanges, firstNumber: number): Promise<void> {
    const [rows, removed]: [Row[], Row[]] = [[], []];
    let nextNumber = firstNumber;
    for (const summary of this.latest.values()) {
      const old = this.stored.get(summary.id);
      const number = old?.number ?? nextNumber++;
      const before = old ? summaryTerms(toSummary(old)) : [];
      terms.replace(number, before, summary.removed === true ? [] : summaryTerms(summary));
      if (summary.removed === true) removed.push([number]);
      else rows.push(toRow(number, summary));
    }
    await db.remove({ table: 'summaries', columns: ['number'] }, removed);
    await db.insert(SUMMARIES, rows);
  }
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
    optionalList(summary.otherNumbers),
  ];
}

/** The summaries that exist, by order id. */
export async function readSummaries(
  { db }: Session,
  ids: readonly string[],
): Promise<Map<string, OrderSummary>> {
  const rows = await db.all<SummaryRow>(
    sql`SELECT ${COLUMNS} FROM summaries WHERE ${withIds(ids)}`,
  );
  return new Map(rows.map((row) => [row.id, toSummary(row)]));
}

/** A query for the summaries of the patients with this id, or that have ever had this identifier or name. */
function ofPatient(text: string): SqlStatement {
  const words = (text.match(/[^\s,^]+/g) ?? [])
    .map(fold)
    .filter((word) => word !== '')
    .slice(0, MOST_WORDS);
  const byWord = words.map((word) => {
    const { field, value } = patientName(word);
    return matching('Patient', [{ is: 'prefix', field, value }]);
  });
  const byIdentifier = targetsWith(patientIdentifier(text));
  const patients =
    words.length === 0 ? byIdentifier : sql`${join(byWord, ' INTERSECT ')} UNION ${byIdentifier}`;
  const byId = summaryPatient(text);
  return sql`${targetsWith(byId)} UNION ALL ${referringTo(patients, byId.field, 'Patient')}`;
}

function inAny(...queries: SqlStatement[]): SqlStatement {
  return sql`number ${foundBy(join(queries, ' UNION ALL '))}`;
}

function conditions(filter: OrderFilter): SqlCondition[] {
  const { number, patient, text, status, answered, since, before, orPatientIds = [] } = filter;
  const ofOthers =
    orPatientIds.length > 0
      ? [sql`SELECT t.target FROM ${termsOfIds(summaryPatient, orPatientIds)}`]
      : [];
  // A number or a patient narrows the list more than a status does, so `|| ''` keeps the planner off the status's index.
  const narrow = (number ?? patient ?? text) !== undefined;
  return [
    number !== undefined && inAny(targetsWith(summaryNumber(number))),
    patient !== undefined && inAny(ofPatient(patient), ...ofOthers),
    text !== undefined &&
      inAny(
        targetsWith(summaryId(text)),
        targetsWith(summaryNumber(text)),
        ofPatient(text),
        ...ofOthers,
      ),
    status !== undefined && (narrow ? sql`status || '' = ${status}` : sql`status = ${status}`),
    answered !== undefined &&
      (answered ? sql`answered = 1` : narrow ? sql`answered <> 1` : sql`answered = 0`),
    since !== undefined && sql`ordered_at >= ${since}`,
    before !== undefined && sql`ordered_at < ${before}`,
  ];
}

/** A page of summaries, in the order of their dates. */
export function listSummaries(
  { db }: Session,
  filter: OrderFilter = {},
): Promise<Page<OrderSummary>> {
  const listing = {
    columns: COLUMNS,
    from: sql`summaries`,
    where: conditions(filter),
    keys: [sql`ordered_at`, sql`number`],
    descending: filter.oldestFirst !== true,
  };
  return readPage(db, listing, filter, toSummary);
}

/** How many summaries pass a filter. */
export function countSummaries({ db }: Session, filter: OrderFilter = {}): Promise<number> {
  return countRows(db, sql`summaries`, conditions(filter));
}
