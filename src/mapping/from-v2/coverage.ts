/** Keeps track of which clinical values of a message have been written to a resource. */
import type { Segment } from '../../v2/message.js';
import type { ClinicalField, ClinicalFields } from '../tables/clinical-values.js';
import type { Cursor } from './cursor.js';

const NONE: readonly never[] = [];

/**
 * A row may write a value into an element that is then dropped, such as a unit with no number. So
 * values are first only noted. `rollBack` forgets those of a dropped element, and `commit` counts
 * the rest once their resource is complete.
 */
export class Coverage {
  readonly #pending: Cursor[] = [];
  /** By each field's index and its segment's occurrence: the bits of the values that are covered. */
  readonly #inFirstRepetition: (number[] | undefined)[] = [];
  readonly #inLaterRepetitions = new Map<ClinicalField, Map<string, number>>();
  /** Most values are from a segment like that of the one before, which saves a lookup. */
  #latestId = '';
  #latestFields: readonly ClinicalField[] = NONE;

  constructor(readonly fields: ClinicalFields) {}

  /** The position to give to `rollBack`. */
  get position(): number {
    return this.#pending.length;
  }

  /** Notes that the value at the cursor was written to an element. */
  note(cursor: Cursor): void {
    this.#pending.push(cursor);
  }

  /** Forgets what was noted since `position`, and returns it. */
  rollBack(position: number): readonly Cursor[] {
    return position === this.#pending.length ? NONE : this.#pending.splice(position);
  }

  commit(): void {
    for (let cursor; (cursor = this.#pending.pop());) this.cover(cursor);
  }

  /** Counts a value at once: it is in a resource, or a warning has named it. */
  cover(cursor: Cursor): void {
    const { segment, repetition } = cursor;
    const field = segment && this.#fieldAt(segment, cursor.field);
    if (segment === undefined || field === undefined) return;
    const bits = this.covered(segment, field, repetition) | bitsAt(cursor, field);
    if (repetition === 1) {
      (this.#inFirstRepetition[field.index] ??= [])[segment.occurrence] = bits;
    } else {
      const marks = this.#inLaterRepetitions.get(field) ?? new Map<string, number>();
      this.#inLaterRepetitions.set(field, marks.set(`${segment.occurrence} ${repetition}`, bits));
    }
  }

  /** The bits of the field's values that are covered in one repetition. */
  covered({ occurrence }: Segment, field: ClinicalField, repetition: number): number {
    return repetition === 1
      ? (this.#inFirstRepetition[field.index]?.[occurrence] ?? 0)
      : (this.#inLaterRepetitions.get(field)?.get(`${occurrence} ${repetition}`) ?? 0);
  }

  #fieldAt({ id }: Segment, number: number): ClinicalField | undefined {
    if (id !== this.#latestId) this.#latestFields = this.fields.get((this.#latestId = id)) ?? NONE;
    const fields = this.#latestFields;
    for (let n = 0; n < fields.length; n++) if (fields[n]?.number === number) return fields[n];
    return undefined;
  }
}

/** The field's values that contain the cursor, or that the cursor contains. */
function bitsAt({ component, subcomponent }: Cursor, { values }: ClinicalField): number {
  let bits = 0;
  for (const { path, bit } of values) {
    if (overlaps(path.component, component) && overlaps(path.subcomponent, subcomponent)) {
      bits |= bit;
    }
  }
  return bits;
}

/** Part 0 stands for all the parts. */
function overlaps(a: number, b: number): boolean {
  return a === b || a === 0 || b === 0;
}
