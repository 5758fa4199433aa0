/** Finds what a message lost, by reading it again and comparing with what it was made from. */
import type { Problem } from '../../common/problem.js';
import type { Resource, Value } from '../../fhir/resource.js';
import { isElement } from '../../fhir/values.js';

/** What is about the record and not the patient, and links, whose ids are made anew. */
const IGNORED = new Set(['resourceType', 'id', 'meta', 'contained', 'reference']);

export function unsaid(given: readonly Resource[], reread: readonly Resource[]): Problem[] {
  const kept = new Set(reread.flatMap((resource) => leavesOf(resource).map(({ key }) => key)));
  return given.flatMap((resource) => {
    const lost = new Set(
      leavesOf(resource).flatMap(({ key, path }) => (kept.has(key) ? [] : path)),
    );
    if (lost.size === 0) return [];
    const element = [resource.resourceType, resource.id].filter(Boolean).join('/');
    const reason = `not said in this v2 message: ${[...lost].join(', ')}`;
    return [{ code: 102 as const, reason, location: { element } }];
  });
}

interface Leaf {
  /** The resource's own element that it is in. */
  readonly path: string;
  readonly key: string;
}

function leavesOf(resource: Resource): Leaf[] {
  const leaves: Leaf[] = [];
  const walk = (value: Value | undefined, path: string, key: string): void => {
    if (Array.isArray(value)) value.forEach((item) => walk(item, path, key));
    else if (isElement(value)) {
      const url = typeof value.url === 'string' && key.endsWith('xtension') ? value.url : '';
      if (url.endsWith('/data-absent-reason')) return;
      for (const [name, child] of Object.entries(value)) {
        if (IGNORED.has(name) || (path === '' && name === 'text')) continue;
        walk(
          child,
          path === 'extension' ? `extension(${url})` : path || name,
          `${key}${url}.${name}`,
        );
      }
    } else if (value !== undefined && value !== null) {
      leaves.push({ path, key: `${key}=${String(value).replace(/\+00:00$/, 'Z')}` });
    }
  };
  walk(resource, '', resource.resourceType);
  return leaves;
}
