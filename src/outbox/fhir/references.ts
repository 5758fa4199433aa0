/** Finds and rewrites the `Type/id` references in a resource. */
import type { Element, Value } from '../../fhir/resource.js';
import { isElement } from '../../fhir/values.js';

const LOCAL_REFERENCE = /^[A-Z][A-Za-z]+\/[A-Za-z0-9.-]{1,64}$/;

/**
 * The `Type/id` that an element refers to, if it is a reference to a resource of the same store.
 */
export function localReferenceOf({ reference }: Element): string | undefined {
  return typeof reference === 'string' && LOCAL_REFERENCE.test(reference) ? reference : undefined;
}

/** Every local reference in a value, with repeats. */
export function* referencesIn(value: Value | undefined): Generator<string> {
  if (Array.isArray(value)) {
    for (const item of value) yield* referencesIn(item);
  } else if (isElement(value)) {
    const reference = localReferenceOf(value);
    if (reference !== undefined) yield reference;
    for (const child of Object.values(value)) yield* referencesIn(child);
  }
}

/**
 * A copy in which `change` has been applied to every element, the innermost first. Where it returns
 * undefined the element is left out, as is a list or an element that this leaves empty.
 */
export function mapElements(
  element: Element,
  change: (each: Element) => Element | undefined,
): Element | undefined {
  const mapValue = (value: Value | undefined): Value | undefined => {
    if (isElement(value)) return mapElements(value, change);
    if (!Array.isArray(value)) return value;
    const items = value.map(mapValue).filter((item) => item !== undefined);
    return items.length > 0 ? items : undefined;
  };
  const entries = Object.entries(element)
    .map(([name, value]) => [name, mapValue(value)] as const)
    .filter(([, value]) => value !== undefined);
  return entries.length > 0 ? change(Object.fromEntries(entries)) : undefined;
}
