/**
 * Splits what a write says about one order into steps. Each step is what one v2 message would say.
 */
import { quote } from '../../common/problem.js';
import type { Resource } from '../../fhir/resource.js';
import { controlFor, statusOf } from '../../mapping/to-v2/status.js';
import type { MessageKind, OrderStatus } from '../../ledger/facts.js';
import type { OrderState } from '../../ledger/state.js';
import { isFinished } from '../../ledger/status.js';
import { matchesParty } from '../../pipeline/parties.js';
import { keyOf, type FhirUnitOfWork } from './unit-of-work.js';
import { checkNoneWithdrawn, requestsByControl } from './requests.js';
import type { Fulfilment, OrderParts } from './order-parts.js';
import { refusal, UNNAMED_AUTHOR } from './write.js';

/** One step. The kind `order` comes from the placer, and the other kinds from the filler. */
export interface Step {
  readonly kind: MessageKind;
  /** ORC-1 of an order. */
  readonly control?: string;
  readonly tests: readonly Resource[];
  readonly fulfilments: readonly Fulfilment[];
  /** The status that the client's response states. */
  readonly statedStatus?: OrderStatus;
}

const REQUESTS_TO_CONFIRM = new Set(['CA', 'DC', 'RP', 'HD']);

/** The steps of a write for one order. There are none if nothing has changed for either side. */
export function stepsOf(work: FhirUnitOfWork, parts: OrderParts): Step[] {
  const { state, response, tests } = parts;
  const statedStatus = response && work.isWritten(response) ? statusIn(work, response) : undefined;
  const fulfilments = parts.fulfilments.filter(({ resource, observations }) =>
    [resource, ...observations].some((each) => work.isChanged(each)),
  );
  const fromFiller = (kind: MessageKind): Step[] => {
    checkNoneWithdrawn(work, parts, statedStatus);
    return [{ kind, tests, fulfilments, statedStatus }];
  };
  if (fulfilments.length > 0) return fromFiller('result');
  if (response === undefined || statedStatus === undefined) return requestSteps(work, parts);

  if (!(state ?? parts.order ?? tests[0] ?? response.identifier)) {
    throw refusal('unprocessable', keyOf(response), 'it names no order, by link or by number', 101);
  }
  const was = (
    parts.responder.response ?? (state && isPlacer(work, state) ? state.responses[0] : undefined)
  )?.status;
  const control = controlFor(work.context.mapper.plan, statedStatus);
  if (state && control && isFinished(statedStatus) && isPlacer(work, state)) {
    return statedStatus === was
      ? []
      : [{ kind: 'order', control, tests, fulfilments, statedStatus }];
  }
  const requests = (): Step[] => requestSteps(work, parts);
  if (statedStatus === 'pending' && (was ?? statedStatus) === statedStatus) return requests();
  // A server that writes back what it was sent must not seem to confirm a cancellation.
  if (!work.isChanged(response)) return requests();
  // A placer that edits the response along with its request is still asking, not answering.
  const asked = state && statedStatus === was && isPlacer(work, state) ? requests() : [];
  return asked.length > 0 ? asked : fromFiller('response');
}

/** The ORC-1 of the placer's request that no filler has answered yet. */
export function openRequest({ events }: OrderState): string | undefined {
  const last = events.at(-1);
  return last?.side === 'placer' && REQUESTS_TO_CONFIRM.has(last.control)
    ? last.control
    : undefined;
}

function isPlacer({ author }: FhirUnitOfWork, { placer }: OrderState): boolean {
  const facility = author.facility === UNNAMED_AUTHOR.facility ? undefined : author.facility;
  return (
    placer !== undefined && matchesParty({ application: author.application, facility }, placer)
  );
}

function requestSteps(work: FhirUnitOfWork, parts: OrderParts): Step[] {
  const asked = [...requestsByControl(work, parts)];
  return asked.map(([control, tests]) => ({ kind: 'order', control, tests, fulfilments: [] }));
}

function statusIn({ context }: FhirUnitOfWork, response: Resource): OrderStatus {
  const status = statusOf(context.mapper.plan, response);
  if (status !== undefined) return status;
  const reason = `its status is none that v2 can tell, such as ${quote('accepted')}`;
  throw refusal('unprocessable', keyOf(response), reason, 103);
}
