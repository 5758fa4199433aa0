/** The profiles that the tables aim at, and which of them a resource may claim. */
import { quote } from '../common/problem.js';
import { withIdentifierSystems } from '../fhir/local-identifiers.js';
import type { Model } from '../fhir/model.js';
import { parseRequirement, type Requirement } from '../fhir/requirements.js';
import type { Element, IdentifiedResource, Release } from '../fhir/resource.js';
import { isElement, listOf, textOf } from '../fhir/values.js';
import {
  entriesOf,
  fail,
  listOf as nodesOf,
  textOf as textIn,
  type Entries,
} from './tables/node.js';

/** The overlays in mappings/profiles, for `--profile`. */
export const PROFILE_NAMES = ['us-core'] as const;
export type ProfileName = (typeof PROFILE_NAMES)[number];
/** The release whose tables each one lies over. */
export const PROFILE_RELEASES: Readonly<Record<ProfileName, Release>> = { 'us-core': 'r4' };

interface Profile {
  readonly url: string;
  readonly resourceType: string;
  readonly requirements: readonly Requirement[];
}

export class Profiles {
  readonly #profiles: readonly Profile[];

  /** `rows` are those of the table `profiles`. */
  constructor(
    rows: Entries,
    private readonly model: Model,
  ) {
    this.#profiles = [...rows].map(([url, node]) => {
      const settings = entriesOf(node, `the profile ${url}`, ['resource', 'requires']);
      const type = settings.get('resource') ?? fail(node, `the profile ${url} needs a resource`);
      const resourceType = textIn(type, 'resource');
      if (!model.resource(resourceType)) fail(type, `${model.name} has no ${quote(resourceType)}`);
      const requirements = nodesOf(settings.get('requires')).map((each) => {
        const text = textIn(each, 'a requirement');
        const hint = 'write it as "subject", "status = final | issued" or "name: family"';
        return parseRequirement(text) ?? fail(each, `${quote(text)} is no requirement: ${hint}`);
      });
      return { url, resourceType, requirements };
    });
  }

  /** A resource as one message states it, with a system on each identifier and with its claims. */
  complete(resource: IdentifiedResource, facility: string): IdentifiedResource {
    const type = this.model.resource(resource.resourceType);
    return this.claim(
      type ? withIdentifierSystems(resource, type, this.model, facility) : resource,
    );
  }

  /** The resource with `meta.profile` naming those of the profiles that it meets, and no other. */
  claim(resource: IdentifiedResource): IdentifiedResource {
    const candidates = this.#profiles.filter((each) => each.resourceType === resource.resourceType);
    const { profile, ...otherMeta }: Element = isElement(resource.meta) ? resource.meta : {};
    const before = listOf(profile).map(textOf);
    const urls = [
      ...before.filter((url) => !candidates.some((each) => each.url === url)),
      ...candidates
        .filter(({ requirements }) => requirements.every((isMet) => isMet(resource)))
        .map(({ url }) => url),
    ].filter((url) => url !== undefined);
    if (urls.join() === before.join()) return resource;

    const meta = urls.length > 0 ? { profile: urls, ...otherMeta } : otherMeta;
    const { resourceType, id } = resource;
    const claimed: IdentifiedResource = Object.assign({ resourceType, id, meta }, resource, {
      meta,
    });
    if (Object.keys(meta).length === 0) delete claimed.meta;
    return claimed;
  }
}
