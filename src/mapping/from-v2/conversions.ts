/**
 * Remembers converted values, since feeds repeat themselves. Most fields of an OBX are those of the
 * one before, and a laboratory sends the same few hundred codes and units in every message.
 */
import { detached } from '../../common/detached.js';
import type { Element, Value } from '../../fhir/resource.js';
import { isElement } from '../../fhir/values.js';
import { STANDARD_DELIMITERS } from '../../v2/delimiters.js';
import type { Cursor } from './cursor.js';

/** What one text was converted to. */
export interface Converted {
  readonly raw: string;
  readonly value: Value | undefined;
  /** What it took from the budget, which each further use takes again. */
  readonly bytes: number;
}

const MAX_CODED_VALUES = 20_000;
const MAX_CODED_LENGTH = 300;

/** Every conversion that holds coded values, so that all can be emptied at once. */
const holders = new Set<Conversion>();
let held = 0;

/** One way of turning a text into a value. Rows that convert alike share one. */
export class Conversion {
  private readonly codedValues = new Map<string, Converted>();

  /** `isCoded`: it reads a coded value, and the same text gives the same result in any message. */
  constructor(readonly isCoded: boolean) {}

  /** A copy of what this text was converted to in an earlier message. */
  recall({ raw, segment, literal }: Cursor): Converted | undefined {
    if (segment?.delimiters !== STANDARD_DELIMITERS || literal) return undefined;
    const known = this.codedValues.get(raw);
    return known && { raw, value: known.value && copyOf(known.value, false), bytes: known.bytes };
  }

  /** Keeps a result for later messages. What an escape means may depend on the character set. */
  keep({ raw, segment, literal }: Cursor, { value, bytes }: Converted): void {
    if (segment?.delimiters !== STANDARD_DELIMITERS || literal) return;
    if (raw.length > MAX_CODED_LENGTH || /["\\]/.test(raw)) return;
    if (++held > MAX_CODED_VALUES) {
      for (const holder of holders) holder.codedValues.clear();
      holders.clear();
      held = 1;
    }
    const key = detached(raw);
    this.codedValues.set(key, { raw: key, value: value && copyOf(value, true), bytes });
    holders.add(this);
  }
}

/** Each message gets a copy, since a program may change the resources that it is given. */
function copyOf(value: Value, detaches: boolean): Value {
  if (typeof value === 'string') return detaches ? detached(value) : value;
  if (Array.isArray(value)) return value.map((item) => copyOf(item, detaches));
  if (!isElement(value)) return value;
  const copy: Element = { ...value };
  for (const name in copy) {
    const item = copy[name] as Value;
    if (detaches || typeof item === 'object') copy[name] = copyOf(item, detaches);
  }
  return copy;
}
