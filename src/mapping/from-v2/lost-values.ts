/** Warns of each clinical value of a message that reached no resource. */
import type { Group } from '../../v2/groups.js';
import type { Segment } from '../../v2/message.js';
import type { ClinicalField, ClinicalValue } from '../tables/clinical-values.js';
import { repetitionsOf, type Cursor } from './cursor.js';
import type { Member } from './facts.js';
import type { Scope } from './scope.js';
import { viewFrom } from './steps.js';

const CODED = new Set(['CWE', 'CE', 'CNE']);
/** The components of a coded value that hold a code or a text (chapter 2A, CWE). */
const CODES_AND_TEXTS = [1, 2, 4, 5, 9, 10, 11];

/** The groups of one order, and whether resources were made for it. */
export interface DraftedOrder {
  readonly members: readonly Member[];
  readonly isApplied: boolean;
}

/** One repetition of a clinical value in the message. */
interface Occurrence {
  readonly value: ClinicalValue;
  /** The whole repetition of the field. */
  readonly repetition: Cursor;
  readonly cursor: Cursor;
  readonly isCovered: boolean;
}

/** Where a segment stands among the message's orders. */
interface Place {
  readonly order: number;
  readonly group: Group;
  /** It describes the order as a whole, and not one result or specimen of it. */
  readonly isOfOrder: boolean;
}

/**
 * Call it when all the resources are made. The segments of an order that was not applied are passed
 * over, since the ledger has flagged that order.
 */
export function warnOfLostValues(root: Scope, orders: readonly DraftedOrder[]): void {
  const { run } = root;
  const suspects: Occurrence[] = [];
  for (const segment of run.message.segments) {
    for (const field of run.coverage.fields.get(segment.id) ?? []) {
      if (isPlainlyCovered(root, segment, field)) continue;
      for (const each of occurrencesIn(root, segment, field)) {
        if (!each.isCovered) suspects.push(each);
      }
    }
  }
  if (suspects.length === 0) return;

  const places = placesOf(orders);
  const twins = new WrittenValues(root, places);
  for (const suspect of suspects) {
    const { value, repetition, cursor } = suspect;
    const segment = cursor.segment as Segment;
    const place = places.get(segment);
    if (place !== undefined && orders[place.order]?.isApplied === false) continue;
    const view = root.in(viewFrom(place?.group ?? root.group, segment)).at(repetition, '');
    if (!view.holds(value.when) || twins.hasEqual(suspect)) continue;
    run.warnings.addLost(cursor, run.text(cursor), value.meaning);
  }
}

/** The usual case, which is decided without taking the field apart. */
function isPlainlyCovered({ run }: Scope, segment: Segment, field: ClinicalField): boolean {
  const text = segment.field(field.number);
  if (text === '') return true;
  const all = (1 << field.values.length) - 1;
  const isSingle = !text.includes(segment.delimiters.repetition);
  return isSingle && run.coverage.covered(segment, field, 1) === all;
}

function* occurrencesIn(
  { run }: Scope,
  segment: Segment,
  field: ClinicalField,
): Generator<Occurrence> {
  run.budget.spendOnField(segment, field.number, segment.field(field.number));
  for (const repetition of repetitionsOf(segment, field.number)) {
    const covered = run.coverage.covered(segment, field, repetition.repetition);
    for (const value of field.values) {
      const cursor = repetition.descend(value.path);
      if (cursor === undefined || !saysAnything(cursor, value)) continue;
      yield { value, repetition, cursor, isCovered: (covered & value.bit) !== 0 };
    }
  }
}

/** Some senders fill an empty coded field with the version of its coding system. */
function saysAnything(cursor: Cursor, { path }: ClinicalValue): boolean {
  if (!CODED.has(path.type)) return cursor.hasContent;
  return CODES_AND_TEXTS.some((n) => cursor.part(n)?.hasContent);
}

function placesOf(orders: readonly DraftedOrder[]): Map<Segment, Place> {
  const places = new Map<Segment, Place>();
  const patients = new Set<Group>();
  for (const [order, { members, isApplied }] of orders.entries()) {
    const add = (group: Group, isOfOrder = false): void => {
      for (const segment of group.segments()) {
        if (isApplied || !places.has(segment)) places.set(segment, { order, group, isOfOrder });
      }
    };
    for (const { group, results, answers } of members) {
      // A patient's segments belong to the first of their orders that is applied.
      if (!patients.has(group.patient)) add(group.patient);
      if (isApplied) patients.add(group.patient);
      add(group, true);
      for (const inner of [...results, ...answers, ...group.specimens]) add(inner);
    }
  }
  return places;
}

/**
 * The values that were written, by their meaning and text. Senders repeat themselves: ORC-7 in
 * OBR-27, or one TQ1 in each group of an order. Such a copy is no loss.
 */
class WrittenValues {
  readonly #inField = new Set<string>();
  /** Within one order: up to two of the places in which the value was written. */
  readonly #inOrder = new Map<string, { path: string; group: Group }[]>();

  constructor(
    root: Scope,
    private readonly places: ReadonlyMap<Segment, Place>,
  ) {
    for (const segment of root.run.message.segments) {
      for (const field of root.run.coverage.fields.get(segment.id) ?? []) {
        for (const each of occurrencesIn(root, segment, field)) if (each.isCovered) this.#add(each);
      }
    }
  }

  /** Two RXC of one group are two components, even with equal amounts, and so are no copies. */
  hasEqual(occurrence: Occurrence): boolean {
    if (this.#inField.has(keyInField(occurrence))) return true;
    const place = this.places.get(occurrence.cursor.segment as Segment);
    if (place?.isOfOrder !== true) return false;
    const written = this.#inOrder.get(keyInOrder(occurrence, place)) ?? [];
    const { text } = occurrence.value.path;
    return written.some(({ path, group }) => path !== text || group !== place.group);
  }

  #add(occurrence: Occurrence): void {
    this.#inField.add(keyInField(occurrence));
    const place = this.places.get(occurrence.cursor.segment as Segment);
    if (place?.isOfOrder !== true) return;
    const key = keyInOrder(occurrence, place);
    const [first, second] = this.#inOrder.get(key) ?? [];
    const own = { path: occurrence.value.path.text, group: place.group };
    if (first === undefined) this.#inOrder.set(key, [own]);
    else if (second === undefined && (first.path !== own.path || first.group !== own.group)) {
      this.#inOrder.set(key, [first, own]);
    }
  }
}

function keyInField({ value, cursor }: Occurrence): string {
  return `${value.path.text} ${cursor.segment?.occurrence} ${cursor.raw}`;
}

/** A coded value is compared by its code, as its twin may be a plain code: `S^Stat` and `S`. */
function keyInOrder({ value, cursor }: Occurrence, { order }: Place): string {
  const code = CODED.has(value.path.type) ? cursor.first() : undefined;
  return `${order} ${value.meaning} ${(code ?? cursor).raw.trim()}`;
}
