import { traitsOf } from './releases.js';
import type { Release, Resource } from './resource.js';
import { isElement } from './values.js';

/**
 * A copy that states its version and when it was written (milliseconds since 1970). DSTU1 has no
 * `meta`: there, both travel in HTTP headers or in the feed's entry.
 */
export function withVersion<R extends Resource>(
  resource: R,
  release: Release,
  version: number,
  updatedAt: number,
): R {
  if (!traitsOf(release).hasMeta) return resource;
  const { resourceType, id, meta, ...rest } = resource;
  const stamp = { versionId: String(version), lastUpdated: new Date(updatedAt).toISOString() };
  return {
    resourceType,
    id,
    meta: { ...(isElement(meta) && meta), ...stamp },
    ...rest,
  } as unknown as R;
}

/** A copy with no version or time in it, which is how a resource is stored and compared. */
export function withoutVersion<R extends Resource>(resource: R): R {
  if (!isElement(resource.meta)) return resource;
  const meta = { ...resource.meta };
  for (const name of ['versionId', '_versionId', 'lastUpdated', '_lastUpdated']) delete meta[name];
  const copy: Resource = { ...resource, meta };
  if (Object.keys(meta).length === 0) delete copy.meta;
  return copy as R;
}
