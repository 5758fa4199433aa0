/** Compartments: the resources that belong to one patient, practitioner or device. */
import type { Release } from '../resource.js';
import { fieldsOf, storedTypes } from './definitions.js';
import type { Match } from './query.js';
import { referenceValue } from './terms.js';

/** The types whose resources have a compartment. */
export const COMPARTMENTS: readonly string[] = ['Patient', 'Practitioner', 'Device'];

/** The ways in which a resource of `type` can be in a compartment; none if it never is. */
export function compartmentMatches(
  release: Release,
  type: string,
  owner: { readonly type: string; readonly id: string },
): Match[] {
  if (type === owner.type) return [{ is: 'id', id: owner.id }];
  if (type === 'OrderResponse' && owner.type === 'Patient') {
    return throughRequest(release, compartmentMatches(release, 'Order', owner));
  }
  const value = referenceValue(owner.id);
  return fieldsOf(release, type)
    .filter((field) => field.targets?.includes(owner.type))
    .map((field) => ({ is: 'equal', field: field.number, value, detail: owner.type }));
}

/** Matches the OrderResponses whose Order matches. */
export function throughRequest(release: Release, anyOf: readonly Match[]): Match[] {
  return fieldsOf(release, 'OrderResponse')
    .filter((field) => field.path === 'request')
    .map((field) => ({ is: 'chain', field: field.number, type: 'Order', anyOf }));
}

/** The stored types that can be in a compartment. `added` is as for `storedTypes`. */
export function compartmentTypes(
  release: Release,
  compartment: string,
  added?: readonly string[],
): string[] {
  if (!COMPARTMENTS.includes(compartment)) return [];
  const owner = { type: compartment, id: '' };
  return storedTypes(release, added).filter(
    (type) => compartmentMatches(release, type, owner).length > 0,
  );
}
