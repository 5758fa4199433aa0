/** A write as the log keeps it: a transaction that puts each resource at the id that it got. */
import { fromJson, toJson } from '../../fhir/json.js';
import type { IdentifiedResource } from '../../fhir/resource.js';
import type { LoggedMessage, Verdict } from '../../store/store.js';
import type { Applied } from '../../pipeline/unit-of-work.js';
import { referenceTo } from '../../pipeline/workspace.js';
import { applyWrite } from './apply.js';
import { UnitOfWork } from './unit-of-work.js';
import { WriteRefusal, type WriteContext } from './write.js';

/** It has this one form in every release. */
export function encodeWrite(resources: readonly IdentifiedResource[]): Uint8Array {
  const entry = resources.map((resource) => ({
    resource,
    request: { method: 'PUT', url: referenceTo(resource) },
  }));
  return Buffer.from(toJson({ resourceType: 'Bundle', type: 'transaction', entry }));
}

export function decodeWrite(bytes: Uint8Array): IdentifiedResource[] {
  const bundle = fromJson(new TextDecoder().decode(bytes), { depth: Infinity });
  const { entry } = bundle as { entry: { resource: IdentifiedResource }[] };
  return entry.map(({ resource }) => resource);
}

/**
 * Works out what a logged write (door `fhir`) changes in a store, with the same ids, for replay.
 * It commits nothing and sends nothing. Every accepted write counts, those with no `orderIds` too:
 * a later one may refer to its patient. One that was refused stays so.
 */
export async function prepareLoggedWrite(
  context: WriteContext,
  logged: LoggedMessage,
): Promise<{ verdict: Verdict; applied?: Applied }> {
  const { outcome, problems, orderIds, receivedAt } = logged;
  if (outcome === 'refused') return { verdict: { outcome, problems, orderIds } };
  try {
    const work = new UnitOfWork(context, logged, receivedAt);
    const { applied } = await applyWrite(work, decodeWrite(logged.bytes));
    return { verdict: { outcome, problems, orderIds: applied.orderIds }, applied };
  } catch (error) {
    if (!(error instanceof WriteRefusal)) throw error;
    const problems = error.problems.map(({ code, reason, location }) => ({
      code,
      reason,
      location,
    }));
    return { verdict: { outcome: 'flagged', problems, orderIds: [] } };
  }
}
