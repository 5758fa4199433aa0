import { Decimal } from './decimal.js';
import type { Element, Resource, Value } from './resource.js';

/** Whether a value is a JSON object, as opposed to a list, a primitive or a Decimal. */
export function isElement(value: Value | undefined): value is Element {
  if (typeof value !== 'object' || value === null) return false;
  return !Array.isArray(value) && !(value instanceof Decimal);
}

/** Whether a value is an object with a `resourceType`. */
export function isResource(value: Value | undefined): value is Resource {
  return isElement(value) && typeof value.resourceType === 'string';
}

/** The values of an element, whether it repeats or not. */
export function listOf(value: Value | undefined): Value[] {
  if (value === undefined) return [];
  return Array.isArray(value) ? value : [value];
}

/** The value if it is a string, else undefined. */
export function textOf(value: Value | undefined): string | undefined {
  return typeof value === 'string' ? value : undefined;
}

const RESOURCE_URL = /(?:^|\/)([A-Z][A-Za-z0-9]+)\/([A-Za-z0-9.-]{1,64})(?:\/_history\/([^/]+))?$/;

/** The parts of `Type/id`, with or without a base before it and a version after it. */
export function splitResourceUrl(
  url: string,
): { type: string; id: string; version?: string } | undefined {
  const [, type, id, version] = (url.includes('?') ? null : RESOURCE_URL.exec(url)) ?? [];
  return type === undefined || id === undefined ? undefined : { type, id, version };
}

/** Deep-freezes a value that many resources share, so that none of them can change it. */
export function frozen<T>(value: T): T {
  if (typeof value === 'object' && value !== null) Object.values(value).forEach(frozen);
  return Object.freeze(value);
}
