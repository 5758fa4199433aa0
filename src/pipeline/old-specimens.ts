/** Version 0.1.0 kept no record of an order's specimens. Its stored requests still lead to them. */
import { isElement, textOf } from '../fhir/values.js';
import type { LedgerDecision } from '../ledger/decision.js';
import { ownerOf } from '../ledger/ids.js';
import type { Roles } from '../mapping/roles.js';
import { namedBy, type Workspace } from './workspace.js';

/** Records the unnumbered specimens of such orders, so that their collection makes no second one. */
export async function recoverSpecimens(
  workspace: Workspace,
  decision: LedgerDecision,
  roles: Roles,
): Promise<void> {
  for (const placement of decision.placements) {
    const order = placement && decision.stateOf(placement.order.id);
    if (order === undefined || order.specimens !== undefined) continue;
    if (!order.types.some((resourceType) => roles.is({ resourceType }, 'specimen'))) continue;
    const requestIds = order.tests.map(({ id }) => id);
    await workspace.loadIds(requestIds, order.types);
    const references = requestIds
      .flatMap((id) => workspace.withId(id) ?? [])
      .flatMap((request) => roles.values(request, 'specimen').filter(isElement))
      .map(({ reference }) => textOf(reference) ?? '');
    const names = [...new Set(references)]
      .map(namedBy)
      .filter(({ id }) => ownerOf(id) === order.id);
    await workspace.load(names);
    order.specimens = names
      .flatMap((name) => workspace.get(name) ?? [])
      .map((specimen) => {
        const [type] = roles.values(specimen, 'specimenType').filter(isElement);
        const [coding] = Array.isArray(type?.coding) ? type.coding.filter(isElement) : [];
        const time = roles.text(specimen, 'collectedAt')?.slice(0, 16).replace(/\D/g, '');
        return {
          id: specimen.id,
          type: textOf(coding?.code)?.toUpperCase() ?? '',
          collectedAt: time,
        };
      });
  }
}
