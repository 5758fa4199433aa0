import type { Element, Value } from '../../fhir/resource.js';
import { isElement, splitResourceUrl } from '../../fhir/values.js';
import type { Named } from '../../pipeline/workspace.js';

/** A reference within a resource, with the path to it. */
export interface Link {
  /** The Reference itself. */
  readonly holder: Element;
  readonly url: string;
  readonly path: string;
}

/** Every reference that leads out of a resource, those of its contained resources too. */
export function* linksIn(value: Value | undefined, path = ''): Generator<Link> {
  if (Array.isArray(value)) {
    for (const [index, item] of value.entries()) yield* linksIn(item, `${path}[${index}]`);
  } else if (isElement(value)) {
    const { reference: url } = value;
    if (typeof url === 'string' && !url.startsWith('#')) yield { holder: value, url, path };
    for (const [name, child] of Object.entries(value)) yield* linksIn(child, `${path}.${name}`);
  }
}

/** What a stored resource, or one of its elements, refers to. */
export function targetsOf(value: Value | undefined): Named[] {
  return [...linksIn(value)].flatMap(({ url }) => {
    const parts = splitResourceUrl(url);
    return parts ? [{ resourceType: parts.type, id: parts.id }] : [];
  });
}
