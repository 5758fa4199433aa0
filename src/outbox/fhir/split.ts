/** Splits a change into bundles, so that no resource arrives before one that it refers to. */
import type { IdentifiedResource } from '../../fhir/resource.js';
import { localReferenceOf, mapElements, referencesIn } from './references.js';
import type { ServerRules } from './servers.js';

/** Resources that refer to each other in a circle, or one resource that is in no circle. */
interface Component {
  readonly members: readonly string[];
  /** 0 if it refers to nothing else in the change, else one more than what it refers to. */
  readonly depth: number;
}

/**
 * The resources of each bundle, in the order of sending. A server that is not atomic may store one
 * entry and refuse another, so there a resource shares no bundle with those that it refers to.
 */
export function splitIntoBundles(
  resources: ReadonlyMap<string, IdentifiedResource>,
  { bundleEntries, atomic }: Pick<ServerRules, 'bundleEntries' | 'atomic'>,
): IdentifiedResource[][] {
  const bundles: IdentifiedResource[][] = [];
  let open: IdentifiedResource[] | undefined;
  let lastDepth = 0;
  for (const { members, depth } of componentsOf(resources).sort((a, b) => a.depth - b.depth)) {
    const own = members.map((reference) => resources.get(reference) as IdentifiedResource);
    if (!atomic && depth > lastDepth) open = undefined;
    lastDepth = depth;
    if (own.length > bundleEntries) {
      // A circle that fits no bundle is sent twice, the first time without its own references.
      const circle = new Set(members);
      const unlinked = own.map((resource) => withoutReferencesTo(circle, resource));
      bundles.push(...chunksOf(unlinked, bundleEntries), ...chunksOf(own, bundleEntries));
      open = undefined;
    } else if (open !== undefined && open.length + own.length <= bundleEntries) {
      open.push(...own);
    } else {
      bundles.push((open = own));
    }
  }
  return bundles;
}

/** The strongly connected components of the references, by Tarjan's algorithm. */
function componentsOf(resources: ReadonlyMap<string, IdentifiedResource>): Component[] {
  const components: Component[] = [];
  const finished = new Map<string, Component>();
  const stack: string[] = [];
  const placeOnStack = new Map<string, number>();

  /**
   * Returns the lowest place on the stack that the resource reaches, and the depth that it needs.
   */
  function visit(reference: string): { lowest: number; depth: number } {
    const place = stack.push(reference) - 1;
    placeOnStack.set(reference, place);
    let [lowest, depth] = [place, 0];
    for (const target of referencesIn(resources.get(reference))) {
      if (!resources.has(target)) continue;
      const reached = placeOnStack.has(target) ? undefined : visit(target);
      const below = finished.get(target);
      depth = Math.max(depth, below ? below.depth + 1 : (reached?.depth ?? 0));
      if (!below) lowest = Math.min(lowest, reached?.lowest ?? placeOnStack.get(target) ?? place);
    }
    if (lowest === place) {
      const component = { members: stack.splice(place), depth };
      for (const member of component.members) finished.set(member, component);
      components.push(component);
    }
    return { lowest, depth };
  }

  for (const reference of resources.keys()) if (!placeOnStack.has(reference)) visit(reference);
  return components;
}

function withoutReferencesTo(
  targets: ReadonlySet<string>,
  resource: IdentifiedResource,
): IdentifiedResource {
  return mapElements(resource, (element) =>
    targets.has(localReferenceOf(element) ?? '') ? undefined : element,
  ) as IdentifiedResource;
}

function chunksOf<T>(items: readonly T[], size: number): T[][] {
  const count = Math.ceil(items.length / size);
  return Array.from({ length: count }, (_, n) => items.slice(n * size, (n + 1) * size));
}
