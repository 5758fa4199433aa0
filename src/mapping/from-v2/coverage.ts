/** Keeps track of which clinical values of a message have been written to a resource. */
import type { Segment } from '../../v2/message.js';
import type { ClinicalField, ClinicalFields } from '../tables/clinical-values.js';
import type { Cursor } from './cursor.js';

/**
 * A row may write a value into an element that is then dropped, such as a unit with no number. So
 * values are first only noted. `rollBack` forgets those of a dropped element, and `commit` counts
 * the rest once their resource is complete.
 */
export class Coverage {
  readonly #pending: Cursor[] = [];
  /** For each field, by its segment's occurrence: the bits of the values that are covered. */
  readonly #inFirstRepetition = new Map<ClinicalField, number[]>();
  readonly #inLaterRepetitions = new Map<ClinicalField, Map<string, number>>();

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
    for (const cursor of this.#pending) this.cover(cursor);
    this.#pending.length = 0;
  }

  /** Counts a value at once: it is in a resource, or a warning has named it. */
  cover(cursor: Cursor): void {
    const { segment, repetition } = cursor;
    const field = segment && this.fields.get(segment.id)?.find((f) => f.number === cursor.field);
    if (segment === undefined || field === undefined) return;
    const bits = this.covered(segment, field, repetition) | bitsAt(cursor, field);
    if (repetition === 1) {
      let marks = this.#inFirstRepetition.get(field);
      if (marks === undefined) this.#inFirstRepetition.set(field, (marks = []));
      marks[segment.occurrence] = bits;
    } else {
      const marks = this.#inLaterRepetitions.get(field) ?? new Map<string, number>();
      this.#inLaterRepetitions.set(field, marks.set(`${segment.occurrence} ${repetition}`, bits));
    }
  }

  /** The bits of the field's values that are covered in one repetition. */
  covered({ occurrence }: Segment, field: ClinicalField, repetition: number): number {
    return repetition === 1
      ? (this.#inFirstRepetition.get(field)?.[occurrence] ?? 0)
      : (this.#inLaterRepetitions.get(field)?.get(`${occurrence} ${repetition}`) ?? 0);
  }
}

const NONE: readonly Cursor[] = [];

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
