/**
 * The shared index: from a term to the number of a resource, message, summary, delivery or audit event.
 *
 * A term's value is split into a stem and a rest; the ids of an order's resources share one stem.
 * Ids are hashes, so an index ordered by them is written all over. On SQLite each stem therefore
 * gets a rising number when it is first seen, in the table `stems`, and terms are ordered by that:
 * only that small row is scattered. On PostgreSQL `terms` holds the stem's text, because writers
 * that shared a table of stems would wait for each other.
 */
import { digest } from '../../common/digest.js';
import type { Term } from '../../fhir/search/query.js';
import { ANY_REFERENCE, referenceValue, stringValue, tokenValue } from '../../fhir/search/terms.js';
import { abbreviate } from './abbreviations.js';
import {
  among,
  asked,
  lookupJoin,
  perDialect,
  sql,
  SqlStatement,
  storedId,
  type Connection,
  type Row,
  type TableColumns,
} from './statement.js';

const STEMS: TableColumns = { table: 'stems', columns: ['text', 'number'] };
const TERMS: TableColumns = {
  table: 'terms',
  columns: ['stem', 'rest', 'field', 'target', 'detail'],
  idColumn: 1,
  conflict: 'DO NOTHING',
};
/** The length of the value of an order's or a patient's id, with which those of its resources start. */
const STEM_LENGTH = ANY_REFERENCE.length + 20;
const [STEM, REST] = [
  new SqlStatement(`1, ${STEM_LENGTH}`),
  new SqlStatement(`${STEM_LENGTH + 1}`),
];

type TermMaker = (text: string, detail?: string) => Term;

function ownField(field: number, valueOf: (text: string) => string): TermMaker {
  return (text, detail = '') => ({ value: valueOf(text), field, detail });
}

// The store's own fields are negative, and those of FHIR searches positive. The numbers are stored.
/** A key by which a resend of a message is known. */
export const messageKey = ownField(-1, (key) => tokenValue(digest(24, key)));
/** A message's MSH-10. */
export const messageControlId = ownField(-2, tokenValue);
/** An order that a message is about. */
export const messageOrder = ownField(-3, referenceValue);
/** The id of a summary's order. */
export const summaryId = ownField(-4, referenceValue);
/** A placer or filler number, in any case. */
export const summaryNumber = ownField(-5, (number) => tokenValue(number.toUpperCase()));
/** The id of a summary's patient. */
export const summaryPatient = ownField(-6, referenceValue);
/** An order that a delivery is about. */
export const deliveryOrder = ownField(-7, referenceValue);
/** A place in an order's queue, held until delivery. Its detail is the destination. */
export const deliveryQueue = ownField(-8, referenceValue);
/** A resource's own id. */
export const resourceId = ownField(-9, referenceValue);
/** A folded name that any version of a Patient has had. */
export const patientName = ownField(-10, stringValue);
/** An identifier that any version of a Patient has had, in any case. */
export const patientIdentifier = ownField(-11, (value) => tokenValue(value.toUpperCase()));
/** A patient or an order that an audit event touched. */
export const auditSubject = ownField(-12, referenceValue);

/** Half a surrogate pair is stored as the replacement character. */
function wellFormed(text: string): string {
  return /[\ud800-\udfff]/.test(text) ? text.replace(/\p{Surrogate}/gu, '\ufffd') : text;
}

/** The stem of a value. Only a reference has a rest. */
export function stemOf(value: string): string {
  return wellFormed(value.startsWith(ANY_REFERENCE) ? value.slice(0, STEM_LENGTH) : value);
}

/** Tests the stem of `terms t`. */
export function stemIs(text: string | SqlStatement): SqlStatement {
  return perDialect(
    sql`t.stem = (SELECT number FROM stems WHERE text = ${text})`,
    sql`t.stem = ${text}`,
  );
}

/** Tests the value of `terms t`. */
export function valueIs(value: string): SqlStatement {
  const stem = stemOf(value);
  return sql`${stemIs(stem)} AND t.rest = ${storedId(value.slice(stem.length))}`;
}

/** As `valueIs`, for the value of an id that SQL works out. */
export function idValueIs(value: SqlStatement): SqlStatement {
  return sql`${stemIs(sql`substr(${value}, ${STEM})`)} AND t.rest = ${storedId(sql`substr(${value}, ${REST})`)}`;
}

/** A query for the numbers that have a term. */
export function targetsWith({ value, field }: Term): SqlStatement {
  return sql`SELECT t.target FROM terms t WHERE ${valueIs(value)} AND t.field = ${field}`;
}

const ASKED_VALUE = idValueIs(sql`asked.value`);

/** `terms t` of one kind for some ids, each beside its `asked.value`. */
export function termsOfIds(kind: TermMaker, ids: readonly string[]): SqlStatement {
  const values = asked(ids.map((id) => kind(id).value));
  return sql`${values} ${lookupJoin('terms', 't', sql`${ASKED_VALUE} AND t.field = ${kind('').field}`)}`;
}

