/** Compares stored resources with their rebuilt versions. */
import { fromJson } from '../fhir/json.js';
import type { IdentifiedResource } from '../fhir/resource.js';
import type { ResourceWrite, StoredResource } from '../store/store.js';
import { differences } from './difference.js';
import type { ResourceChange } from './options.js';

/** A new version of a stored resource, and how it differs. */
export interface ResourceRevision {
  readonly stored: StoredResource | undefined;
  readonly write: ResourceWrite;
  readonly change: ResourceChange;
}

/** The version that would bring a stored resource in line; undefined if it needs none. */
export function revisionOf(
  stored?: StoredResource,
  rebuilt?: StoredResource,
): ResourceRevision | undefined {
  const named = stored ?? rebuilt;
  const json = rebuilt?.json;
  if (named === undefined || stored?.json === json) return undefined;
  const [before, resource] = [stored?.json, json].map((text) =>
    text === undefined ? undefined : (fromJson(text) as IdentifiedResource),
  );
  const action = before === undefined ? 'create' : resource === undefined ? 'delete' : 'update';
  const found = differences(before, resource);
  if (action === 'update' && found.length === 0) return undefined;
  const { type, id } = named;
  const version = (stored?.version ?? 0) + 1;
  const content = resource && json !== undefined ? { resource, json } : undefined;
  return {
    stored,
    write: { type, id, version, content },
    change: { kind: 'resource', resource: `${type}/${id}`, action, version, differences: found },
  };
}

/**
 * The references in a resource's text. A pattern finds them safely: stored JSON has no spaces, and
 * quotes in a text are escaped.
 */
export function referencesIn(json = ''): string[] {
  return Array.from(json.matchAll(/"reference":"([^"]+)"/g), ([, reference = '']) => reference);
}
