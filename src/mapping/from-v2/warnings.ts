/** Collects the warnings about one message, with one line for each cause. */
import { quote, type ErrorCode, type Location, type Problem } from '../../common/problem.js';
import type { Segment } from '../../v2/message.js';
import type { Cursor } from './cursor.js';

const MAX_CAUSES = 200;
const MAX_QUOTED_VALUES = 5;
const MAX_LISTED_RANGES = 30;

/** One thing that is wrong with one field, in however many segments and repetitions. */
interface Cause {
  readonly code: ErrorCode;
  /** The reason, for one of the values. */
  readonly describe: (quoted: string) => string;
  /** By `placeOf`, in the order in which they were found. */
  readonly places: Map<string, { readonly location: Location; readonly quoted: string }>;
}

/** A value that a row could not convert. A later row may still keep it as text. */
interface LeftOut {
  readonly code: ErrorCode;
  readonly cursor: Cursor;
  readonly text: string;
  readonly fault: string;
  readonly cause: Cause | undefined;
}

/** The warnings of one message. */
export class Warnings {
  /** How many times something was found wrong, counting every repeat. */
  count = 0;
  readonly #causes = new Map<string, Cause>();
  #hasOverflowed = false;
  /** The segment that had the latest fault, and what was left out of each of its fields. */
  #segment: Segment | undefined;
  readonly #leftOut = new Map<number, LeftOut[]>();
  /** The fields of that segment that a row has kept as text after all. */
  readonly #kept = new Set<number>();

  /** Adds a warning. Equal reasons about one field are merged. */
  add(code: ErrorCode, reason: string, location: Location): void {
    this.#add(code, () => reason, location, 1, '');
  }

  /** Adds that a value is left out. `fault` says why, as in "is not a number". */
  addLeftOut(code: ErrorCode, cursor: Cursor, text: string, fault: string): void {
    if (this.#segment !== cursor.segment) {
      this.#leftOut.clear();
      this.#kept.clear();
    }
    this.#segment = cursor.segment;
    if (this.#kept.has(cursor.field)) return this.#addKept(code, cursor, text, fault);
    const cause = this.#addValue(code, cursor, text, (quoted) => `${quoted} ${fault}; left out`);
    const inField = this.#leftOut.get(cursor.field) ?? [];
    inField.push({ code, cursor, text, fault, cause });
    this.#leftOut.set(cursor.field, inField);
  }

  /** Adds that no row wrote a clinical value. `meaning` is what it is, such as "dose". */
  addLost(cursor: Cursor, text: string, meaning: string): void {
    const where = cursor.repetition > 1 ? ' in a later repetition' : '';
    const describe = (quoted: string): string =>
      `the ${meaning} ${quoted}${where} reaches no resource; left out`;
    this.#addValue(102, cursor, text, describe);
  }

  /** Corrects the warnings about a field that was left out by one row and kept by a later one. */
  keptAsText({ segment, field }: Cursor): void {
    const kept = segment === this.#segment ? this.#leftOut.get(field) : undefined;
    if (kept === undefined) return;
    this.#leftOut.delete(field);
    this.#kept.add(field);
    for (const { code, cursor, text, fault, cause } of kept) {
      cause?.places.delete(placeOf(cursor.location, cursor.repetition));
      this.#addKept(code, cursor, text, fault);
    }
  }

  list(): Problem[] {
    const problems = [...this.#causes.values()].flatMap(problemOf);
    if (!this.#hasOverflowed) return problems;
    return [...problems, { code: 102, reason: 'further warnings are not listed', location: {} }];
  }

  #addKept(code: ErrorCode, cursor: Cursor, text: string, fault: string): void {
    this.#addValue(code, cursor, text, (quoted) => `${quoted} ${fault}; kept as text`);
  }

  #addValue(
    code: ErrorCode,
    cursor: Cursor,
    text: string,
    describe: Cause['describe'],
  ): Cause | undefined {
    return this.#add(code, describe, cursor.location, cursor.repetition, quote(text));
  }

  #add(
    code: ErrorCode,
    describe: Cause['describe'],
    location: Location,
    repetition: number,
    quoted: string,
  ): Cause | undefined {
    this.count++;
    const key = `${location.segment} ${location.field} ${describe('')}`;
    let cause = this.#causes.get(key);
    if (cause === undefined && this.#causes.size < MAX_CAUSES) {
      this.#causes.set(key, (cause = { code, describe, places: new Map() }));
    }
    this.#hasOverflowed ||= cause === undefined;
    const place = placeOf(location, repetition);
    if (cause?.places.has(place) === false) cause.places.set(place, { location, quoted });
    return cause;
  }
}

function placeOf({ occurrence }: Location, repetition: number): string {
  return `${occurrence} ${repetition}`;
}

/** `"1x" is not a number; left out (likewise "2x", "3x" in OBX 2-4, 7)` */
function problemOf({ code, describe, places }: Cause): Problem[] {
  const [first, ...others] = places.values();
  if (first === undefined) return [];
  const { location } = first;
  if (others.length === 0) return [{ code, reason: describe(first.quoted), location }];

  const distinct = new Set(others.map(({ quoted }) => quoted));
  const values = distinct.size === 1 && distinct.has(first.quoted) ? [] : [...distinct];
  const segments = rangesOf(others.map((other) => other.location.occurrence ?? 1));
  const likewise = [
    'likewise',
    shortList(values, MAX_QUOTED_VALUES),
    `in ${location.segment} ${shortList(segments, MAX_LISTED_RANGES)}`,
  ];
  const reason = `${describe(first.quoted)} (${likewise.filter(Boolean).join(' ')})`;
  return [{ code, reason, location }];
}

/** 2, 3, 4 and 7 give `2-4` and `7`. */
function rangesOf(numbers: readonly number[]): string[] {
  const ranges: [number, number][] = [];
  for (const number of numbers.toSorted((a, b) => a - b)) {
    const last = ranges.at(-1);
    if (last !== undefined && number <= last[1] + 1) last[1] = number;
    else ranges.push([number, number]);
  }
  return ranges.map(([from, to]) => (from === to ? `${from}` : `${from}-${to}`));
}

function shortList(items: readonly string[], most: number): string {
  const shown = items.slice(0, most).join(', ');
  return items.length > most ? `${shown} and ${items.length - most} more` : shown;
}
