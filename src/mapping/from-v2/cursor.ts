/** A piece of a message that knows where it is, so that a warning or `explain` can say so. */
import type { Location } from '../../common/problem.js';
import { piece } from '../../v2/delimiters.js';
import type { Segment } from '../../v2/message.js';

/** No data type has more components than this; the rest are not split, to bound the work. */
const MOST_PARTS = 64;

/** The bit of `filledParts` that stands for part n. The last parts share one. */
export function partBit(n: number): number {
  return 1 << Math.min(n, 29);
}

interface Parts {
  readonly component: number;
  readonly subcomponent: number;
}

/** Each repetition of a field, empty ones too. */
export function repetitionsOf(segment: Segment, field: number): Cursor[] {
  const text = segment.field(field);
  const separator = segment.delimiters.repetition;
  if (!text.includes(separator)) return [new Cursor(text, segment, field, 1, 0, 0, false)];
  return text.split(separator).map((raw, n) => new Cursor(raw, segment, field, n + 1, 0, 0, false));
}

export class Cursor {
  #parts: string[] | undefined;
  #filledParts = -1;

  constructor(
    /** Still escaped, unless `literal`. */
    readonly raw: string,
    /** Undefined for the value of a variable. */
    readonly segment: Segment | undefined,
    readonly field: number,
    readonly repetition: number,
    /** 0 for the whole repetition. */
    readonly component: number,
    readonly subcomponent: number,
    /** Plain text, with no parts and no escapes. */
    readonly literal: boolean,
  ) {}

  /** Text that stands in no single field. `at` is where it started, if anywhere. */
  static literal(text: string, at?: Cursor): Cursor {
    const { segment, field = 0, component = 0 } = at ?? {};
    return new Cursor(text, segment, field, 1, component, 0, true);
  }

  /** `""`, which asks the receiver to clear what it holds. */
  get isNull(): boolean {
    return this.raw === '""' && !this.literal;
  }

  /** Component or subcomponent n, unless it is empty. What has no parts is its own first part. */
  part(n: number): Cursor | undefined {
    const { segment, component } = this;
    if (segment === undefined || this.literal || this.subcomponent > 0) {
      return n === 1 ? this : undefined;
    }
    const raw =
      n === 1 && !this.#parts
        ? piece(this.raw, this.#separator(segment), 1)
        : (this.#split(segment).at(n - 1) ?? '');
    if (raw === '') return undefined;
    return component === 0
      ? new Cursor(raw, segment, this.field, this.repetition, n, 0, false)
      : new Cursor(raw, segment, this.field, this.repetition, component, n, false);
  }

  /** The part of this value that a path names. A null (`""`) stands for all of its parts. */
  descend({ component, subcomponent }: Parts): Cursor | undefined {
    if (component === 0 || this.isNull) return this;
    const part = this.part(component);
    return subcomponent === 0 || part?.isNull !== false ? part : part.part(subcomponent);
  }

  /** Whether it holds more than separators, spaces and nulls. */
  get hasContent(): boolean {
    const { component, subcomponent } = this.segment?.delimiters ?? {};
    for (const character of this.raw.replaceAll('""', '')) {
      if (character !== component && character !== subcomponent && character.trim()) return true;
    }
    return false;
  }

  /** What a person reads of a coded value: its original text, else its text, else its code. */
  label(): Cursor | undefined {
    return this.part(9) ?? this.part(2) ?? this.first();
  }

  get filledParts(): number {
    if (this.#filledParts >= 0) return this.#filledParts;
    const { segment } = this;
    if (segment === undefined || this.literal || this.subcomponent > 0) return partBit(1);
    const parts = this.#split(segment);
    let bits = 0;
    for (let n = 0; n < parts.length; n++) if (parts[n] !== '') bits |= partBit(n + 1);
    return (this.#filledParts = bits);
  }

  /** The first subcomponent of the first component: the code of a CWE, the time of a TS. */
  first(): Cursor | undefined {
    if (this.segment === undefined) return this;
    const { component, subcomponent } = this.segment.delimiters;
    if (!this.raw.includes(component) && !this.raw.includes(subcomponent)) return this;
    return this.part(1)?.part(1);
  }

  get location(): Location {
    if (this.segment === undefined) return {};
    const { id, occurrence } = this.segment;
    const place = { segment: id, occurrence, field: this.field };
    return this.component > 0 ? { ...place, component: this.component } : place;
  }

  #separator({ delimiters }: Segment): string {
    return this.component === 0 ? delimiters.component : delimiters.subcomponent;
  }

  #split(segment: Segment): readonly string[] {
    return (this.#parts ??= split(this.raw, this.#separator(segment)));
  }
}

function split(raw: string, separator: string): string[] {
  const parts: string[] = [];
  let start = 0;
  for (let end = raw.indexOf(separator); end >= 0; end = raw.indexOf(separator, start)) {
    if (parts.push(raw.slice(start, end)) === MOST_PARTS) return parts;
    start = end + 1;
  }
  parts.push(raw.slice(start));
  return parts;
}
