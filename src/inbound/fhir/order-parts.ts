/** Finds the orders that a write is about, each with all its parts. */
import type { IdentifiedResource, Resource } from '../../fhir/resource.js';
import { ResourceIndex } from '../../mapping/to-v2/resource-index.js';
import { ordersIn, type OrderResources } from '../../mapping/to-v2/order-resources.js';
import { reportIds } from '../../ledger/reports.js';
import type { OrderState } from '../../ledger/state.js';
import { keyOf, type FhirUnitOfWork } from './unit-of-work.js';
import { subjectOf } from './subject.js';
import { responderOf, type Responder } from './responders.js';
import { refusal, refuseOnError } from './write.js';

/** What was done for an order: a report with its observations, a dispense or the like. */
export interface Fulfilment {
  readonly resource: Resource;
  readonly observations: readonly Resource[];
  /** Whether it names its request. Else only a response ties it to its order. */
  readonly namesRequest: boolean;
}

/** The resources of one order, whether written now or stored, with its state in the ledger. */
export interface OrderParts {
  /** Absent when none of its parts is known to the ledger. */
  readonly state?: OrderState;
  readonly order?: Resource;
  /** The one that the client wrote, if it wrote one. */
  readonly response?: Resource;
  readonly tests: readonly Resource[];
  readonly fulfilments: readonly Fulfilment[];
  readonly responder: Responder;
  /** Only if it is a stored one. */
  readonly patient?: Resource;
  /** What the order is about, as `Type/id`, where that is no patient. */
  readonly otherSubject?: string;
}

/** The orders of which the write has a part. @throws WriteRefusal */
export async function writtenOrdersOf(work: FhirUnitOfWork): Promise<OrderParts[]> {
  const index = new ResourceIndex(work.context.mapper.plan, await loadRelatedResources(work));
  const units = refuseOnError(() => ordersIn(index));
  const stored = units.flatMap(partsOf).filter((each) => work.has(each));
  for (const part of stored) work.partKeys.add(keyOf(part));
  const orders = await work.ordersOf(stored);

  const groups = new Map<unknown, { state?: OrderState; units: OrderResources[] }>();
  for (const unit of units) {
    const state = orderOf(unit, orders);
    const key = state?.id ?? (unit.order ?? unit.tests[0])?.resource ?? unit;
    const group = groups.get(key) ?? { state, units: [] };
    groups.set(key, group);
    group.units.push(unit);
  }
  return refuseOnError(() =>
    [...groups.values()].flatMap(({ state, units }) => {
      const parts = combineParts(work, index, units, state);
      const isTouched = allPartsOf(parts).some((each) => work.isWritten(each));
      return isTouched ? [{ ...parts, ...subjectOf(work, index, units, state) }] : [];
    }),
  );
}

/** All the parts of an order in one list. */
export function allPartsOf({ order, response, tests, fulfilments }: OrderParts): Resource[] {
  const done = fulfilments.flatMap(({ resource, observations }) => [resource, ...observations]);
  return [order ?? [], response ?? [], tests, done].flat();
}

/** What was written, what that refers to, and the rest of each order among them. */
async function loadRelatedResources(work: FhirUnitOfWork): Promise<Resource[]> {
  const linked = (await work.withLinked([...work.written.values()])) as IdentifiedResource[];
  const rest: Resource[][] = [];
  for (const order of new Set((await work.ordersOf(linked)).values())) {
    const reports = order.reports.flatMap((report) => reportIds(order.id, report).slice(0, 1));
    const ids = [order, ...order.responses, ...order.tests].map(({ id }) => id).concat(reports);
    await work.workspace.loadIds(ids, order.types);
    rest.push(ids.flatMap((id) => work.workspace.withId(id) ?? []));
  }
  return work.withLinked([linked, ...rest].flat());
}

function orderedPartsOf({ order, response, tests }: OrderResources): Resource[] {
  return [order ?? [], tests, response ?? []].flat().map(({ resource }) => resource);
}

function partsOf(unit: OrderResources): Resource[] {
  return [...orderedPartsOf(unit), ...unit.fulfilments.map(({ resource }) => resource)];
}

function orderOf(
  unit: OrderResources,
  orders: ReadonlyMap<string, OrderState>,
): OrderState | undefined {
  const leads = new Set(orderedPartsOf(unit));
  // A report that came with no order may yet be claimed by one.
  const isBound = (part: Resource, order: OrderState): boolean =>
    leads.size === 0 || leads.has(part) || order.events.some((e) => e.side === 'placer');
  let first: [Resource, OrderState] | undefined;
  for (const part of partsOf(unit)) {
    const order = orders.get(keyOf(part));
    if (order === undefined || !isBound(part, order)) continue;
    first ??= [part, order];
    if (order.id === first[1].id) continue;
    throw refusal(
      'unprocessable',
      keyOf(part),
      `it is part of another order than ${keyOf(first[0])}`,
    );
  }
  return first?.[1];
}

function combineParts(
  work: FhirUnitOfWork,
  index: ResourceIndex,
  units: readonly OrderResources[],
  state?: OrderState,
): OrderParts {
  const orders = distinct(units.flatMap(({ order }) => order?.resource ?? []));
  const responses = units.flatMap(({ response }) => response?.resource ?? []);
  const written = responses.filter((each) => work.isWritten(each));
  const [one, other] = orders.length > 1 ? orders : written;
  if (one && other) {
    throw refusal(
      'unprocessable',
      keyOf(one),
      `it is about the same order as ${keyOf(other)}`,
      205,
    );
  }
  const fulfilments = new Map<Resource, Fulfilment>();
  for (const matched of units.flatMap((unit) => unit.fulfilments)) {
    const { resource } = matched;
    const linked = index.linked(matched);
    const results = linked.filter(({ table }) => table.per === 'observation');
    const observations = results.map((each) => each.resource);
    const namesRequest = linked.some(({ table }) => table.per === 'test');
    fulfilments.set(resource, { resource, observations, namesRequest });
  }
  const responder = responderOf(work, state, written[0]);
  return {
    state,
    responder,
    order: orders[0],
    response: written[0] ?? work.workspace.withId(responder.response?.id ?? '') ?? responses[0],
    tests: distinct(units.flatMap(({ tests }) => tests.map(({ resource }) => resource))),
    fulfilments: [...fulfilments.values()],
  };
}

function distinct<T>(items: readonly T[]): T[] {
  return [...new Set(items)];
}
