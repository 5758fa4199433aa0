/**
 * The shared index: from a term to the number of a resource, message, summary or delivery.
 *
 * Ids are hashes, so an index ordered by them would be written all over. Instead each value has a
 * stem, which gets a rising number when it is first seen, and terms are ordered by that. The ids of
 * an order's resources have one stem: only that small row is scattered, and the rest is appended.
 */
import type { Term } from '../../fhir/search/query.js';
import { ANY_REFERENCE, referenceValue, tokenValue } from '../../fhir/search/terms.js';
import {
  among,
  asked,
  follow,
  sql,
  SqlStatement,
  type Connection,
  type Row,
  type Target,
} from './statement.js';

const STEMS: Target = { table: 'stems', columns: ['text', 'number'] };
const TERMS: Target = {
  table: 'terms',
  columns: ['stem', 'rest', 'field', 'target', 'detail'],
  conflict: 'DO NOTHING',
};
/** As long as the value of an order's or a patient's id, with which those of its resources start. */
const STEM_LENGTH = ANY_REFERENCE.length + 20;
const [STEM, REST] = [
  new SqlStatement(`1, ${STEM_LENGTH}`),
  new SqlStatement(`${STEM_LENGTH + 1}`),
];

type TermMaker = (text: string, detail?: string) => Term;

function own(field: number, valueOf: (text: string) => string): TermMaker {
  return (text, detail = '') => ({ value: valueOf(text), field, detail });
}

// The store's own fields are negative, and those of FHIR searches positive. All are stored.
export const messageKey = own(-1, tokenValue);
export const messageControlId = own(-2, tokenValue);
export const messageOrder = own(-3, referenceValue);
export const summaryId = own(-4, referenceValue);
export const summaryNumber = own(-5, tokenValue);
export const summaryPatient = own(-6, referenceValue);
export const deliveryOrder = own(-7, referenceValue);
/** A place in an order's line, held until delivery. Its detail is the destination. */
export const deliveryLine = own(-8, referenceValue);
export const resourceId = own(-9, referenceValue);

/** Only a reference has a rest. Half a surrogate pair is stored as the replacement character. */
export function stemOf(value: string): string {
  const stem = value.startsWith(ANY_REFERENCE) ? value.slice(0, STEM_LENGTH) : value;
  return stem.replace(/\p{Surrogate}/gu, '\ufffd');
}

/** Of `terms t`. */
export function valueIs(value: string): SqlStatement {
  const stem = stemOf(value);
  return sql`t.stem = (SELECT number FROM stems WHERE text = ${stem}) AND t.rest = ${value.slice(stem.length)}`;
}

/** The same for a value that SQL works out, which must be that of an id. */
export function idValueIs(value: SqlStatement): SqlStatement {
  return sql`
    t.stem = (SELECT number FROM stems WHERE text = substr(${value}, ${STEM}))
    AND t.rest = substr(${value}, ${REST})`;
}

/** A query for the numbers that have a term. */
export function having({ value, field }: Term): SqlStatement {
  return sql`SELECT t.target FROM terms t WHERE ${valueIs(value)} AND t.field = ${field}`;
}

const ASKED_VALUE = idValueIs(sql`asked.value`);

/** `terms t` of one kind for some ids, each beside its `asked.value`. */
export function termsOfIds(kind: TermMaker, ids: readonly string[]): SqlStatement {
  const values = asked(ids.map((id) => kind(id).value));
  return sql`${values} ${follow('terms', 't', sql`${ASKED_VALUE} AND t.field = ${kind('').field}`)}`;
}

/** `terms t` in a field of tokens or strings, each beside its value `s.text`, which a test picks. */
export function termsOfWords(field: number, test: SqlStatement): SqlStatement {
  const own = sql`t.stem = s.number AND t.rest = '' AND t.field = ${field}`;
  return sql`(SELECT * FROM stems WHERE ${test}) s ${follow('terms', 't', own)}`;
}

const identity = ({ value, field, detail }: Term): string => `${field} ${detail} ${value}`;

/** A row of `terms`. Its stem is a text until it has been numbered. */
type Change = [stem: string | number, rest: string, field: number, target: number, detail: string];

function changeOf(target: number, { value, field, detail }: Term): Change {
  const stem = stemOf(value);
  return [stem, value.slice(stem.length), field, target, detail];
}

const stemsIn = (changes: readonly Change[]): string[] => [
  ...new Set(changes.map(([stem]) => String(stem))),
];

/** Gathers the changes of a transaction, to write them in a few statements. */
export class TermChanges {
  private readonly added: Change[] = [];
  private readonly removed: Change[] = [];

  add(target: number, terms: readonly Term[]): void {
    for (const term of terms) this.added.push(changeOf(target, term));
  }

  remove(target: number, terms: readonly Term[]): void {
    for (const term of terms) this.removed.push(changeOf(target, term));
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
    const weakened = stemsIn(removed);
    await numberStems(db, added.concat(removed));
    await db.remove(TERMS, removed);
    await db.insert(TERMS, added);
    if (removed.length === 0) return;
    await db.run(sql`
      DELETE FROM stems WHERE text ${among(weakened)}
        AND (SELECT 1 FROM terms WHERE stem = number LIMIT 1) IS NULL`);
  }
}

/** A stem is kept only while a term has it, so the terms tell the highest number in use. */
async function numberStems(db: Connection, changes: readonly Change[]): Promise<void> {
  const rows = await db.all<{ text: string; number: number }>(sql`
    SELECT text, number FROM stems WHERE text ${among(stemsIn(changes))}
    UNION ALL SELECT '', coalesce((SELECT max(stem) FROM terms), 0)`);
  const numbers = new Map(rows.map(({ text, number }) => [text, number]));
  let highest = numbers.get('') ?? 0;
  const fresh: Row[] = [];
  for (const change of changes) {
    const text = String(change[0]);
    let number = numbers.get(text);
    if (number === undefined) {
      numbers.set(text, (number = ++highest));
      fresh.push([text, number]);
    }
    change[0] = number;
  }
  await db.insert(STEMS, fresh);
}
