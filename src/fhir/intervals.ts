/** The order of the two bounds of a Period or a Range. */
import { Decimal } from './decimal.js';
import type { Element, Value } from './resource.js';
import { isElement } from './values.js';

/** Whether a Period ends before it starts (per-1), or a Range's low is above its high (rng-2). */
export function isBackwards({ start, end, low, high }: Element): boolean {
  if (typeof start === 'string' && typeof end === 'string') return isLater(start, end);
  return low !== undefined && high !== undefined && numberIn(low) > numberIn(high);
}

/** A date with no time of day is compared only as far as both go. */
function isLater(a: string, b: string): boolean {
  if (a.includes('T') && b.includes('T')) return Date.parse(a) > Date.parse(b);
  const length = Math.min(a.length, b.length);
  return a.slice(0, length) > b.slice(0, length);
}

function numberIn(quantity: Value): number {
  const value = isElement(quantity) ? quantity.value : undefined;
  return value instanceof Decimal || typeof value === 'number' ? Number(String(value)) : NaN;
}
