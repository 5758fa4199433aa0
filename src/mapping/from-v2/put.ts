/** Helps the generated code to set one of a row's values at the row's element. */
import { Decimal } from '../../fhir/decimal.js';
import type { Element, Value } from '../../fhir/resource.js';
import { pathOf, type Row, type Step } from '../plan.js';
import type { Cursor } from './cursor.js';
import type { Trace } from './run.js';
import type { Scope } from './scope.js';

/** Generated for each row. `from` is the field that the value was read from. */
export type Setter = (target: Element, value: Value, trace?: Trace, from?: Cursor) => void;

/** Up to this length, a list is searched for an item that another row has already put there. */
const MAX_SEARCHED = 16;

/** Sets the value, if there is one, and tells whether there was. */
export function put(
  value: Value | undefined,
  { run }: Scope,
  target: Element,
  set: Setter,
  from?: Cursor,
): boolean {
  if (value === undefined) return false;
  run.budget.spendOnValue(lengthOf(value));
  set(target, value, run.trace, from);
  return true;
}

/** Adds the item to the list, and tells whether it was new there. */
export function append(list: Value[], item: Value): boolean {
  if (typeof item === 'object' && list.length < MAX_SEARCHED && list.includes(item)) return false;
  list.push(item);
  return true;
}

/**
 * Adds to `cleared` the elements of these rows, which met a `""` or whose `clear` holds.
 * `filledSlots` has the row that filled each slot.
 */
export function noteCleared(
  rows: readonly Row[],
  filledSlots: Readonly<Record<number, Row | undefined>>,
  target: Element,
  cleared: string[],
): void {
  for (const row of rows) {
    if (filledSlots[row.slot] === undefined && isCleared(row, target)) cleared.push(pathOf(row));
  }
}

/** Several rows may feed one list, and one `""` clears it only if none of them gave anything. */
function isCleared({ within, anchor }: Row, target: Element): boolean {
  if (anchor.url !== undefined) return within.length === 0;
  let holder: Element | undefined = target;
  for (const name of within) holder = holder?.[name] as Element | undefined;
  return holder?.[anchor.element.name] === undefined;
}

/** The parts of an element were counted when rows wrote them. */
function lengthOf(value: Value): number {
  if (typeof value === 'string') return value.length;
  return value instanceof Decimal ? value.text.length : 0;
}

/** The value inside the elements that the row's key names after its anchor, with `with` and a URL. */
export function itemOf(row: Row, value: Value, trace: Trace | undefined): Value {
  let item = value;
  for (let n = row.inner.length - 1; n >= 0; n--) {
    const step = row.inner[n] as Step;
    const inner = withUrl(step, item, trace);
    const holder: Element = {};
    holder[step.element.name] = step.element.repeats ? [inner] : inner;
    item = holder;
  }
  if (row.with !== undefined) item = joined(row.with, item as Element, trace);
  return withUrl(row.anchor, item, trace);
}

function withUrl({ url }: Step, value: Value, trace: Trace | undefined): Value {
  return url === undefined ? value : joined({ url }, value as Element, trace);
}

/**
 * A value with fixed elements added, which win. It is a copy, since values are shared between rows.
 */
function joined(fixed: Element, value: Element, trace: Trace | undefined): Element {
  const copy: Element = Object.assign({}, fixed, value, fixed);
  trace?.copied(value, copy);
  return copy;
}
