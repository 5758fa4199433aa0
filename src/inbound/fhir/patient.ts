/** Keeps all the parts of an order, and its results, about one patient. */
import { toJson } from '../../fhir/json.js';
import type { Element, IdentifiedResource, Resource } from '../../fhir/resource.js';
import { isElement, listOf } from '../../fhir/values.js';
import type { Matched, ResourceIndex } from '../../mapping/to-v2/resource-index.js';
import { membersOf, type OrderResources } from '../../mapping/to-v2/order-resources.js';
import type { OrderState } from '../../ledger/state.js';
import { referenceTo } from '../../pipeline/workspace.js';
import { keyOf, type UnitOfWork } from './unit-of-work.js';
import { targetsOf } from './references.js';
import { identifierValues } from './rules.js';
import { refusal } from './write.js';

/** The order's patient, if that is a stored one. @throws WriteRefusal for a part about another. */
export function patientOf(
  work: UnitOfWork,
  pool: ResourceIndex,
  units: readonly OrderResources[],
  state: OrderState | undefined,
): Resource | undefined {
  const claims = partsToCheck(work, pool, units).flatMap((part) => {
    const patient = patientNamedBy(pool, part);
    return patient ? [{ part, patient }] : [];
  });
  const stored = claims.map(({ patient }) => patient).find((patient) => work.has(patient));
  const id = state?.patient?.id ?? stored?.id;
  const known = id === undefined ? id : work.workspace.get({ resourceType: 'Patient', id });
  // Where none is stored, the parts must agree here, and the ledger compares them with the order.
  const expected = known ?? claims[0]?.patient ?? { resourceType: 'Patient' };
  for (const { part, patient } of claims) {
    if (work.has(patient) ? patient.id === id : isSamePerson(patient, expected)) continue;
    const named = work.has(patient) ? keyOf(patient) : 'a patient that it describes itself';
    const own = id === undefined ? 'someone else' : `Patient/${id}`;
    const reason = `it is about ${named}, but its order is for ${own}`;
    throw refusal('unprocessable', keyOf(part), reason, 205);
  }
  return stored;
}

/** Orders and results hang on a patient, who must not be turned into someone else. */
export function checkIdentity(work: UnitOfWork, resource: IdentifiedResource): void {
  if (resource.resourceType !== 'Patient') return;
  const known = identifierValues(work.before(resource));
  const stated = new Set(identifierValues(resource));
  if (known.length === 0 || known.some((value) => stated.has(value))) return;
  const reason = 'it has none of the identifiers of the stored patient; keep at least one';
  throw refusal('unprocessable', keyOf(resource), reason, 205);
}

/** The order's own parts, and what this write changes or adds around them, such as a specimen. */
function partsToCheck(
  work: UnitOfWork,
  pool: ResourceIndex,
  units: readonly OrderResources[],
): Resource[] {
  const own = units.flatMap(membersOf);
  const reached = new Map<Resource, Matched>(own.map((each) => [each.resource, each]));
  const parts = new Set(reached.keys());
  for (const holder of reached.values()) {
    const earlier = new Set(targetsOf(work.before(holder.resource)).map(referenceTo));
    for (const linked of pool.linked(holder)) {
      const { resource, table } = linked;
      if (table.per === 'patient') continue;
      if (!reached.has(resource)) reached.set(resource, linked);
      if (work.isChanged(resource) || !earlier.has(keyOf(resource))) parts.add(resource);
    }
  }
  return [...parts];
}

/** A stored patient, a contained one, or one known only by an identifier. */
function patientNamedBy(pool: ResourceIndex, part: Resource): Resource | undefined {
  const link = part.subject ?? part.patient ?? part.for;
  if (!isElement(link) || !(link.reference ?? link.identifier ?? link.display)) return undefined;
  const patient = pool.resolve(link, 'Patient');
  if (patient !== undefined) return patient;
  throw refusal('unprocessable', keyOf(part), 'its subject must be a reference to a Patient', 204);
}

function isSamePerson(one: Resource, other: Resource): boolean {
  if (toJson({ ...one, id: '' }) === toJson({ ...other, id: '' })) return true;
  if (one.birthDate && other.birthDate && one.birthDate !== other.birthDate) return false;
  const known = new Set(listOf(other.identifier).filter(isElement).map(scoped));
  return listOf(one.identifier)
    .filter(isElement)
    .some((each) => each.value !== undefined && known.has(scoped(each)));
}

/** Two hospitals may both have a patient 42. */
function scoped({ system, assigner, value }: Element): string {
  return toJson([system ?? assigner ?? null, value ?? null]);
}
