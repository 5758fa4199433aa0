/**
 * Writes resources into a bundle under the ids that a server accepts. The store's ids never change.
 */
import { randomUUID } from 'node:crypto';
import { entriesOf, transactionBundle } from '../../fhir/bundle.js';
import type { Element, IdentifiedResource, Release, Resource } from '../../fhir/resource.js';
import { isElement, listOf, splitResourceUrl } from '../../fhir/values.js';
import { referenceTo } from '../../pipeline/workspace.js';
import { localReferenceOf, mapElements } from './references.js';
import type { ServerRules } from './servers.js';

/** The system of the tag that holds the bridge's id, on a server that assigns its own. */
export const ID_TAG = 'urn:orderbridge:id';
/** Put before an id of digits alone, for a server that keeps those for itself. */
const DIGITS_PREFIX = 'ob-';

/** The server's `Type/id` for each of the bridge's that is known to be there. */
export type RemoteNames = Map<string, string>;

/** Writes the bundles for one server, and reads from its responses which ids it gave. */
export class BundleWriter {
  constructor(
    private readonly release: Release,
    private readonly base: string,
    private readonly rules: ServerRules,
  ) {}

  /** A bundle that does no harm if it is sent twice. */
  write(resources: readonly IdentifiedResource[], names: RemoteNames): Resource {
    const { release, base, rules } = this;
    if (rules.ids === 'assigned') return this.conditionalUpdates(resources, names);
    const rename = (reference: string): string => names.get(reference) ?? this.pathOf(reference);
    const renamed = resources.map((resource) => {
      const [, id = ''] = this.pathOf(referenceTo(resource)).split('/');
      return { ...withReferences(resource, rename), id };
    });
    const bundle = transactionBundle(release, renamed, {
      id: randomUUID(),
      time: Date.now(),
      base,
    });
    return rules.bundleType === 'batch' ? { ...bundle, type: 'batch' } : bundle;
  }

  /**
   * What the server now calls each resource of a bundle. Undefined if its response does not say.
   */
  namesIn(
    response: Resource | undefined,
    sent: readonly IdentifiedResource[],
  ): RemoteNames | undefined {
    const isAssigned = this.rules.ids === 'assigned';
    const entries = isAssigned && response ? entriesOf(response, this.release) : [];
    const names: RemoteNames = new Map();
    for (const [index, reference] of sent.map(referenceTo).entries()) {
      const location = splitResourceUrl(entries[index]?.response?.location ?? '');
      if (isAssigned && location === undefined) return undefined;
      names.set(reference, location ? `${location.type}/${location.id}` : this.pathOf(reference));
    }
    return names;
  }

  /** Where to update or delete a resource, relative to the base. It may end in a query. */
  pathOf(reference: string): string {
    const [type, id = ''] = reference.split('/');
    const { ids } = this.rules;
    if (ids === 'assigned') return `${type}?_tag=${encodeURIComponent(`${ID_TAG}|${id}`)}`;
    return ids === 'not-all-digits' && /^\d+$/.test(id)
      ? `${type}/${DIGITS_PREFIX}${id}`
      : reference;
  }

  /** Each resource is found again by its tag (FHIR R4, 3.1.0.4.3: conditional update). */
  private conditionalUpdates(
    resources: readonly IdentifiedResource[],
    names: RemoteNames,
  ): Resource {
    const urns = new Map(resources.map((each) => [referenceTo(each), `urn:uuid:${randomUUID()}`]));
    const rename = (reference: string): string =>
      names.get(reference) ?? urns.get(reference) ?? reference;
    const entry = resources.map((each): Element => {
      const { id, ...resource } = withReferences(each, rename);
      const meta = isElement(resource.meta) ? resource.meta : {};
      const tag = [...listOf(meta.tag), { system: ID_TAG, code: id }];
      return {
        fullUrl: urns.get(referenceTo(each)),
        resource: { ...resource, meta: { ...meta, tag } },
        request: { method: 'PUT', url: this.pathOf(referenceTo(each)) },
      };
    });
    return { resourceType: 'Bundle', type: this.rules.bundleType, entry };
  }
}

function withReferences(
  resource: IdentifiedResource,
  rename: (reference: string) => string,
): IdentifiedResource {
  return mapElements(resource, (element) => {
    const reference = localReferenceOf(element);
    return reference === undefined ? element : { ...element, reference: rename(reference) };
  }) as IdentifiedResource;
}
