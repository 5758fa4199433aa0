/** Turns v2 text into FHIR's primitive types. A row picks one by its element's type, or with `as`. */
import { Decimal } from '../../fhir/decimal.js';
import type { Value } from '../../fhir/resource.js';
import { isBase64 } from '../../v2/documents.js';
import type { V2Time } from '../../v2/time.js';
import type { Cursor } from './cursor.js';
import type { Run } from './run.js';
import { dateOf, LONG_TIME, readTime, timeOf } from './times.js';

/** Converts a text that is not blank. If it gives undefined, the row's next source is tried. */
export type Primitive = (text: string, cursor: Cursor, run: Run) => Value | undefined;

const NUMBER = '[+-]?(?:\\d+(?:\\.\\d*)?|\\.\\d+)';
/** `70-100`, `4.3 to 6.2 mmol/L`, `<=5`. FHIR's bounds are inclusive, so `<5` gives none. */
const RANGE = new RegExp(
  `^(?:(${NUMBER}) ?(?:-|–|to) ?(${NUMBER})|>= ?(${NUMBER})|<= ?(${NUMBER}))(?: ?[a-zµ%][^-]*)?$`,
  'i',
);
/** One number, with or without a comparator: `6.8`, `< 0.02`, `≥90`. An SN may start with `^`. */
export const NUMBER_IN_TEXT = new RegExp(`^\\^?(?:(<=|>=|[<>=≤≥]) ?)?(${NUMBER})$`);
const COMPARATORS = new Map(
  Object.entries({ '<': '<', '>': '>', '<=': '<=', '>=': '>=', '≤': '<=', '≥': '>=' }),
);
const BOOLEANS = new Map(Object.entries({ Y: true, YES: true, N: false, NO: false }));
const MAX_INTEGER = 2 ** 31 - 1;

const asIs: Primitive = (text) => text;

const PRIMITIVES = {
  string: asIs,
  markdown: asIs,
  /** The whole field, delimiters and all: what is kept of a value that fits no better type. */
  text: (text, cursor, run) => {
    run.keptAsText(cursor);
    return text;
  },
  /** The text of a coded value, else its code. `InputReader` picks that part. */
  label: asIs,
  code: (text) => text.trim().replace(/\s+/g, ' '),
  uri,
  url: uri,
  boolean: (text, cursor, run) =>
    BOOLEANS.get(text.toUpperCase()) ?? run.leaveOut(cursor, 'is neither Y nor N'),
  decimal: (text, cursor, run) => Decimal.parse(text) ?? run.leaveOut(cursor, 'is not a number'),
  integer: wholeNumber(-MAX_INTEGER),
  unsignedInt: wholeNumber(0),
  positiveInt: wholeNumber(1),
  /** These two take apart a text such as `<0.02`. Any other text gives nothing. */
  number: (text) => Decimal.parse(NUMBER_IN_TEXT.exec(text)?.[2] ?? ''),
  comparator: (text) => COMPARATORS.get(NUMBER_IN_TEXT.exec(text)?.[1] ?? ''),
  low: bound(1, 3),
  high: bound(2, 4),
  date: timed(dateOf),
  dateTime: timed((time, cursor, run) => run.clock.dateTime(time, cursor)),
  /** A dateTime, but only one that says more than its date. */
  timeOfDay: timed((time, cursor, run) =>
    time.hour === undefined ? undefined : run.clock.dateTime(time, cursor),
  ),
  instant: timed((time, cursor, run) =>
    time.hour === undefined
      ? run.leaveOut(cursor, 'has no time of day, which FHIR needs here')
      : run.clock.dateTime(time, cursor),
  ),
  time: (text, cursor, run) => {
    const time = readTime(`20000101${text.replace(/^(\d\d):(\d\d):?/, '$1$2')}`);
    return typeof time === 'string' ? run.leaveOut(cursor, 'is not a time of day') : timeOf(time);
  },
  base64Binary: (text, cursor, run) => {
    const data = text.replace(/\s+/g, '').replace(/={1,2}$/, '');
    if (!isBase64(data)) return run.leaveOut(cursor, 'is not base64');
    return data.padEnd(Math.ceil(data.length / 4) * 4, '=');
  },
  /** Bytes written as hexadecimal digits. */
  hex: (text, cursor, run) =>
    /[^0-9a-f]/i.test(text) || text.length % 2 === 1
      ? run.leaveOut(cursor, 'is not hexadecimal')
      : Buffer.from(text, 'hex').toString('base64'),
  /** Text as the bytes of an attachment. */
  utf8: (text, cursor, run) => {
    run.keptAsText(cursor);
    return Buffer.from(text).toString('base64');
  },
} satisfies Record<string, Primitive>;

/** The name of a reader, as `as` gives it. */
export type PrimitiveName = keyof typeof PRIMITIVES;
/** The names of all readers. */
export const PRIMITIVE_NAMES = Object.keys(PRIMITIVES);

/** Whether there is a reader of this name. */
export function isPrimitiveName(name: string): name is PrimitiveName {
  return Object.hasOwn(PRIMITIVES, name);
}

/** The reader of this name. */
export function primitiveNamed(name: PrimitiveName): Primitive {
  return PRIMITIVES[name];
}

/** Parses a v2 time. One that is not valid is left out, with a warning. */
export function timeAt(text: string, cursor: Cursor, run: Run): V2Time | undefined {
  const time = readTime(text);
  if (typeof time !== 'string' && LONG_TIME.test(text)) {
    run.warn(
      102,
      'a time has more than 14 digits; those after the second are left out',
      cursor.location,
    );
  }
  return typeof time === 'string' ? run.leaveOut(cursor, `is not a date (${time})`) : time;
}

function timed(write: (time: V2Time, cursor: Cursor, run: Run) => Value | undefined): Primitive {
  return (text, cursor, run) => {
    const time = timeAt(text, cursor, run);
    return time && write(time, cursor, run);
  };
}

function uri(text: string): string {
  return text.replace(/[\s"<>\\^`{|}]|%(?![0-9a-f]{2})/gi, encodeURIComponent);
}

function wholeNumber(least: number): Primitive {
  return (text, cursor, run) => {
    const number = /^[+-]?\d+(\.0*)?$/.test(text) ? Number(text) : NaN;
    if (number >= least && number <= MAX_INTEGER) return number;
    return run.leaveOut(cursor, `is not a whole number${least < 0 ? '' : ` from ${least}`}`);
  };
}

/** A reader for one bound of a range. The numbers are groups of `RANGE`: in a pair, and alone. */
function bound(paired: number, alone: number): Primitive {
  return (text) => {
    const match = text.length < 100 ? RANGE.exec(text) : null;
    // `10-2` is a dilution or a mistake, and as bounds it would make every value abnormal.
    if (match === null || Number(match[1]) > Number(match[2])) return undefined;
    const number = match[paired] ?? match[alone];
    return number === undefined ? undefined : Decimal.parse(number);
  };
}
