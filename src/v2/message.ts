import { BridgeError, quote, type Problem } from '../common/problem.js';
import { piece, type Delimiters } from './delimiters.js';
import { unescapeText } from './escape.js';

/**
 * How many fields of a segment are cached. No standard segment has more, and this bounds memory.
 */
const CACHED_FIELDS = 128;

/** One segment. Its fields are found when first asked for, and only as far as asked. */
export class Segment {
  /** Indexed by field number. */
  private fields: string[] | undefined = undefined;
  /** The first field that has not been read, and where it starts. */
  private nextField = 1;
  private nextStart = 4;

  constructor(
    /** In upper case. */
    readonly id: string,
    /** Among the segments of this id in the message, from 1. */
    readonly occurrence: number,
    /** As sent, without its line end. */
    readonly text: string,
    readonly delimiters: Delimiters,
  ) {}

  /** Field n, still escaped; '' if absent. MSH-1 is the field separator, as in the standard. */
  field(n: number): string {
    const fields = this.fields ?? this.rewind();
    if (n < fields.length) return fields[n] ?? '';
    if (n < this.nextField) {
      this.rewind();
      return this.field(n);
    }
    const { text } = this;
    const separator = this.delimiters.field;
    while (this.nextStart <= text.length) {
      // Most fields are empty, and a search costs more than a look at one character.
      const isEmpty = text.charCodeAt(this.nextStart) === separator.charCodeAt(0);
      const end = isEmpty ? this.nextStart : text.indexOf(separator, this.nextStart);
      const value =
        end === -1 ? withoutPadding(text, this.nextStart) : text.slice(this.nextStart, end);
      this.nextStart = (end === -1 ? text.length : end) + 1;
      if (this.nextField < CACHED_FIELDS) fields.push(value);
      if (this.nextField++ === n) return value;
    }
    return '';
  }

  /** The number of the last field sent, even if that is empty. */
  get fieldCount(): number {
    const { text, delimiters } = this;
    let count = this.id === 'MSH' ? 1 : 0;
    for (let at = text.indexOf(delimiters.field); at !== -1; count++) {
      at = text.indexOf(delimiters.field, at + 1);
    }
    return count;
  }

  private rewind(): string[] {
    this.fields = this.id === 'MSH' ? [this.id, this.delimiters.field] : [this.id];
    this.nextField = this.fields.length;
    this.nextStart = 4;
    return this.fields;
  }
}

/** The last field of a line, without the trailing spaces and tabs that editors add. */
function withoutPadding(text: string, start: number): string {
  let end = text.length;
  while (end > start && (text[end - 1] === ' ' || text[end - 1] === '\t')) end--;
  return text.slice(start, end);
}

interface Path {
  readonly id: string;
  readonly occurrence: number;
  readonly field: number;
  readonly repetition: number;
  readonly component: number | undefined;
  readonly subcomponent: number | undefined;
}

const N = '([1-9]\\d*)';
const PATH = new RegExp(
  `^([A-Z][A-Z0-9]{2})(?:\\[${N}\\])?-${N}(?:\\[${N}\\])?(?:\\.${N}(?:\\.${N})?)?$`,
);
const CACHED_PATHS = 1000;
const paths = new Map<string, Path>();

function readPath(text: string): Path {
  const known = paths.get(text);
  if (known !== undefined) return known;
  const [, id, ...digits] = PATH.exec(text) ?? [];
  if (id === undefined) {
    throw new BridgeError(102, `${quote(text)} is not a path such as PID-5.1 or OBX[2]-5[1].2.1`);
  }
  const numbers = digits.map((number) => (number ? Number(number) : undefined));
  const [occurrence = 1, field = 1, repetition = 1, component, subcomponent] = numbers;
  const path = { id, occurrence, field, repetition, component, subcomponent };
  if (paths.size < CACHED_PATHS) paths.set(text, path);
  return path;
}

/** One v2 message, as `parse` gives it. */
export class Message {
  readonly segments: readonly Segment[];
  readonly header: Segment;
  readonly delimiters: Delimiters;
  private readonly byId = new Map<string, Segment[]>();

  constructor(
    segments: readonly [Segment, ...Segment[]],
    /** The character set that it was read in, and that its reply is written in. */
    readonly charset: string,
    /** What was odd about its form. */
    readonly warnings: readonly Problem[],
  ) {
    this.segments = segments;
    this.header = segments[0];
    this.delimiters = this.header.delimiters;
  }

  /**
   * The unescaped text at `SEG[occurrence]-field[repetition].component.subcomponent`, or ''.
   * Occurrence and repetition default to 1. A path that stops early gives all the parts below it.
   */
  get(path: string): string {
    const { id, occurrence, field, repetition, component, subcomponent } = readPath(path);
    const { delimiters } = this;
    const segment = id === 'MSH' && occurrence === 1 ? this.header : this.ofId(id)[occurrence - 1];
    let raw = segment?.field(field) ?? '';
    if (id === 'MSH' && field <= 2) return raw;
    raw = piece(raw, delimiters.repetition, repetition);
    if (component !== undefined) raw = piece(raw, delimiters.component, component);
    if (subcomponent !== undefined) raw = piece(raw, delimiters.subcomponent, subcomponent);
    return unescapeText(raw, delimiters, this.charset);
  }

  /** The segments with this id, in order. */
  all(id: string): Segment[] {
    return this.segments.filter((segment) => segment.id === id);
  }

  /** The segments as they were sent, each ended by CR. */
  toString(): string {
    return `${this.segments.map((segment) => segment.text).join('\r')}\r`;
  }

  private ofId(id: string): readonly Segment[] {
    let segments = this.byId.get(id);
    if (segments === undefined) this.byId.set(id, (segments = this.all(id)));
    return segments;
  }
}
