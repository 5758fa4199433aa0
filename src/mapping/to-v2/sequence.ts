/** The rows of a table that write, in the order in which they are tried. */
import { STEPS } from '../../v2/grouping.js';
import type { ResourceTable, Row, Shape } from '../plan.js';
import { fixesMeasure } from './items.js';

interface WritingRow {
  readonly row: Row;
  /** The element that its path starts with. */
  readonly name: string;
  /** The later rows that could write the same element in another form. */
  readonly alternatives: readonly Row[];
}

interface Sequence {
  readonly writingRows: readonly WritingRow[];
  /** The rows that each take one type of identifier. */
  readonly numbers: readonly Row[];
  /** Rows that look up one field, each in its own table, as BID gives a frequency and a period. */
  readonly joint: readonly (readonly Row[])[];
  /** The rows that fix a quantity. */
  readonly measures: readonly Row[];
}

const known = new WeakMap<Shape, Sequence>();

/** A table's rows as the way back runs them. It is worked out once for each table. */
export function sequenceOf(shape: Shape): Sequence {
  let sequence = known.get(shape);
  if (sequence !== undefined) return sequence;
  // A row with a fixed value writes nothing but the fields of its condition.
  const joint = jointRows(shape);
  const rows = shape.rows
    .filter((row) => !joint.flat().includes(row))
    .filter((row) => row.writes && (row.producer.kind !== 'constant' || row.when !== undefined))
    .filter(({ producer }) => producer.kind !== 'follow' || !producer.tables.every(isOrderPart))
    .sort((a, b) => Number(hasChoice(a)) - Number(hasChoice(b)));
  sequence = {
    joint,
    measures: shape.rows.filter(fixesMeasure),
    writingRows: rows.map((row, n) => ({
      row,
      name: row.within[0] ?? row.anchor.element.name,
      alternatives: rows.slice(n + 1).filter((other) => isAlternative(row, other)),
    })),
    numbers: rows.filter((row) => row.anchor.element.type === 'Identifier' && isTyped(row)),
  };
  known.set(shape, sequence);
  return sequence;
}

/** Whether the table makes a part that every group is given, so that no link to it is followed. */
export function isOrderPart({ per }: ResourceTable): boolean {
  return ['order', 'response', 'patient', 'test', 'report'].includes(per) || STEPS.has(per);
}

function jointRows({ rows }: Shape): Row[][] {
  const byField = new Map<string, Row[]>();
  for (const row of rows) {
    const input =
      row.writes && row.producer.kind === 'read' ? row.producer.back[0]?.paths[0] : undefined;
    if (input?.reader.kind !== 'codes' || input.path.kind === 'variable') continue;
    // A condition such as `not (TQ1-3 repeats)` is met by writing one code.
    if (row.when?.flat().some(({ test, negated }) => test !== 'repeats' || !negated)) continue;
    byField.set(input.path.text, [...(byField.get(input.path.text) ?? []), row]);
  }
  return [...byField.values()].filter((group) => new Set(group.map(nameOf)).size > 1);
}

/** Whether a row's `back` names several fields. Such a row runs after those that have only one. */
function hasChoice({ producer }: Row): boolean {
  return producer.kind === 'read' && producer.back !== producer.source && producer.back.length > 1;
}

/** Before DSTU2 an identifier has a label in place of a type. */
function isTyped(row: Row): boolean {
  return (row.with?.type ?? row.with?.label) !== undefined;
}

function isAlternative(row: Row, other: Row): boolean {
  if (row.anchor.element.repeats || row.slot < 0 || row.producer.kind === 'follow') return false;
  return other.slot === row.slot && nameOf(other) === nameOf(row);
}

function nameOf({ within, anchor }: Row): string {
  return [...within, anchor.element.name].join('.');
}
