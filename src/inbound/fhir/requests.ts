/** Works out the order control (ORC-1) that each request in a write stands for. */
import { isDeepStrictEqual } from 'node:util';
import type { Resource } from '../../fhir/resource.js';
import { controlFor, markedElements, statusOf } from '../../mapping/to-v2/status.js';
import type { OrderStatus } from '../../ledger/facts.js';
import type { OrderState } from '../../ledger/state.js';
import { isFinished } from '../../ledger/status.js';
import { referenceTo } from '../../pipeline/workspace.js';
import { keyOf, type FhirUnitOfWork } from './unit-of-work.js';
import { targetsOf } from './references.js';
import type { OrderParts } from './order-parts.js';
import { refusal } from './write.js';

/** The requests that each ORC-1 is to be sent for. */
export function requestsByControl(
  work: FhirUnitOfWork,
  parts: OrderParts,
): Map<string, Resource[]> {
  const { state, order, tests } = parts;
  if (state === undefined && !isOrdered(work, parts)) return new Map();
  if (tests.length === 0) {
    const lead = keyOf((order ?? parts.response) as Resource);
    throw refusal('unprocessable', lead, 'it leads to no request that v2 can order', 101);
  }
  if (state !== undefined) checkRequestsKept(work, parts);
  const byControl = new Map<string, Resource[]>();
  const statuses = statusesBefore(work, state);
  const orderChanged = isOrderChanged(work, order);
  for (const test of tests) {
    const control = controlOf(work, test, { state, orderChanged, was: statuses.get(keyOf(test)) });
    if (control === undefined) continue;
    if (byControl.has(control)) byControl.get(control)?.push(test);
    else byControl.set(control, [test]);
  }
  return byControl;
}

/**
 * Refuses an order that drops a request or edits a contained one. Neither would tell the filler
 * what was meant.
 */
function checkRequestsKept(work: FhirUnitOfWork, { order, response, tests }: OrderParts): void {
  const holder = order ?? response;
  const before = holder && work.before(holder);
  if (holder === undefined || before === undefined) return;
  const stored = tests.filter((each) => work.has(each)).map(keyOf);
  const [listed, kept] = [before, holder].map((each) => new Set(targetsOf(each).map(referenceTo)));
  const dropped = stored.find((each) => listed?.has(each) && !kept?.has(each));
  if (dropped !== undefined) {
    throw refusal(
      'unprocessable',
      keyOf(holder),
      `it must go on listing ${dropped}; cancel that instead`,
    );
  }
  if (stored.length < tests.length && !isDeepStrictEqual(holder.contained, before.contained)) {
    const reason = `a contained request cannot change; update ${stored.join(' or ')}`;
    throw refusal('unprocessable', keyOf(holder), reason);
  }
}

/**
 * Refuses a write that withdraws a request along with a response or a result. Only the placer would
 * be sent a message, so the filler would go on with the test.
 */
export function checkNoneWithdrawn(
  work: FhirUnitOfWork,
  { tests }: OrderParts,
  statedStatus?: OrderStatus,
): void {
  const { mapper } = work.context;
  for (const test of tests.filter((each) => work.has(each))) {
    const [stated, before] = [statusOf(mapper.plan, test), work.before(test)];
    if (before === undefined || controlFor(mapper.plan, stated) === undefined) continue;
    const explained = [before, statedStatus ? mapper.restate(test, statedStatus) : before];
    if (explained.some((each) => statusOf(mapper.plan, each) === stated)) continue;
    // A response can report one cancelled test among several.
    if (statedStatus !== undefined && stated === 'cancelled' && tests.length > 1) continue;
    const reason = `the filler would not hear that it is ${statusText(work, test)}; write that apart from a response or a result`;
    throw refusal('unprocessable', keyOf(test), reason);
  }
}

/**
 * Whether the write changes the Order. Adding a request to it does not count, since the others stay
 * as they are.
 */
function isOrderChanged(work: FhirUnitOfWork, order: Resource | undefined): boolean {
  if (order === undefined || !work.isChanged(order)) return false;
  const requests = work.context.mapper.roles.find(order, 'request');
  const unlisted = Object.fromEntries(requests.map(({ element }) => [element, []]));
  return !isDeepStrictEqual({ ...order, ...unlisted }, { ...work.before(order), ...unlisted });
}

/**
 * Whether the requests are ordered. In a release that has an Order, they are not until one lists
 * them.
 */
function isOrdered(work: FhirUnitOfWork, { order, response, tests }: OrderParts): boolean {
  const { plan } = work.context.mapper;
  if (order ?? (response && !isDraft(work, response))) return true;
  if (plan.resources.some(({ per }) => per === 'order')) return false;
  const isDiscarded = (test: Resource): boolean =>
    work.before(test) !== undefined && isFinished(statusOf(plan, test));
  return tests.some((test) => !isDraft(work, test) && !isDiscarded(test));
}

function isDraft({ context }: FhirUnitOfWork, resource: Resource): boolean {
  return markedElements(context.mapper.plan.draftMarks, resource).length > 0;
}

/** A request's status as its client wrote it. */
function statusText({ context }: FhirUnitOfWork, request: Resource): string | undefined {
  return context.mapper.roles.text(request, 'status');
}

/** The ORC-1 for a request as it now stands; undefined if nothing is to be sent for it. */
function controlOf(
  work: FhirUnitOfWork,
  test: Resource,
  { state, orderChanged, was }: { state?: OrderState; orderChanged: boolean; was?: OrderStatus },
): string | undefined {
  const { plan } = work.context.mapper;
  const stated = statusOf(plan, test);
  if (was === undefined) {
    // A contained request is changed through its stored copy.
    if (state !== undefined && !work.has(test)) return undefined;
    const isOpen = stated === undefined || stated === 'pending' || stated === 'accepted';
    if (isOpen && !isDraft(work, test)) return 'NW';
    const what = isOpen ? 'only a draft or a proposal' : statusText(work, test);
    throw refusal('unprocessable', keyOf(test), `a request that is ${what} cannot be ordered`);
  }
  const before = work.before(test);
  if (isDraft(work, test) && before !== undefined && !isDraft(work, before)) {
    const reason = 'it has been ordered, and cannot become a draft; hold or cancel it';
    throw refusal('conflict', keyOf(test), reason);
  }
  // A request that a filler's error left as entered in error is still open, and can be cancelled.
  const asksAnew =
    controlFor(plan, stated) !== undefined &&
    statusText(work, test) !== (before && statusText(work, before));
  if (stated === undefined || (!asksAnew && stated === (before && statusOf(plan, before)))) {
    return (orderChanged || work.isChanged(test)) && !isFinished(was) ? 'XO' : undefined;
  }
  if (stated === was) return undefined;
  if (isFinished(was)) {
    throw refusal('conflict', keyOf(test), `it is ${was}, and cannot become ${stated}`);
  }
  if (stated === 'pending' || stated === 'accepted') return was === 'review' ? 'RL' : 'XO';
  const control = controlFor(plan, stated);
  if (control !== undefined) return control;
  const reason = `only the filler can tell that it is ${stated}; write that in the order's response`;
  throw refusal('unprocessable', keyOf(test), reason);
}

/** The status that the ledger has for each of an order's requests, by `Type/id`. */
function statusesBefore(
  work: FhirUnitOfWork,
  state: OrderState | undefined,
): Map<string, OrderStatus> {
  const stored = state?.tests.flatMap(({ id, status }) => {
    const request = work.workspace.withId(id);
    return request ? [[keyOf(request), status] as const] : [];
  });
  return new Map(stored);
}
