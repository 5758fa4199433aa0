/** Reads one patient's resources from the store. */
import { BridgeError } from '../common/problem.js';
import { fromJson } from '../fhir/json.js';
import type { Resource, Value } from '../fhir/resource.js';
import { splitResourceUrl } from '../fhir/values.js';
import { orderKey, summarizeOrder } from '../ledger/summary.js';
import type { Roles } from '../mapping/roles.js';
import type { Store, StoredResource } from '../store/store.js';
import { elementsOf, referencesIn, referenceTo, textIn, textsIn } from './elements.js';

/** Parses stored versions, and skips the deleted ones. */
export function resourcesOf(stored: Iterable<StoredResource>): Resource[] {
  return [...stored].flatMap(({ json }) =>
    json === undefined ? [] : (fromJson(json) as Resource),
  );
}

/** Reads the patient, its resources of these types, and the products, such as Medications, that they name. */
export async function readPatientRecord(
  store: Store,
  roles: Roles,
  patientId: string,
  types: Iterable<string>,
): Promise<Resource[]> {
  const wanted = [...new Set([...roles.typesOf('patient'), ...types])];
  // A compartment also holds other patients' resources in which this one is a performer, say.
  const resources = resourcesOf(await store.patientResources(patientId, wanted)).filter(
    (each) => !isOfAnother(each, patientId),
  );
  const products = [...new Set(resources.flatMap((each) => productsOf(each, roles)))];
  if (products.length === 0) return resources;
  return [...resources, ...resourcesOf((await store.resources(products)).values())];
}

/**
 * The references to what a resource is for, such as the Medication of a prescription, unless that
 * is contained.
 */
export function productsOf(resource: Resource, roles: Roles): string[] {
  return textsIn(roles.values(resource, 'product'), 'reference').filter(splitResourceUrl);
}

/**
 * Reads an order that has no patient to find it by: its responses and requests, and the parts of it
 * that they refer to.
 */
export async function readOrder(store: Store, roles: Roles, orderId: string): Promise<Resource[]> {
  const entry = (await store.entries([orderKey(orderId)])).get(orderKey(orderId));
  const order = entry && summarizeOrder(entry.value);
  if (order === undefined || 'into' in order) return [];
  const referencesTo = (per: string, id: string): string[] =>
    roles.typesOf(per).map((type) => `${type}/${id}`);
  const resources: Resource[] = [];
  let wanted = [
    ...order.responses.flatMap(({ id }) => referencesTo('response', id)),
    ...order.testIds.flatMap((id) => referencesTo('test', id)),
  ];
  const asked = new Set<string>();
  while (wanted.length > 0) {
    for (const reference of wanted) asked.add(reference);
    const found = resourcesOf((await store.resources(wanted)).values());
    resources.push(...found);
    wanted = [...new Set(found.flatMap(referencesIn))].filter(
      (reference) => !asked.has(reference) && reference.includes(`/${orderId}`),
    );
  }
  return resources;
}

/** Joins two lists. One of `newer` takes the place of any resource with the same type and id. */
export function overlaid(older: readonly Resource[], newer: readonly Resource[]): Resource[] {
  return [...new Map([...older, ...newer].map((each) => [referenceTo(each), each])).values()];
}

/**
 * The id of the patient that a resource is about. A caller may give a resource of any type, also one
 * that no table makes, so this goes by FHIR's usual element names and not by a role.
 */
export function patientIdOf(resource: Resource): string | undefined {
  if (resource.resourceType === 'Patient') return resource.id;
  const { subject, patient, for: beneficiary, deliverTo } = resource;
  const named = textsIn([subject, patient, beneficiary, deliverTo] as Value[], 'reference');
  return named.map(splitResourceUrl).find((url) => url?.type === 'Patient')?.id;
}

/** Whether a resource is about a patient other than this one. */
export function isOfAnother(resource: Resource, patientId: string | undefined): boolean {
  return (patientIdOf(resource) ?? patientId) !== patientId;
}

/** The reference to the Patient that this one was merged into, if it was. */
export function survivorOf(patient: Resource | undefined): string | undefined {
  const links = elementsOf(patient?.link).filter(
    ({ type }) => type === 'replaced-by' || type === 'replace',
  );
  return textIn(links, 'other.reference');
}

/**
 * Refuses a patient who was merged into another. The orders and results are the survivor's now, so
 * a module would find none. @throws BridgeError 205
 */
export function checkNotMerged(patient: Resource | undefined): void {
  const survivor = survivorOf(patient);
  if (patient === undefined || survivor === undefined) return;
  throw new BridgeError(205, `${referenceTo(patient)} was merged into ${survivor}; name that one`);
}
