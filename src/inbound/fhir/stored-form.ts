/** A client's resource is stored as written, except that it keeps its order's numbers and lists. */
import type { IdentifiedResource, Resource } from '../../fhir/resource.js';
import { isElement, listOf } from '../../fhir/values.js';
import type { ResourceTable } from '../../mapping/plan.js';
import { only } from '../../mapping/from-fhir/placed-resources.js';
import { agrees } from '../../mapping/to-v2/items.js';
import { statusOf } from '../../mapping/to-v2/status.js';
import { ORDER_STATUSES } from '../../ledger/facts.js';
import { filling, mergeDraft } from '../../ledger/merge.js';
import type { OrderState } from '../../ledger/state.js';
import { withoutKnownIdentifiers } from '../../pipeline/aliases.js';
import type { FhirUnitOfWork } from './unit-of-work.js';
import { identifierValues } from './step-checks.js';

/** The resource as it is to be stored. `order` is the order of its stored version. */
export function asStored(
  work: FhirUnitOfWork,
  resource: IdentifiedResource,
  order: OrderState | undefined,
): IdentifiedResource {
  const before = work.before(resource);
  if (responseTable(work, resource)) return withLists(work, withOneStatus(work, resource), before);
  return order && before ? withNumbers(resource, before, order) : resource;
}

/** A response with the numbers, requests and fulfilments that an earlier one lists. */
export function withLists(
  work: FhirUnitOfWork,
  response: IdentifiedResource,
  earlier: Resource | undefined,
): IdentifiedResource {
  const rules = responseTable(work, response)?.merge;
  if (earlier === undefined || rules === undefined) return response;
  const { resourceType, id } = response;
  const draft = filling({ ...only(earlier, rules.grow), resourceType, id }, rules);
  return mergeDraft(response, withoutKnownIdentifiers(draft, response));
}

function responseTable(
  { context }: FhirUnitOfWork,
  { resourceType }: Resource,
): ResourceTable | undefined {
  return context.mapper.plan.resources.find(
    ({ per, shape }) => per === 'response' && shape.type.name === resourceType,
  );
}

/**
 * The resource with the order's numbers put back. A client that sends its own copy again does not
 * have those that were given since.
 */
function withNumbers(
  resource: IdentifiedResource,
  before: Resource,
  { placerNumber, fillerNumbers }: OrderState,
): IdentifiedResource {
  const [stated, known] = [new Set(identifierValues(resource)), new Set(identifierValues(before))];
  if (!Array.isArray(before.identifier) || [...stated].some((value) => !known.has(value))) {
    return resource;
  }
  const numbers = new Set<unknown>(
    [placerNumber ?? [], fillerNumbers].flat().map(({ value }) => value),
  );
  const missing = before.identifier.filter(
    (each) => isElement(each) && numbers.has(each.value) && !stated.has(each.value),
  );
  if (missing.length === 0) return resource;
  return { ...resource, identifier: [...listOf(resource.identifier), ...missing] };
}

/**
 * An application that sets a Task's status often leaves our old business status beside it. That is
 * brought into line, or a search would find the order under both. One of its own stays as it is.
 */
function withOneStatus(
  { context }: FhirUnitOfWork,
  response: IdentifiedResource,
): IdentifiedResource {
  const { mapper } = context;
  const { resourceType, id } = response;
  const status = statusOf(mapper.plan, response);
  if (status === undefined) return response;
  const forms = ORDER_STATUSES.map((each) => mapper.restate({ resourceType, id }, each));
  const elements = mapper.plan.model.type(resourceType)?.elements;
  const outdated = Object.entries(mapper.restate({ resourceType, id }, status)).filter(
    ([name, value]) =>
      elements?.get(name)?.required !== true &&
      !agrees(value, response[name]) &&
      forms.some((form) => agrees(form[name], response[name])),
  );
  return { ...response, ...Object.fromEntries(outdated) };
}
