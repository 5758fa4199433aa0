/** Finds the orders among FHIR resources: each with its response, requests and fulfilments. */
import { digest } from '../../common/digest.js';
import { toJson } from '../../fhir/json.js';
import { isElement, splitResourceUrl, textOf } from '../../fhir/values.js';
import { BridgeError } from '../../common/problem.js';
import type { Resource } from '../../fhir/resource.js';
import { STEPS } from '../../v2/grouping.js';
import type { MatchedResource, ResourceIndex, Subject } from './resource-index.js';

/** The resources that make up one order, each with its table. */
export interface OrderResources {
  order?: MatchedResource;
  response?: MatchedResource;
  patient?: MatchedResource;
  readonly tests: MatchedResource[];
  /** Reports, dispenses, administrations and the like. */
  readonly fulfilments: MatchedResource[];
}

/** Whether it is something done for a request: a report, a dispense or the like. */
export function isFulfilment({ table }: Pick<MatchedResource, 'table'>): boolean {
  return table.per === 'report' || STEPS.has(table.per);
}

/** Sorts the resources into orders, by the links between them. */
export function ordersIn(resourceIndex: ResourceIndex): OrderResources[] {
  const units: OrderResources[] = [];
  const unitOf = new Map<Resource, OrderResources>();
  const take = (unit: OrderResources, matched: MatchedResource): void => {
    const { per } = matched.table;
    if (per === 'patient') unit.patient ??= matched;
    if (unitOf.get(matched.resource) === unit) return;
    if (per === 'order' || per === 'response') {
      if (unit[per] !== undefined) return;
      unit[per] = matched;
    } else if (per === 'test') unit.tests.push(matched);
    else if (isFulfilment(matched)) unit.fulfilments.push(matched);
    else return;
    unitOf.set(matched.resource, unit);
    for (const next of resourceIndex.linked(matched)) take(unit, next);
  };

  // From the resource that links to the most, down to those that may stand alone.
  const { resources: tables } = resourceIndex.plan;
  const rounds = ['response', 'order', 'test'].map((per) =>
    tables.filter((table) => table.per === per),
  );
  for (const candidates of [...rounds, tables.filter((table) => isFulfilment({ table }))]) {
    for (const resource of resourceIndex.resources) {
      const table = unitOf.has(resource) ? undefined : resourceIndex.tableFor(resource, candidates);
      if (table === undefined) continue;
      const matched = { resource, table };
      const linked = isFulfilment(matched) ? resourceIndex.linked(matched) : [];
      let unit = linked.map((each) => unitOf.get(each.resource)).find(Boolean);
      if (unit === undefined) units.push((unit = { tests: [], fulfilments: [] }));
      take(unit, matched);
    }
  }
  return units;
}

/**
 * The subject of an order. @throws BridgeError if its parts disagree, since either may be wrong.
 */
export function subjectOf(resourceIndex: ResourceIndex, unit: OrderResources): Subject | undefined {
  const [first, ...others] = membersOf(unit).filter(
    (each) => resourceIndex.subjectOf(each) !== undefined,
  );
  const subject = first && resourceIndex.subjectOf(first);
  const other = others.find((each) => resourceIndex.subjectOf(each) !== subject);
  if (first === undefined || other === undefined) return subject;
  const reason = `it is about another patient than ${nameOf(first.resource)}; give both the same subject`;
  throw new BridgeError(204, reason, { element: nameOf(other.resource) });
}

/** All the parts of an order in one list. */
export function membersOf({
  order,
  tests,
  response,
  fulfilments,
}: OrderResources): MatchedResource[] {
  return [order ?? [], tests, response ?? [], fulfilments].flat();
}

/** The placer number of an order that has no number: the id of its order or request, else its own. */
export function standInNumber(resourceIndex: ResourceIndex, unit: OrderResources): string {
  const lead = membersOf(unit)[0] as MatchedResource;
  const request = resourceIndex
    .links(lead)
    .find(({ tables }) => tables.some(({ per }) => per === 'order' || per === 'test'))?.reference;
  const named = lead !== unit.order && isElement(request) ? textOf(request.reference) : undefined;
  return splitResourceUrl(named ?? '')?.id ?? lead.resource.id ?? digest(20, toJson(lead.resource));
}

/** `Type/id`, or the type alone, for a warning. */
export function nameOf({ resourceType, id }: Resource): string {
  return id === undefined ? resourceType : `${resourceType}/${id}`;
}

/** The kind of request, as the `when` of its table names it. */
export function requestOf({ tests, fulfilments }: OrderResources): string {
  const clauses = [...tests, ...fulfilments].flatMap(({ table }) => table.when?.flat() ?? []);
  const clause = clauses.find(({ path, negated }) => path.text === '$request' && !negated);
  return clause?.written ?? 'diagnostic';
}