/** A table `t` (text, target, detail) of the token or string terms of a field whose value passes a test. */
export function termsWhere(
  field: number,
  test: (value: SqlStatement) => SqlStatement,
): SqlStatement {
  const inField = sql`t.rest = '' AND t.field = ${field}`;
  return perDialect(
    sql`(SELECT s.text, t.target, t.detail FROM stems s CROSS JOIN terms t
      WHERE ${test(sql`s.text`)} AND t.stem = s.number AND ${inField}) t`,
    sql`(SELECT t.stem AS text, t.target, t.detail FROM terms t WHERE ${test(sql`t.stem`)} AND ${inField}) t`,
  );
}

/** A row of `terms`. On SQLite its stem is replaced by a number before it is written. */
type TermRow = [stem: string | number, rest: string, field: number, target: number, detail: string];

function toRow(target: number, { value, field, detail }: Term): TermRow {
  const stem = stemOf(value);
  return [stem, value.slice(stem.length), field, target, field > 0 ? abbreviate(detail) : detail];
}

const identity = ({ value, field, detail }: Term): string =>
  `${field} ${detail} ${wellFormed(value)}`;

const stemsIn = (rows: readonly TermRow[]): string[] => [
  ...new Set(rows.map(([stem]) => String(stem))),
];

/** Gathers a transaction's changes to the index, to write them in a few statements. */
export class TermChanges {
  private readonly added: TermRow[] = [];
  private readonly removed: TermRow[] = [];

  add(target: number, terms: readonly Term[]): void {
    for (const term of terms) this.added.push(toRow(target, term));
  }

  remove(target: number, terms: readonly Term[]): void {
    for (const term of terms) this.removed.push(toRow(target, term));
  }

  /** Takes over what another has gathered. */
  include(other: TermChanges): void {
    for (const row of other.added.splice(0)) this.added.push(row);
    for (const row of other.removed.splice(0)) this.removed.push(row);
  }

  /** Writes the additions so many at a time, with a pause between. One report can have very many. */
  async writeInSlices(db: Connection, size: number, pause: () => Promise<void>): Promise<void> {
    while (this.added.length > size) {
      const slice = new TermChanges();
      for (const row of this.added.splice(0, size)) slice.added.push(row);
      await slice.write(db);
      await pause();
    }
    await this.write(db);
  }

  /** Touches only the terms that differ. */
  replace(target: number, before: readonly Term[], after: readonly Term[]): void {
    if (before.length === 0) return this.add(target, after);
    const [had, has] = [new Set(before.map(identity)), new Set(after.map(identity))];
    this.remove(
      target,
      before.filter((term) => !has.has(identity(term))),
    );
    this.add(
      target,
      after.filter((term) => !had.has(identity(term))),
    );
  }

  /** Writes what has been gathered since it was last called. */
  async write(db: Connection): Promise<void> {
    const [added, removed] = [this.added.splice(0), this.removed.splice(0)];
    if (added.length + removed.length === 0) return;
    const perhapsUnused = stemsIn(removed);
    if (db.dialect === 'sqlite') await numberStems(db, added.concat(removed));
    await db.remove(TERMS, removed);
    await db.insert(TERMS, added);
    if (removed.length > 0) await deleteUnusedStems(db, perhapsUnused);
  }
}

/** Deletes those of some stems, or of all, that no term has any more. */
export async function deleteUnusedStems(db: Connection, stems?: readonly string[]): Promise<void> {
  if (db.dialect !== 'sqlite') return;
  await db.run(sql`
    DELETE FROM stems WHERE ${stems === undefined ? sql`TRUE` : sql`text ${among(stems)}`}
      AND (SELECT 1 FROM terms WHERE stem = number LIMIT 1) IS NULL`);
}

/** Replaces each row's stem by its number, and numbers the new stems. */
async function numberStems(db: Connection, rows: readonly TermRow[]): Promise<void> {
  // A stem is kept only while a term has it, so the terms tell the highest number in use.
  const known = await db.all<{ text: string; number: number }>(sql`
    SELECT text, number FROM stems WHERE text ${among(stemsIn(rows))}
    UNION ALL SELECT '', coalesce((SELECT max(stem) FROM terms), 0)`);
  const numbers = new Map(known.map(({ text, number }) => [text, number]));
  let highest = numbers.get('') ?? 0;
  const fresh: Row[] = [];
  for (const row of rows) {
    const text = String(row[0]);
    let number = numbers.get(text);
    if (number === undefined) {
      numbers.set(text, (number = ++highest));
      fresh.push([text, number]);
    }
    row[0] = number;
  }
  await db.insert(STEMS, fresh);
}
