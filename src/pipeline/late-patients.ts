import type { Resource } from '../fhir/resource.js';
import type { Mapper } from '../mapping/mapper.js';
import type { LedgerDecision } from '../ledger/ledger.js';
import type { Workspace } from './workspace.js';

/** Names the patient in what was stored for an order before any message had a PID for it. */
export async function addLatePatients(
  workspace: Workspace,
  { latePatients }: LedgerDecision,
  mapper: Mapper,
  isSpared: (resource: Resource) => boolean = () => false,
): Promise<void> {
  for (const { orderId, patientId, ids, types } of latePatients) {
    await workspace.loadIds(ids, types);
    for (const id of ids) {
      const resource = workspace.withId(id);
      if (resource === undefined || isSpared(resource)) continue;
      workspace.put(mapper.withPatient(resource, patientId), orderId);
    }
  }
}
