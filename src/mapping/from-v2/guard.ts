/**
 * Most rows read a field that the message leaves empty. A guard finds that out quickly, so that the
 * row can be skipped. It may let such a row through, but it never stops one that would give a value.
 */
import type { Message } from '../../v2/message.js';
import type { Condition, Path, Row } from '../plan.js';
import { partBit } from './cursor.js';

/** A row needs one of these fields to be filled somewhere, or one of these parts of its value. */
export interface Guard {
  /** By their `hashOf`. */
  readonly fields: readonly number[];
  /** As a set of `partBit`. */
  readonly parts: number;
}

/** A power of two. */
const HASHES = 4096;
const SEGMENT_ITSELF = 0;

/** Two fields may have the same hash, which only lets a row run in vain. */
function hashOf(id: string, field: number): number {
  const hash = id.charCodeAt(0) * 1543 + id.charCodeAt(1) * 389 + id.charCodeAt(2) * 53;
  return (hash + field) & (HASHES - 1);
}

/** Where the result of `filledFields` has the bit for a field's hash. */
export function bitOf(hash: number): { word: number; bit: number } {
  return { word: hash >> 4, bit: 1 << (hash & 15) };
}

/** The fields that are filled anywhere in one message, as a set of bits. */
export function filledFields(message: Message): readonly number[] {
  const bits = new Array<number>(HASHES / 16).fill(0);
  for (const { id, text, delimiters } of message.segments) {
    const first = hashOf(id, SEGMENT_ITSELF);
    const separator = delimiters.field.charCodeAt(0);
    add(bits, first);
    // MSH-1 is the separator itself.
    let field = id === 'MSH' ? 2 : 1;
    if (id === 'MSH') add(bits, first + 1);
    for (let start = id.length + 1; start > 0 && start < text.length; field++) {
      if (text.charCodeAt(start) === separator) {
        start++;
      } else {
        add(bits, first + field);
        start = text.indexOf(delimiters.field, start) + 1;
      }
    }
  }
  // An order with no ORC is given one.
  add(bits, hashOf('ORC', SEGMENT_ITSELF));
  add(bits, hashOf('ORC', 1));
  return bits;
}

/** Whether the guard stops its row everywhere in the message that has these `filledFields`. */
export function isRuledOut(guard: Guard | undefined, filled: readonly number[]): boolean {
  if (guard === undefined || guard.parts !== 0) return false;
  for (const hash of guard.fields) {
    const { word, bit } = bitOf(hash);
    if ((filled[word] as number) & bit) return false;
  }
  return true;
}

function add(bits: number[], sum: number): void {
  const hash = sum & (HASHES - 1);
  (bits[hash >> 4] as number) |= 1 << (hash & 15);
}

/** The guard of a row; undefined for a row that must always run. */
export function guardOf(row: Row): Guard | undefined {
  if (!guards.has(row)) guards.set(row, newGuard(row));
  return guards.get(row);
}

const guards = new WeakMap<Row, Guard | undefined>();

function newGuard(row: Row): Guard | undefined {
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
  const alternatives = condition?.map((clauses) =>
    clauses
      .filter(({ negated }) => !negated)
      .map(({ path }) => pathGuard(path))
      .find((guard) => guard !== undefined),
  );
  return alternatives && either(alternatives);
}

function pathGuard({ kind, name, field, component }: Path): Guard | undefined {
  if (kind === 'field' || kind === 'segment') return fieldGuard(name, field);
  return kind === 'part' && component > 0 ? { fields: [], parts: partBit(component) } : undefined;
}

function fieldGuard(segment: string, field = SEGMENT_ITSELF): Guard {
  return { fields: [hashOf(segment, field)], parts: 0 };
}

/** The guard that passes where any of these does. */
export function either(some: readonly (Guard | undefined)[]): Guard | undefined {
  if (!some.every((guard) => guard !== undefined)) return undefined;
  return {
    fields: [...new Set(some.flatMap(({ fields }) => fields))],
    parts: some.reduce((all, { parts }) => all | parts, 0),
  };
}
