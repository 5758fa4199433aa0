/** Reading FHIR's JSON form without a cast at every step. */
import type { Model } from '../fhir/model.js';
import type { Element, Resource, Value } from '../fhir/resource.js';
import { isElement, listOf, textOf } from '../fhir/values.js';

/** The members of a value that are JSON objects. */
export function elementsOf(value: Value | undefined): Element[] {
  return listOf(value).filter(isElement);
}

/** The values at a dotted path, through any lists on the way. */
export function valuesIn(value: Value | undefined, path: string): Value[] {
  const step = (values: Value[], name: string): Value[] =>
    values.filter(isElement).flatMap((element) => listOf(element[name]));
  return path.split('.').reduce(step, listOf(value));
}

/** The strings at a dotted path. */
export function textsIn(value: Value | undefined, path: string): string[] {
  return valuesIn(value, path).flatMap((each) => textOf(each) ?? []);
}

/** The first string at a dotted path. */
export function textIn(value: Value | undefined, path: string): string | undefined {
  return textsIn(value, path)[0];
}

/** Gives the members of a list, each with its path for use in an error message. */
export function elementsWithPaths(holder: Element, name: string, at: string): [Element, string][] {
  return elementsOf(holder[name]).map((element, index) => [element, `${at}.${name}[${index}]`]);
}

/** `Type/id`. */
export function referenceTo({ resourceType, id }: Resource): string {
  return `${resourceType}/${id}`;
}

/** Every reference in a resource, at any depth. */
export function referencesIn(value: Value | undefined): string[] {
  if (Array.isArray(value)) return value.flatMap(referencesIn);
  if (!isElement(value)) return [];
  const own = typeof value.reference === 'string' ? [value.reference] : [];
  return [...own, ...Object.values(value).flatMap(referencesIn)];
}

/** An element's extensions whose URL ends in this way, since builds differ in how it starts. */
export function extensionsOf(element: Element, urlEnding: string): Element[] {
  return elementsOf(element.extension).filter(({ url }) => textOf(url)?.endsWith(urlEnding));
}

/** Gives undefined for an empty list, which FHIR does not allow. */
export function ifAny<T>(list: T[]): T[] | undefined {
  return list.length > 0 ? list : undefined;
}

/** A deep copy that keeps decimals as they are, and drops what is undefined. */
export function copyOf<T extends Value>(value: T): T {
  if (Array.isArray(value)) return value.map(copyOf) as T;
  if (!isElement(value)) return value;
  const entries = Object.entries(value).flatMap(([name, member]) =>
    member === undefined ? [] : [[name, copyOf(member)]],
  );
  return Object.fromEntries(entries) as T;
}

/** Keeps those of the elements that the type has in this model, for a type that builds spell differently. */
export function knownTo(model: Model, type: string, elements: Element): Element {
  const known = model.type(type)?.elements;
  return Object.fromEntries(Object.entries(elements).filter(([name]) => known?.has(name)));
}
