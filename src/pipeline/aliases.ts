/**
 * Applies a message's drafts to the resources that a FHIR client wrote, so that none is duplicated.
 */
import type { IdentifiedResource, Value } from '../fhir/resource.js';
import { isElement, listOf } from '../fhir/values.js';
import { rewriteReferences } from '../ledger/merge.js';
import type { Draft } from '../ledger/placement.js';
import { namedBy, referenceTo } from './workspace.js';

/** The drafts under the client's ids. `aliases` maps the ledger's id to `Type/id`. */
export function underAliases(
  drafts: readonly Draft[],
  aliases: ReadonlyMap<string, string>,
): Draft[] {
  const renamed = new Map<string, string>();
  for (const [id, reference] of aliases) {
    const alias = namedBy(reference);
    renamed.set(referenceTo({ ...alias, id }), alias.id);
  }
  return drafts.map((draft) => {
    const id = renamed.get(referenceTo(draft.resource)) ?? draft.resource.id;
    return { ...draft, resource: rewriteReferences({ ...draft.resource, id }, renamed) };
  });
}

/**
 * The draft with each identifier that is already stored in its stored form. A client's identifier
 * may come back from v2 with another type or assigner, and must not be listed twice.
 */
export function withoutKnownIdentifiers(
  draft: Draft,
  stored: IdentifiedResource | undefined,
): Draft {
  const { identifier } = draft.resource;
  if (stored === undefined || !Array.isArray(identifier)) return draft;
  const known = listOf(stored.identifier);
  const asKnown = identifier.map((each) => known.find((other) => isSame(each, other)) ?? each);
  return { ...draft, resource: { ...draft.resource, identifier: asKnown } };
}

function isSame(stated: Value, known: Value): boolean {
  if (!isElement(stated) || !isElement(known) || stated.value !== known.value) return false;
  return stated.system === undefined || stated.system === known.system;
}
