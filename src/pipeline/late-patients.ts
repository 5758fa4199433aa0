import type { Resource } from '../fhir/resource.js';
import type { Mapper } from '../mapping/mapper.js';
import type { LedgerDecision } from '../ledger/ledger.js';
import type { Workspace } from './workspace.js';

/**
 * Adds the patient to the resources that were stored before any message of their order had a PID.
 */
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
