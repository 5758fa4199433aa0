/** The shared index: from a term to the number of a resource, message, summary or delivery. */
import type { Term } from '../../fhir/search/query.js';
import { referenceValue, tokenValue } from '../../fhir/search/terms.js';
import { sql, type Connection, type Row, type Statement, type Target } from './statement.js';

const TERMS: Target = {
  table: 'terms',
  columns: ['value', 'field', 'target', 'detail'],
  conflict: 'DO NOTHING',
};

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

/** A query for the numbers that have a term. */
export function having({ value, field }: Term): Statement {
  return sql`SELECT target FROM terms WHERE value = ${value} AND field = ${field}`;
}

const identity = ({ value, field, detail }: Term): string => `${field} ${detail} ${value}`;

/** Gathers the changes of a transaction, to write them in two statements. */
export class TermChanges {
  private readonly added: Row[] = [];
  private readonly removed: Row[] = [];

  add(target: number, terms: readonly Term[]): void {
    for (const { value, field, detail } of terms) this.added.push([value, field, target, detail]);
  }

  remove(target: number, terms: readonly Term[]): void {
    for (const { value, field, detail } of terms) this.removed.push([value, field, target, detail]);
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

  async write(db: Connection): Promise<void> {
    await db.remove(TERMS, this.removed);
    await db.insert(TERMS, this.added);
  }
}
