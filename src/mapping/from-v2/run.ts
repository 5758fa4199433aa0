/** Holds what all the rows share during one message's conversion. */
import type { ErrorCode, Location } from '../../common/problem.js';
import type { Element } from '../../fhir/resource.js';
import { unescapeText } from '../../v2/escape.js';
import type { Message } from '../../v2/message.js';
import type { Row } from '../plan.js';
import type { ClinicalFields } from '../tables/clinical-values.js';
import { Budget } from './budget.js';
import type { Variant } from './codegen/reads.js';
import type { Conversion, Converted } from './conversions.js';
import { Coverage } from './coverage.js';
import type { Cursor } from './cursor.js';
import { FieldCache } from './field-cache.js';
import { filledFields } from './guard.js';
import type { Scope } from './scope.js';
import { Clock } from './times.js';
import { Warnings } from './warnings.js';

/** A listener that is told what the rows read and write. `explain` has one. */
export interface Trace {
  read(cursor: Cursor): void;
  /** The value reaches a resource through a variable, as the pieces of a document do. */
  readIntoVariable(cursor: Cursor): void;
  /** `index` is the item's position, where the element repeats. */
  wrote(holder: Element, name: string, index: number | undefined, row: Row, from?: Cursor): void;
  copied(from: Element, to: Element): void;
  /** `rival` is the earlier row that has given the row's element, so that the row did not run. */
  gaveNothing(row: Row, scope: Scope, rival?: Row): void;
}

/** The state of one message's conversion. */
export class Run {
  readonly warnings = new Warnings();
  readonly coverage: Coverage;
  readonly budget: Budget;
  readonly clock: Clock;
  readonly fields: FieldCache;
  /** The latest result of each conversion. */
  readonly remembered = new Map<Conversion, Converted>();
  readonly variant: Variant;
  /** The fields that are filled anywhere in the message, for the rows' guards. */
  readonly filled: readonly number[];
  /** Set when a path leads to `""`. */
  sawNull = false;

  constructor(
    readonly message: Message,
    timezone: string | undefined,
    readonly trace: Trace | undefined,
    clinicalFields: ClinicalFields = new Map(),
  ) {
    this.budget = new Budget(message);
    this.fields = new FieldCache(this.budget);
    this.coverage = new Coverage(clinicalFields);
    const hasNulls = message.segments.some(({ text }) => text.includes('""'));
    this.variant = trace !== undefined ? 'traced' : hasNulls ? 'nulls' : 'plain';
    this.filled = filledFields(message);
    this.clock = new Clock(this, timezone);
  }

  /** The text that a cursor stands for, whole, with no padding. */
  text(cursor: Cursor | undefined): string {
    if (cursor === undefined) return '';
    if (cursor.literal) return cursor.raw;
    return (cursor.text ??= cursor.isNull ? '' : this.unescape(cursor.raw.trim()));
  }

  unescape(raw: string): string {
    return unescapeText(raw, this.message.delimiters, this.message.charset);
  }

  warn(code: ErrorCode, reason: string, location: Location): void {
    this.warnings.add(code, reason, location);
  }

  /** Warns that a value cannot be converted. One bad field never costs a message. */
  leaveOut(cursor: Cursor, fault: string, code: ErrorCode = 102): undefined {
    this.coverage.cover(cursor);
    this.warnings.addLeftOut(code, cursor, this.text(cursor), fault);
  }

  /** A later row has saved the field that was just left out, so the warning must not say so. */
  keptAsText(cursor: Cursor): void {
    this.warnings.keptAsText(cursor);
  }
}
