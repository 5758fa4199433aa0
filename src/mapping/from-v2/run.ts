/** What all the rows share while one message goes through the tables. */
import { quote, type ErrorCode, type Location, type Problem } from '../../common/problem.js';
import type { Element, Value } from '../../fhir/resource.js';
import { unescapeText } from '../../v2/escape.js';
import type { Message } from '../../v2/message.js';
import type { Row } from '../plan.js';
import type { Cursor } from './cursor.js';
import { FilledFields } from './guard.js';
import { Clock } from './times.js';

/** Told what the rows read and write, for `explain`. */
export interface Trace {
  read(cursor: Cursor): void;
  /** `index` is the item's position, where the element repeats. */
  wrote(holder: Element, name: string, index: number | undefined, row: Row, from?: Cursor): void;
  copied(from: Element, to: Element): void;
}

/** The last result of one way of converting. In a report, most fields of an OBX repeat those of the one before. */
interface Remembered {
  readonly raw: string;
  readonly value: Value | undefined;
}

const MOST_WARNINGS = 200;
const LEFT_OUT = '; left out';

export class Run {
  readonly warnings: Problem[];
  readonly clock: Clock;
  readonly remembered = new Map<object, Remembered>();
  /** Undefined under a trace, which is to hear of all that a row looks at. */
  readonly filled: FilledFields | undefined;
  /** How many times something was found wrong, including repeats that were not listed again. */
  faults = 0;
  /** Set when a path leads to `""`. */
  sawNull = false;
  readonly #said = new Set<string>();

  constructor(
    readonly message: Message,
    timezone: string | undefined,
    readonly trace: Trace | undefined,
  ) {
    this.warnings = [...message.warnings];
    this.filled = trace === undefined ? new FilledFields(message) : undefined;
    this.clock = new Clock(this, timezone);
  }

  /** The text that a cursor stands for, whole, with no padding. */
  text(cursor: Cursor | undefined): string {
    if (cursor === undefined || cursor.isNull) return '';
    return cursor.literal ? cursor.raw : this.unescape(cursor.raw.trim());
  }

  unescape(raw: string): string {
    return unescapeText(raw, this.message.delimiters, this.message.charset);
  }

  warn(code: ErrorCode, reason: string, location: Location): void {
    this.faults++;
    if (this.#said.size > MOST_WARNINGS) return;
    const key = `${location.segment} ${location.occurrence} ${location.field} ${reason}`;
    if (this.#said.has(key)) return;
    this.#said.add(key);
    if (this.#said.size <= MOST_WARNINGS) this.warnings.push({ code, reason, location });
    else this.warnings.push({ code, reason: 'further warnings are not listed', location: {} });
  }

  /** One bad field never costs a message. */
  leaveOut(cursor: Cursor, complaint: string, code: ErrorCode = 102): undefined {
    this.warn(code, `${quote(this.text(cursor))} ${complaint}${LEFT_OUT}`, cursor.location);
  }

  /** A later row has saved the field that was just left out, so the warning must not say so. */
  keptAsText({ segment, field }: Cursor): void {
    for (let n = this.warnings.length - 1; n >= 0; n--) {
      const problem = this.warnings[n];
      const at = problem?.location;
      if (at?.segment !== segment?.id || at?.occurrence !== segment?.occurrence) return;
      if (problem === undefined || at?.field !== field) continue;
      this.warnings[n] = { ...problem, reason: problem.reason.replace(LEFT_OUT, '; kept as text') };
    }
  }
}
