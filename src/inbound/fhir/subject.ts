/** Checks that all the parts of an order, and its results, have the same subject. */
import { toJson } from '../../fhir/json.js';
import type { Element, IdentifiedResource, Resource } from '../../fhir/resource.js';
import { isElement, listOf } from '../../fhir/values.js';
import type { MatchedResource, ResourceIndex } from '../../mapping/to-v2/resource-index.js';
import { membersOf, type OrderResources } from '../../mapping/to-v2/order-resources.js';
import type { OrderState } from '../../ledger/state.js';
import { referenceTo } from '../../pipeline/workspace.js';
import { keyOf, type FhirUnitOfWork } from './unit-of-work.js';
import { targetsOf } from './references.js';
import { identifierValues } from './step-checks.js';
import { refusal, type WriteRefusal } from './write.js';

/** A part of an order, and what it says that it is about. */
interface StatedSubject {
  readonly part: Resource;
  readonly about: Resource;
}

/** What the order is about. @throws WriteRefusal for a part that is about something else. */
export function subjectOf(
  work: FhirUnitOfWork,
  index: ResourceIndex,
  units: readonly OrderResources[],
  state: OrderState | undefined,
): { patient?: Resource; otherSubject?: string } {
  const claims = partsToCheck(work, index, units).flatMap((part) => {
    const about = subjectNamedBy(work, index, part);
    return about ? [{ part, about }] : [];
  });
  const other = claims.find(({ about }) => about.resourceType !== 'Patient')?.about;
  const otherSubject = state?.subject ?? (state?.patient ? undefined : other && keyOf(other));
  if (otherSubject === undefined) return { patient: patientOf(work, claims, state) };
  const mismatch = claims.find(({ about }) => keyOf(about) !== otherSubject);
  if (mismatch) throw aboutAnother(work, mismatch, otherSubject);
  return { otherSubject };
}

/** The order's patient, if that is a stored one. */
function patientOf(
  work: FhirUnitOfWork,
  claims: readonly StatedSubject[],
  state: OrderState | undefined,
): Resource | undefined {
  const stored = claims.map(({ about }) => about).find((patient) => work.has(patient));
  const id = state?.patient?.id ?? stored?.id;
  const known = id === undefined ? id : work.workspace.get({ resourceType: 'Patient', id });
  // Where none is stored, the parts must agree here, and the ledger compares them with the order.
  const expected = known ?? claims[0]?.about ?? { resourceType: 'Patient' };
  const mismatch = claims.find(({ about }) =>
    work.has(about) ? keyOf(about) !== `Patient/${id}` : !isSamePerson(about, expected),
  );
  if (mismatch === undefined) return stored;
  throw aboutAnother(work, mismatch, id === undefined ? 'someone else' : `Patient/${id}`);
}

function aboutAnother(
  work: FhirUnitOfWork,
  { part, about }: StatedSubject,
  own: string,
): WriteRefusal {
  const named = work.has(about) ? keyOf(about) : 'a patient that it describes itself';
  return refusal(
    'unprocessable',
    keyOf(part),
    `it is about ${named}, but its order is for ${own}`,
    205,
  );
}

/**
 * Refuses an update that would turn a Patient into someone else, and so move their orders and
 * results.
 */
export function checkIdentity(work: FhirUnitOfWork, resource: IdentifiedResource): void {
  if (resource.resourceType !== 'Patient') return;
  const known = identifierValues(work.before(resource));
  const stated = new Set(identifierValues(resource));
  if (known.length === 0 || known.some((value) => stated.has(value))) return;
  const reason = 'it has none of the identifiers of the stored patient; keep at least one';
  throw refusal('unprocessable', keyOf(resource), reason, 205);
}

/** The order's own parts, and what this write changes or adds around them, such as a specimen. */
function partsToCheck(
  work: FhirUnitOfWork,
  index: ResourceIndex,
  units: readonly OrderResources[],
): Resource[] {
  const own = units.flatMap(membersOf);
  const reached = new Map<Resource, MatchedResource>(own.map((each) => [each.resource, each]));
  const parts = new Set(reached.keys());
  for (const holder of reached.values()) {
    work.use([holder.resource]);
    const earlier = new Set(targetsOf(work.before(holder.resource)).map(referenceTo));
    for (const linked of index.linked(holder)) {
      const { resource, table } = linked;
      if (table.per === 'patient') continue;
      if (!reached.has(resource)) reached.set(resource, linked);
      if (work.isChanged(resource) || !earlier.has(keyOf(resource))) parts.add(resource);
    }
  }
  return [...parts];
}

/**
 * A patient may be stored, contained, or known only by an identifier. Any other subject, such as
 * a Device, must be stored, and of a type that the release allows there.
 */
function subjectNamedBy(
  work: FhirUnitOfWork,
  index: ResourceIndex,
  part: Resource,
): Resource | undefined {
  const { roles } = work.context.mapper;
  const [link] = roles.values(part, 'subject');
  if (!isElement(link) || !(link.reference ?? link.identifier ?? link.display)) return undefined;
  const patient = index.resolve(link, 'Patient');
  if (patient !== undefined) return patient;
  const other = index.resolve(link);
  if (other && work.has(other) && roles.mayReferTo(part, 'subject', other.resourceType))
    return other;
  const reason =
    'its subject must be a reference to a Patient, or to a stored resource of another type that FHIR allows there';
  throw refusal('unprocessable', keyOf(part), reason, 204);
}

function isSamePerson(one: Resource, other: Resource): boolean {
  if (one === other || toJson({ ...one, id: '' }) === toJson({ ...other, id: '' })) return true;
  if (one.birthDate && other.birthDate && one.birthDate !== other.birthDate) return false;
  const known = new Set(listOf(other.identifier).filter(isElement).map(identifierKey));
  return listOf(one.identifier)
    .filter(isElement)
    .some((each) => each.value !== undefined && known.has(identifierKey(each)));
}

/** An identifier with its issuer, since two hospitals may both have a patient 42. */
function identifierKey({ system, assigner, value }: Element): string {
  return toJson([system ?? assigner ?? null, value ?? null]);
}
