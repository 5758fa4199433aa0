/** The values that a row's element has in a resource. */
import { Decimal } from '../../fhir/decimal.js';
import type { Element, Value } from '../../fhir/resource.js';
import { isElement, listOf, textOf } from '../../fhir/values.js';
import { tokensOf } from '../code-map.js';
import { SPREAD, type Row, type Step } from '../plan.js';

/** One occurrence of a row's element. */
export interface Item {
  /** A key that no other item of the same resource or element has. */
  readonly key: string;
  /** What stands at the row's anchor. */
  readonly anchored: Value;
  /** What stands at the end of the row's path. */
  readonly values: readonly Value[];
}

const NONE: readonly Item[] = [];

/** The items that a row's element has in a resource, or in one of its elements. */
export function itemsOf(row: Row, holder: Element): readonly Item[] {
  const { within, anchor, inner } = row;
  if (anchor.element.name === SPREAD) return [{ key: row.key, anchored: holder, values: [holder] }];
  if (holder[within[0] ?? anchor.element.name] === undefined) return NONE;
  const parent = within.reduce<Value | undefined>(
    (at, name) => (isElement(at) ? at[name] : undefined),
    holder,
  );
  if (!isElement(parent)) return [];
  const path = [...within, anchor.element.name].join('.');
  return listOf(parent[anchor.element.name]).flatMap((anchored, n) => {
    if (!hasUrl(anchored, anchor)) return [];
    const values = inner.reduce(
      (found, step) => found.flatMap((each) => at(each, step)),
      [anchored],
    );
    return values.length === 0 ? [] : [{ key: `${path} ${n}`, anchored, values }];
  });
}

/** A copy of `holder` with the row's path leading to these values. A list keeps its other items. */
export function withItems(holder: Element, row: Row, values: readonly Value[]): Element {
  const { within, anchor, inner } = row;
  const withUrl = ({ url }: Step, item: Value): Value =>
    url === undefined ? item : { url, ...(item as Element) };
  const items = values.map((value) => {
    const item = inner.reduceRight<Value>((inside, step) => {
      const own = withUrl(step, inside);
      return { [step.element.name]: step.element.repeats ? [own] : own };
    }, value);
    return withUrl(anchor, row.with ? { ...row.with, ...(item as Element), ...row.with } : item);
  });
  const [item] = items;
  const { name, repeats } = anchor.element;
  const into = (parent: Element, [next, ...rest]: readonly string[]): Element => {
    if (next !== undefined)
      return { ...parent, [next]: into((parent[next] ?? {}) as Element, rest) };
    if (name === SPREAD) return { ...parent, ...(item as Element) };
    return { ...parent, [name]: repeats ? listOf(parent[name]).concat(items) : item };
  };
  return into(holder, within);
}

function at(value: Value, step: Step): Value[] {
  if (!isElement(value)) return [];
  return listOf(value[step.element.name]).filter((each) => hasUrl(each, step));
}

function hasUrl(value: Value, { url }: Step): boolean {
  return value !== null && (url === undefined || (isElement(value) && value.url === url));
}

/** Whether the item has the fixed elements that mark it as the row's. */
export function isMarkedFor(row: Row, { anchored }: Item): boolean {
  if (row.with === undefined) return true;
  const { with: fixed } = row;
  return (
    isElement(anchored) && Object.keys(fixed).every((name) => agrees(fixed[name], anchored[name]))
  );
}

/** Codes are compared without their systems, which applications spell in several ways. */
export function agrees(fixed: Value | undefined, found: Value | undefined): boolean {
  const codes = (value: Value | undefined): string[] =>
    (value instanceof Decimal ? [value.text] : tokensOf(value)).map((token) =>
      token.slice(token.lastIndexOf('|') + 1),
    );
  const held = codes(found);
  return codes(fixed).some((code) => held.includes(code));
}

/** Whether the row fixes a quantity, such as the day of a daily dose. */
export function fixesMeasure({ producer, anchor }: Row): boolean {
  return producer.kind === 'constant' && anchor.element.type === 'Quantity';
}

/** Whether the element has another quantity than the row fixes: 1 mL is not 1, nor a week a day. */
export function hasOtherMeasure(row: Row, holder: Element): boolean {
  const { producer } = row;
  if (producer.kind !== 'constant') return false;
  return itemsOf(row, holder).some(
    ({ anchored }) => measureOf(anchored) !== measureOf(producer.value),
  );
}

function measureOf(quantity: Value): string {
  if (!isElement(quantity)) return '';
  const { value, code, unit, units } = quantity;
  return `${Number(value instanceof Decimal ? value.text : value)} ${textOf(code ?? unit ?? units)}`;
}
