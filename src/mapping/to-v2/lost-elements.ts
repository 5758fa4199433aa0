/** Finds what a message lost, by reading it again and comparing with what it was made from. */
import type { Problem } from '../../common/problem.js';
import { isLocalSystem } from '../../fhir/local-identifiers.js';
import type { Resource, Value } from '../../fhir/resource.js';
import { isElement, isResource, listOf, textOf } from '../../fhir/values.js';
import { nameOf } from './order-resources.js';

/** Elements that are not compared: metadata, and references, whose ids are made anew. */
const IGNORED = new Set(['resourceType', 'id', 'meta', 'contained', 'reference', 'fhir_comments']);

/** Display texts, each with the element that makes it redundant. */
const LABELS = new Map(Object.entries({ display: 'reference', unit: 'code', units: 'code' }));

/**
 * Warns of each element that is not in the messages. One of the `requests` may come back as another
 * type, as a ProcedureRequest does; its values then count wherever they are found.
 */
export function lostElements(
  given: readonly Resource[],
  reread: readonly Resource[],
  requests: readonly Resource[],
): Problem[] {
  const [kept, texts] = [new Set<string>(), new Set<string>()];
  for (const resource of reread) {
    visit(resource, (path, text) => {
      kept.add(`${path}=${text}`);
      texts.add(text);
    });
  }
  const types = new Set(reread.map(({ resourceType }) => resourceType));
  const retyped = new Set(requests.filter(({ resourceType }) => !types.has(resourceType)));
  const isKept = (leaf: string): boolean => kept.has(leaf) || kept.has(asReadAgain(leaf));
  return given.flatMap(withContained).flatMap((resource) => {
    const [lost, said] = [new Set<string>(), new Set<string>()];
    visit(resource, (path, text) => {
      const isSaid = retyped.has(resource) ? texts.has(text) : isKept(`${path}=${text}`);
      (isSaid ? said : lost).add(path);
    });
    if (lost.size === 0) return [];
    const partlySaid = new Set([...said].flatMap((path) => prefixesOf(path).slice(0, -1)));
    const names = new Set([...lost].map((path) => widest(path, partlySaid)));
    const reason = `not said in this v2 message: ${[...names].join(', ')}`;
    return [{ code: 102 as const, reason, location: { element: nameOf(resource) } }];
  });
}

/** v2 has one type for all numbers, and none for yes or no. */
function asReadAgain(leaf: string): string {
  return leaf
    .replace(' valueInteger=', ' valueQuantity value=')
    .replace(' valueBoolean=true', ' valueString=Y')
    .replace(' valueBoolean=false', ' valueString=N');
}

function withContained(resource: Resource): Resource[] {
  return [resource, ...listOf(resource.contained).filter(isResource)];
}

/**
 * The largest element on a path that was lost whole: `name` if all of it was, and `name.use` if
 * only that was.
 */
function widest(path: string, partlySaid: ReadonlySet<string>): string {
  const last = prefixesOf(path).findIndex((prefix, n) => n > 0 && !partlySaid.has(prefix));
  return path
    .split(' ')
    .slice(1, last + 1)
    .join('.');
}

function prefixesOf(path: string): string[] {
  return path.split(' ').map((_, n, steps) => steps.slice(0, n + 1).join(' '));
}

/** Gives each primitive value with its path: the resource's type and the names, parted by spaces. */
function visit(resource: Resource, take: (path: string, text: string) => void): void {
  const walk = (value: Value | undefined, holder: string): void => {
    if (Array.isArray(value)) value.forEach((item) => walk(item, holder));
    else if (isElement(value)) {
      const url = holder.endsWith('xtension') ? textOf(value.url) : undefined;
      if (url?.endsWith('/data-absent-reason')) return;
      const path = url === undefined ? holder : `${holder}(${url})`;
      for (const name in value) {
        const isLabel = LABELS.has(name) && value[LABELS.get(name) ?? ''] !== undefined;
        if (name === 'system' && isLocalSystem(textOf(value.system) ?? '')) continue;
        if (IGNORED.has(name) || isLabel || (value === resource && name === 'text')) continue;
        if (url === undefined || name !== 'url') walk(value[name], `${path} ${name}`);
      }
    } else if (value !== undefined && value !== null) {
      take(holder, String(value).replace('+00:00', 'Z'));
    }
  };
  walk(resource, resource.resourceType);
}
