/** Sets one of a row's values at the row's element. */
import { Decimal } from '../../fhir/decimal.js';
import type { Element, Value } from '../../fhir/resource.js';
import { SPREAD, type Row, type Step } from '../plan.js';
import type { Cursor } from './cursor.js';
import type { Operation } from './program.js';
import type { Run, Trace } from './run.js';

/** Up to this length, a list is searched for an item that another row has already put there. */
const MAX_SEARCHED = 16;

/** Sets the value, or adds it to the element's list. `from` is the field that it was read from. */
export function put(
  target: Element,
  { row, name, repeats, isPlain }: Operation,
  value: Value,
  { trace, budget }: Run,
  from?: Cursor,
): void {
  budget.spendOnValue(lengthOf(value));
  let holder = target;
  if (!isPlain) for (const name of row.within) holder = (holder[name] ??= {}) as Element;
  const item = isPlain ? value : itemOf(row, value, trace);
  if (!isPlain && name === SPREAD) {
    Object.assign(holder, item);
    trace?.copied(item as Element, holder);
  } else if (repeats) {
    let list = holder[name] as Value[] | undefined;
    if (list === undefined) holder[name] = list = [item];
    else if (typeof item === 'object' && list.length < MAX_SEARCHED && list.includes(item)) return;
    else list.push(item);
    trace?.wrote(holder, name, list.length - 1, row, from);
  } else {
    holder[name] = item;
    trace?.wrote(holder, name, undefined, row, from);
  }
}

/** The parts of an element were counted when rows wrote them. */
function lengthOf(value: Value): number {
  if (typeof value === 'string') return value.length;
  return value instanceof Decimal ? value.text.length : 0;
}

function itemOf(row: Row, value: Value, trace: Trace | undefined): Value {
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
