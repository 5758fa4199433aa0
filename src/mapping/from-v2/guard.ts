/**
 * Most rows ask for a field that the message leaves empty. A guard says so at a glance: it may let
 * such a row through, and never stops one that would have read anything.
 */
import type { Message } from '../../v2/message.js';
import type { Condition, Path, Row } from '../plan.js';
import { partBit } from './cursor.js';

/** A row needs one of these fields to be filled somewhere, or one of these parts of its value. */
export interface Guard {
  readonly fields: readonly number[];
  readonly parts: number;
}

const MARKS = 2048;
const SEGMENT_ITSELF = 0;

/** Fields may share a mark. */
function markOf(id: string, field: number): number {
  const hash = id.charCodeAt(0) * 1543 + id.charCodeAt(1) * 389 + id.charCodeAt(2) * 53;
  return (hash + field) % MARKS;
}

/** The fields that are filled anywhere in one message. */
export class FilledFields {
  readonly #bits: number[] = new Array<number>(MARKS / 16).fill(0);

  constructor(message: Message) {
    for (const segment of message.segments) {
      const first = markOf(segment.id, SEGMENT_ITSELF);
      this.#mark(first);
      const last = Math.min(segment.fieldCount, MARKS);
      for (let n = 1; n <= last; n++) if (segment.field(n) !== '') this.#mark((first + n) % MARKS);
    }
    // An order with no ORC is given one.
    this.#mark(markOf('ORC', SEGMENT_ITSELF));
    this.#mark(markOf('ORC', 1));
  }

  hasAny(marks: readonly number[]): boolean {
    for (let n = 0; n < marks.length; n++) {
      const mark = marks[n] as number;
      if ((this.#bits[mark >> 4] as number) & (1 << (mark & 15))) return true;
    }
    return false;
  }

  #mark(mark: number): void {
    (this.#bits[mark >> 4] as number) |= 1 << (mark & 15);
  }
}

/** Undefined for a row that must always run. */
export function guardOf(row: Row): Guard | undefined {
  if (row.otherwise !== undefined || row.clear !== undefined) return undefined;
  if (row.under !== undefined) return either(row.under.map(pathGuard));
  if (row.each !== undefined) return either(row.each.map(pathGuard));
  return sourceGuard(row) ?? conditionGuard(row.when);
}

function sourceGuard({ producer }: Row): Guard | undefined {
  switch (producer.kind) {
    case 'read':
      return either(
        producer.source.flatMap(({ paths }) => paths.map(({ path }) => pathGuard(path))),
      );
    case 'elements':
      return either(
        producer.shape.rows.filter((row) => row.producer.kind !== 'constant').map(guardOf),
      );
    case 'follow':
      return either(
        producer.tables.map(({ per }) => (/^[A-Z]/.test(per) ? fieldGuard(per) : undefined)),
      );
    case 'constant':
      return undefined;
  }
}

function conditionGuard(condition: Condition | undefined): Guard | undefined {
  const guards = condition?.map((clauses) =>
    clauses
      .filter(({ negated }) => !negated)
      .map(({ path }) => pathGuard(path))
      .find((guard) => guard !== undefined),
  );
  return guards && either(guards);
}

function pathGuard({ kind, name, field, component }: Path): Guard | undefined {
  if (kind === 'field' || kind === 'segment') return fieldGuard(name, field);
  return kind === 'part' && component > 0 ? { fields: [], parts: partBit(component) } : undefined;
}

function fieldGuard(segment: string, field = SEGMENT_ITSELF): Guard {
  return { fields: [markOf(segment, field)], parts: 0 };
}

function either(guards: readonly (Guard | undefined)[]): Guard | undefined {
  if (!guards.every((guard) => guard !== undefined)) return undefined;
  return {
    fields: [...new Set(guards.flatMap(({ fields }) => fields))],
    parts: guards.reduce((all, { parts }) => all | parts, 0),
  };
}
