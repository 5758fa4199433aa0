/** Whose data a resource is, so that a look at it can be found by patient and by order. */
import type { Version } from '../fhir/bundle.js';
import type { Value } from '../fhir/resource.js';
import { isElement, splitResourceUrl, textOf } from '../fhir/values.js';
import { isLedgerId, ownerOf } from '../ledger/ids.js';
import type { Store } from '../store/store.js';

/**
 * The ids of the order or patient that a resource belongs to, and of the patients and orders that
 * it refers to. A resource whose id a client chose is known only by what it refers to.
 */
export function subjectsOf({ id, resource }: Pick<Version, 'id' | 'resource'>): string[] {
  const subjects = new Set([isLedgerId(id) ? ownerOf(id) : id]);
  const visit = (value: Value | undefined): void => {
    if (Array.isArray(value)) return value.forEach(visit);
    if (!isElement(value)) return;
    const target = splitResourceUrl(textOf(value.reference) ?? '');
    if (target?.type === 'Patient') subjects.add(target.id);
    // Only the ids of an order's parts, and of a patient's, start with their owner's and a hyphen.
    else if (target?.id.includes('-') && isLedgerId(target.id)) subjects.add(ownerOf(target.id));
    Object.values(value).forEach(visit);
  };
  visit(resource);
  return [...subjects];
}

/** The ids, each once, with the patient of each one that is an order's. */
export async function withPatients(store: Store, ids: readonly string[]): Promise<string[]> {
  if (ids.length === 0) return [];
  const orders = await store.orders.get([...new Set(ids)]);
  const patients = Array.from(orders.values(), ({ patientId }) => patientId).filter(Boolean);
  return [...new Set([...ids, ...patients])];
}
