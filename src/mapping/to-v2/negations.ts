/**
 * Refuses a message that would say the opposite of its input, such as that a withheld dose was
 * given.
 */
import { BridgeError } from '../../common/problem.js';
import type { Resource } from '../../fhir/resource.js';
import { textOf } from '../../fhir/values.js';
import { STEPS } from '../../v2/grouping.js';
import type { CompiledTables, ResourceTable } from '../plan.js';
import type { MatchedResource } from './resource-index.js';
import { controlFor, markedElements, statusOf } from './status.js';
import { membersOf, nameOf, type OrderResources } from './order-resources.js';

/**
 * Checks that each negation is still there in `reread`, the messages converted back to FHIR.
 * @throws BridgeError
 */
export function checkNegations(
  plan: CompiledTables,
  units: readonly OrderResources[],
  reread: readonly Resource[],
): void {
  /** By table: how many resources came back with a negation, and are not yet accounted for. */
  const unmatched = new Map<ResourceTable, number>();
  for (const matched of new Map(units.flatMap(membersOf).map((m) => [m.resource, m])).values()) {
    const { resource, table } = matched;
    const negation = negationIn(plan, matched);
    // A cancellation orders nothing, whatever else its request says.
    const isWithdrawn = table.per === 'test' && controlFor(plan, statusOf(plan, resource));
    if (negation === undefined || isWithdrawn) continue;
    const isNegatedToo = (each: Resource): boolean =>
      each.resourceType === resource.resourceType &&
      negationIn(plan, { resource: each, table }) !== undefined;
    const left = unmatched.get(table) ?? reread.filter(isNegatedToo).length;
    unmatched.set(table, left - 1);
    if (left > 0) continue;
    const reason = `v2 cannot say its ${negation}, and the message would be untrue without it`;
    throw new BridgeError(103, reason, { element: nameOf(resource) });
  }
}

/** The element that negates a resource, with its code if it has one. */
function negationIn(
  plan: CompiledTables,
  { resource, table }: MatchedResource,
): string | undefined {
  if (resource.modifierExtension !== undefined) return 'modifierExtension';
  const marked = markedElements(plan.negations, resource);
  const coded = marked.find((name) => resource[name] !== true);
  if (coded !== undefined && STEPS.has(table.per)) return `${coded} ${textOf(resource[coded])}`;
  return marked.find((name) => resource[name] === true);
}
