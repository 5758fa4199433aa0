import { isElement } from '../fhir/values.js';
import { ownerOf } from '../ledger/ids.js';
import type { LedgerDecision } from '../ledger/ledger.js';
import type { Roles } from '../mapping/roles.js';
import { namedBy, type Named, type Workspace } from './workspace.js';

/**
 * A FHIR client may order a test of a Device, a Group or a Substance, which v2 cannot name.
 * This names that subject in the order's `stated` resources, where they have none and may have it.
 */
export function addOtherSubjects(
  workspace: Workspace,
  decision: LedgerDecision,
  stated: readonly Named[],
  roles: Roles,
): void {
  for (const name of stated) {
    const orderId = ownerOf(name.id);
    const reference = decision.stateOf(orderId)?.subject;
    const resource = reference === undefined ? undefined : workspace.get(name);
    if (reference === undefined || resource === undefined) continue;
    const hasOne = roles
      .values(resource, 'subject')
      .some((each) => isElement(each) && each.reference);
    if (hasOne || !roles.mayReferTo(resource, 'subject', namedBy(reference).resourceType)) continue;
    workspace.put(roles.with(resource, 'subject', { reference }), orderId);
  }
}
