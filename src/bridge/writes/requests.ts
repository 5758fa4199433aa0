/** What a placer asks of the filler by writing requests. */
import { isDeepStrictEqual } from 'node:util';
import type { Resource } from '../../fhir/resource.js';
import { statusOf } from '../../mapping/reverse/status.js';
import type { OrderStatus } from '../../orders/facts.js';
import type { OrderState } from '../../orders/state.js';
import { isFinished } from '../../orders/status.js';
import { referenceTo } from '../ledger/workspace.js';
import { keyOf, type Desk } from './desk.js';
import { targetsOf } from './references.js';
import type { Subject } from './subjects.js';
import { refusal } from './write.js';

/** A request in one of these states has not been made yet. */
const UNPLACED = new Set<unknown>(['draft', 'proposed', 'planned', 'proposal', 'plan']);

/** The requests that each ORC-1 is to be sent for. */
export function requestsByControl(desk: Desk, subject: Subject): Map<string, Resource[]> {
  const { state, order, tests } = subject;
  if (state === undefined && !isPlaced(desk, subject)) return new Map();
  if (tests.length === 0) {
    const lead = keyOf((order ?? subject.response) as Resource);
    throw refusal('unprocessable', lead, 'it leads to no request that v2 can order', 101);
  }
  if (state !== undefined) checkRequestsKept(desk, subject);
  const byControl = new Map<string, Resource[]>();
  for (const test of tests) {
    const control = controlOf(desk, subject, test);
    if (control !== undefined) byControl.set(control, [...(byControl.get(control) ?? []), test]);
  }
  return byControl;
}

/** Leaving a request out, or editing a contained one, would not tell the filler what was meant. */
function checkRequestsKept(desk: Desk, { order, response, tests }: Subject): void {
  const holder = order ?? response;
  const before = holder && desk.before(holder);
  if (holder === undefined || before === undefined) return;
  const stored = tests.filter((each) => desk.has(each)).map(keyOf);
  const [listed, kept] = [before, holder].map((each) => targetsOf(each).map(referenceTo));
  const dropped = stored.find((each) => listed?.includes(each) && !kept?.includes(each));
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

/** A request that is added to an Order changes nothing for the others. */
function isOrderChanged(desk: Desk, order: Resource | undefined): boolean {
  if (order === undefined || !desk.isChanged(order)) return false;
  return !isDeepStrictEqual({ ...order, detail: [] }, { ...desk.before(order), detail: [] });
}

/** Where the release has an Order, a request waits for one. */
function isPlaced({ context }: Desk, { order, response, tests }: Subject): boolean {
  if (order ?? response) return true;
  if (context.mapper.plan.resources.some(({ per }) => per === 'order')) return false;
  return tests.some(({ status, intent }) => !UNPLACED.has(status) && !UNPLACED.has(intent));
}

/** What the placer asks by leaving a request as it now stands; undefined for nothing. */
function controlOf(desk: Desk, { state, order }: Subject, test: Resource): string | undefined {
  const { plan } = desk.context.mapper;
  const stated = statusOf(plan, test);
  const was = state && statusBefore(desk, state, test);
  if (was === undefined) {
    // The stored copy of a contained request speaks for it.
    if (state !== undefined && !desk.has(test)) return undefined;
    if (!isFinished(stated)) return 'NW';
    throw refusal('unprocessable', keyOf(test), `a request that is ${stated} cannot be ordered`);
  }
  const before = desk.before(test);
  if (stated === undefined || stated === (before && statusOf(plan, before))) {
    return (isOrderChanged(desk, order) || desk.isChanged(test)) && !isFinished(was)
      ? 'XO'
      : undefined;
  }
  if (stated === was) return undefined;
  if (isFinished(was)) {
    throw refusal('conflict', keyOf(test), `it is ${was}, and cannot become ${stated}`);
  }
  if (stated === 'pending' || stated === 'accepted') return was === 'review' ? 'RL' : 'XO';
  const control = controlFor(desk, stated);
  if (control !== undefined) return control;
  const reason = `only the filler can tell that it is ${stated}; write that in the order's response`;
  throw refusal('unprocessable', keyOf(test), reason);
}

export function controlFor({ context }: Desk, status: OrderStatus): string | undefined {
  const control = context.mapper.plan.requestControls.lookUp(status);
  return typeof control === 'string' ? control : undefined;
}

/** What the ledger holds of a request or a response. A new response stands for the first. */
export function statusBefore(
  desk: Desk,
  state: OrderState,
  part: Resource,
): OrderStatus | undefined {
  const isIt = ({ id }: { id: string }): boolean => {
    const stored = desk.workspace.withId(id);
    return stored !== undefined && keyOf(stored) === keyOf(part);
  };
  const first = desk.workspace.withId(state.responses[0]?.id ?? '');
  const standIn = first?.resourceType === part.resourceType ? state.responses[0] : undefined;
  return ([...state.responses, ...state.tests].find(isIt) ?? standIn)?.status;
}
