/** What a write says about one order, as the v2 messages that would say it. */
import { quote } from '../../common/problem.js';
import type { Resource } from '../../fhir/resource.js';
import { statusOf } from '../../mapping/reverse/status.js';
import type { MessageKind, OrderStatus } from '../../orders/facts.js';
import type { OrderState } from '../../orders/state.js';
import { isFinished } from '../../orders/status.js';
import { matchesParty } from '../parties.js';
import { keyOf, type Desk } from './desk.js';
import type { Fulfilment, Subject } from './subjects.js';
import { refusal, UNNAMED_AUTHOR } from './write.js';

/** The placer's part is of the kind `order`. The other kinds are the filler's. */
export interface Step {
  readonly kind: MessageKind;
  /** ORC-1 of an order. */
  readonly control?: string;
  readonly tests: readonly Resource[];
  readonly fulfilments: readonly Fulfilment[];
  /** The status that the client's response states. */
  readonly told?: OrderStatus;
}

/** A request in one of these states has not been made yet. */
const UNPLACED = new Set<unknown>(['draft', 'proposed', 'planned', 'proposal', 'plan']);
const REQUESTS_TO_CONFIRM = new Set(['CA', 'DC', 'RP', 'HD']);

/** None for a write that tells neither side anything. */
export function stepsOf(desk: Desk, subject: Subject): Step[] {
  const { state, response, tests } = subject;
  const told = response && desk.isWritten(response) ? statusIn(desk, response) : undefined;
  const fulfilments = subject.fulfilments.filter(({ resource, observations }) =>
    [resource, ...observations].some((each) => desk.isChanged(each)),
  );
  if (fulfilments.length > 0) return [{ kind: 'result', tests, fulfilments, told }];
  if (response === undefined || told === undefined) return requestSteps(desk, subject);

  if (!(state ?? subject.order ?? tests[0] ?? response.identifier)) {
    throw refusal('unprocessable', keyOf(response), 'it names no order, by link or by number', 101);
  }
  const was = state && statusBefore(desk, state, response);
  const control = controlFor(desk, told);
  if (state && control && isFinished(told) && isPlacer(desk, state)) {
    return told === was ? [] : [{ kind: 'order', control, tests, fulfilments, told }];
  }
  const requests = (): Step[] => requestSteps(desk, subject);
  if (told === 'pending' && (was ?? told) === told) return requests();
  // A server that writes back what it was sent must not seem to confirm a cancellation.
  if (!desk.isChanged(response)) return requests();
  return [{ kind: 'response', tests, fulfilments, told }];
}

/** The ORC-1 of the placer's request that no filler has answered yet. */
export function openRequest({ events }: OrderState): string | undefined {
  const last = events.at(-1);
  return last?.side === 'placer' && REQUESTS_TO_CONFIRM.has(last.control)
    ? last.control
    : undefined;
}

function isPlacer({ author }: Desk, { placer }: OrderState): boolean {
  const facility = author.facility === UNNAMED_AUTHOR.facility ? undefined : author.facility;
  return (
    placer !== undefined && matchesParty({ application: author.application, facility }, placer)
  );
}

function requestSteps(desk: Desk, subject: Subject): Step[] {
  const { state, order, tests } = subject;
  if (state === undefined && !isPlaced(desk, subject)) return [];
  if (tests.length === 0) {
    const lead = keyOf((order ?? subject.response) as Resource);
    throw refusal('unprocessable', lead, 'it leads to no request that v2 can order', 101);
  }
  const byControl = new Map<string, Resource[]>();
  for (const test of tests) {
    const control = controlOf(desk, subject, test);
    if (control !== undefined) byControl.set(control, [...(byControl.get(control) ?? []), test]);
  }
  return [...byControl].map(([control, tests]) => ({
    kind: 'order',
    control,
    tests,
    fulfilments: [],
  }));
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
  const isOrderChanged = order !== undefined && desk.isChanged(order);
  const stated = statusOf(plan, test);
  const was = state && statusBefore(desk, state, test);
  if (was === undefined) {
    if (state !== undefined && !desk.has(test)) return isOrderChanged ? 'XO' : undefined;
    if (!isFinished(stated)) return 'NW';
    throw refusal('unprocessable', keyOf(test), `a request that is ${stated} cannot be ordered`);
  }
  const before = desk.before(test);
  if (stated === undefined || stated === (before && statusOf(plan, before))) {
    return (isOrderChanged || desk.isChanged(test)) && !isFinished(was) ? 'XO' : undefined;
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

function controlFor({ context }: Desk, status: OrderStatus): string | undefined {
  const control = context.mapper.plan.requestControls.lookUp(status);
  return typeof control === 'string' ? control : undefined;
}

function statusIn({ context }: Desk, response: Resource): OrderStatus {
  const status = statusOf(context.mapper.plan, response);
  if (status !== undefined) return status;
  const reason = `its status is none that v2 can tell, such as ${quote('accepted')}`;
  throw refusal('unprocessable', keyOf(response), reason, 103);
}

/** What the ledger holds of a request or a response. A new response stands for the first. */
function statusBefore(desk: Desk, state: OrderState, part: Resource): OrderStatus | undefined {
  const isIt = ({ id }: { id: string }): boolean => {
    const stored = desk.workspace.withId(id);
    return stored !== undefined && keyOf(stored) === keyOf(part);
  };
  const first = desk.workspace.withId(state.responses[0]?.id ?? '');
  const standIn = first?.resourceType === part.resourceType ? state.responses[0] : undefined;
  return ([...state.responses, ...state.tests].find(isIt) ?? standIn)?.status;
}
