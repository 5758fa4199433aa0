/** Compares a value that a message states with a stored one, and quotes either in a warning. */
import { quote } from '../common/problem.js';
import { Decimal } from '../fhir/decimal.js';
import type { Value } from '../fhir/resource.js';
import { isElement } from '../fhir/values.js';

/** An item is looked for among so many of a list, beside the one at its own position. */
const MOST_COMPARED = 20;

/** Whether the two say different things. Saying more or less, or in another case, is no difference. */
export function contradicts(stated: Value | undefined, stored: Value | undefined): boolean {
  if (stated === undefined || stored === undefined || stated === stored || stated === 'unknown')
    return false;
  if (Array.isArray(stated) && Array.isArray(stored)) {
    return stated.some((item, n) => {
      if (!isElement(item)) return contradicts(item, stored[n]);
      const candidates = [...stored.slice(n, n + 1), ...stored.slice(0, MOST_COMPARED)];
      return candidates.every((other) => contradicts(item, other));
    });
  }
  if (stated instanceof Decimal || stored instanceof Decimal)
    return numberOf(stated) !== numberOf(stored);
  if (isElement(stated) && isElement(stored)) {
    // A comparator is part of its number: <5 is not 5.
    if (stated.comparator !== stored.comparator) return true;
    return Object.entries(stated).some(
      ([name, value]) => name !== 'display' && contradicts(value, stored[name]),
    );
  }
  return (
    typeof stated !== 'string' ||
    typeof stored !== 'string' ||
    stated.toLowerCase() !== stored.toLowerCase()
  );
}

/** Stored JSON gives a whole number as a plain one. */
function numberOf(value: Value): Value {
  return value instanceof Decimal ? Number(value.text) : value;
}

/** The texts and numbers of a value, without its systems and links. */
export function inWords(value: Value): string {
  const words = new Set<string>();
  const collect = (each: Value | undefined): void => {
    if (each instanceof Decimal) words.add(each.text);
    else if (Array.isArray(each)) each.slice(0, MOST_COMPARED).forEach(collect);
    else if (isElement(each)) Object.values(each).forEach(collect);
    else if (each !== undefined && !/^(?:https?|urn):/.test(String(each))) words.add(String(each));
  };
  collect(value);
  return quote([...words].join(' '));
}
