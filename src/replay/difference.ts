/** How two versions of a resource differ, element by element. */
import { toJson } from '../fhir/json.js';
import type { Element, Value } from '../fhir/resource.js';
import { isElement } from '../fhir/values.js';

/** One element that differs. With no `before` the element is added, and with no `after` it is removed. */
export interface Difference {
  /** Such as `name[0].family`. An item that is removed has the index that it had. */
  readonly path: string;
  readonly before?: Value;
  readonly after?: Value;
}

/**
 * Lists the innermost elements that differ. The order of a list's items counts, and that of an
 * element's children does not.
 */
export function differences(before: Element = {}, after: Element = {}): Difference[] {
  return [...inElement('', before, after)];
}

function* inElement(prefix: string, before: Element, after: Element): Generator<Difference> {
  for (const name of new Set([...Object.keys(before), ...Object.keys(after)])) {
    if (prefix === '' && (name === 'resourceType' || name === 'id')) continue;
    yield* inValue(prefix + name, before[name], after[name]);
  }
}

function* inValue(path: string, before?: Value, after?: Value): Generator<Difference> {
  if (isElement(before) && isElement(after)) yield* inElement(`${path}.`, before, after);
  else if (Array.isArray(before) && Array.isArray(after)) yield* inList(path, before, after);
  else if (!isSame(before, after)) yield { path, before, after };
}

/** Equal items at either end are passed over, so that one removal does not shift all the rest. */
function* inList(path: string, before: Value[], after: Value[]): Generator<Difference> {
  const shorter = Math.min(before.length, after.length);
  let [head, tail] = [0, 0];
  while (head < shorter && isSame(before[head], after[head])) head++;
  while (head + tail < shorter && isSame(before.at(-1 - tail), after.at(-1 - tail))) tail++;
  const old = before.slice(head, before.length - tail);
  const now = after.slice(head, after.length - tail);
  for (let n = 0; n < Math.max(old.length, now.length); n++) {
    yield* inValue(`${path}[${head + n}]`, old[n], now[n]);
  }
}

function isSame(a: Value | undefined, b: Value | undefined): boolean {
  return a === undefined || b === undefined ? a === b : toJson(a) === toJson(b);
}
