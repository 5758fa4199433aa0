/** A value in a message together with its position, so that a warning or `explain` can name it. */
import type { Location } from '../../common/problem.js';
import type { Segment } from '../../v2/message.js';

/** No data type has more components than this. The rest are not split, to bound the work. */
const MAX_PARTS = 64;

/** The bit of `filledParts` that stands for part n. The last parts share one. */
export function partBit(n: number): number {
  return 1 << Math.min(n, 29);
}

/** Each repetition of a field, empty ones too. */
export function repetitionsOf(segment: Segment, field: number): Cursor[] {
  const text = segment.field(field);
  const separator = segment.delimiters.repetition;
  if (!text.includes(separator)) return [new Cursor(text, segment, field, 1, 0, 0, false)];
  return text.split(separator).map((raw, n) => new Cursor(raw, segment, field, n + 1, 0, 0, false));
}

/** One repetition of a field, a component or a subcomponent, or the value of a variable. */
export class Cursor {
  /** Its unescaped text, which `Run.text` works out once. */
  text: string | undefined = undefined;
  /** By their numbers, once it has been split. An empty part is a gap. */
  private parts: (Cursor | undefined)[] | undefined = undefined;
  private partBits = 0;
  /** Null until it is asked for. */
  private firstPart: Cursor | undefined | null = null;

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
    return new Cursor(text, at?.segment, at?.field ?? 0, 1, at?.component ?? 0, 0, true);
  }

  /** Whether it is `""`, which asks the receiver to clear what it holds. */
  get isNull(): boolean {
    return this.raw.length === 2 && this.raw === '""' && !this.literal;
  }

  /** Component or subcomponent n, unless it is empty. What has no parts is its own first part. */
  part(n: number): Cursor | undefined {
    const parts = this.parts ?? this.split();
    return n < parts.length ? parts[n] : undefined;
  }

  /** The part of this value that a path names. A null (`""`) stands for all of its parts. */
  descend(path: { readonly component: number; readonly subcomponent: number }): Cursor | undefined {
    if (path.component === 0 || this.isNull) return this;
    const part = this.part(path.component);
    return path.subcomponent === 0 || part?.isNull !== false ? part : part.part(path.subcomponent);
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

  /** The `partBit` of each part that is not empty. */
  get filledParts(): number {
    if (this.parts === undefined) this.split();
    return this.partBits;
  }

  /** The first subcomponent of the first component: the code of a CWE, the time of a TS. */
  first(): Cursor | undefined {
    if (this.firstPart !== null) return this.firstPart;
    const { raw, segment } = this;
    const hasParts =
      segment !== undefined &&
      ((this.component === 0 && raw.includes(segment.delimiters.component)) ||
        raw.includes(segment.delimiters.subcomponent));
    return (this.firstPart = hasParts ? this.part(1)?.part(1) : this);
  }

  get location(): Location {
    if (this.segment === undefined) return {};
    const { id, occurrence } = this.segment;
    const place = { segment: id, occurrence, field: this.field };
    return this.component > 0 ? { ...place, component: this.component } : place;
  }

  private split(): readonly (Cursor | undefined)[] {
    const { raw, segment, field, repetition, component } = this;
    if (segment === undefined || this.literal || this.subcomponent > 0) {
      this.partBits = partBit(1);
      return (this.parts = [undefined, this]);
    }
    const { delimiters } = segment;
    const separator = component === 0 ? delimiters.component : delimiters.subcomponent;
    const parts: (Cursor | undefined)[] = [undefined];
    for (let n = 1, start = 0; n <= MAX_PARTS && start < raw.length; n++) {
      const next = raw.indexOf(separator, start);
      const end = next < 0 ? raw.length : next;
      if (end === start) {
        parts.push(undefined);
      } else {
        const text = raw.slice(start, end);
        const subcomponent = component === 0 ? 0 : n;
        parts.push(
          new Cursor(text, segment, field, repetition, component || n, subcomponent, false),
        );
        this.partBits |= partBit(n);
      }
      start = end + 1;
    }
    return (this.parts = parts);
  }
}
