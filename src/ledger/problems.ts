/** The warnings and alerts about an order that a message was applied to. */
import { quote, type Problem } from '../common/problem.js';
import type { LedgerDecision } from './decision.js';
import type { MessageFacts } from './facts.js';
import type { OrderUpdate } from './order-update.js';
import type { Placement } from './placement.js';
import { CHANGE_REFUSALS } from './refusals.js';
import type { OrderEvent, OrderState } from './state.js';
import { CANCELLATIONS } from './status.js';

/** One order of a message, once it has been placed. */
interface PlacedOrder {
  readonly order: OrderState;
  readonly events: readonly OrderEvent[];
  readonly placement: Placement;
  readonly update: OrderUpdate;
}

/** By family: the ORC field that cancelled an order, and how to cancel only a part of its work. */
const PARTIAL_CANCELLATIONS = new Map([
  [
    'pharmacy',
    { field: 5, advice: 'to cancel one dispense or dose, send its segment and leave ORC-5 empty' },
  ],
  ['blood', { field: 1, advice: 'to withdraw one unit, send RE here and D in BPX-3 or BTX-12' }],
]);

/** Reports a clock that is far ahead, a change that leaves steps out, a doubtful cancellation, and a refused change. */
export function noteOrderProblems(
  facts: MessageFacts,
  placed: PlacedOrder,
  { warnings, alerts }: Pick<LedgerDecision, 'warnings' | 'alerts'>,
): void {
  const { order, events, placement, update } = placed;
  const undated = events.find((event) => update.clock.isUndated(event));
  if (undated && !warnings.some(({ reason }) => reason === FAR_AHEAD)) {
    warnings.push({ code: 102, reason: FAR_AHEAD, location: timeField(undated, facts) });
  }

  const stepsLeftOut = update.stepsLeftOut(events);
  if (stepsLeftOut > 0) {
    const reason =
      `this change leaves out ${stepsLeftOut} of the steps of ${nameOf(order)}, which stay as they ` +
      'were; send every step, or name the step in ORC-4';
    warnings.push({ code: 101, reason, location: { segment: 'ORC', field: 4 } });
  }

  const partial = PARTIAL_CANCELLATIONS.get(facts.family);
  if (partial !== undefined && events.some(isCancelledWork)) {
    const reason = `this cancels the whole of ${nameOf(order)}; ${partial.advice}`;
    warnings.push({ code: 207, reason, location: { segment: 'ORC', field: partial.field } });
  }

  for (const { named, ended } of update.endedUnderOtherCodes(events)) {
    const reason = `${nameOf(order)} has no ${quote(named)}; its number counts, so ${quote(ended)} is ended: order that again if it is still wanted`;
    alerts.push({ code: 207, reason, location: { segment: 'ORC', field: 1 }, orderId: order.id });
  }

  // An AE for an order that the filler had already taken on rejects nothing.
  const isRefusedChange = ({ control, byAck }: OrderEvent, at: number): boolean =>
    CHANGE_REFUSALS.has(control) ||
    (byAck === true && (placement.groups[at]?.test ?? placement).status !== 'rejected');
  const refusal = events.find(isRefusedChange);
  if (refusal === undefined) return;
  const why = facts.refusal?.reason ? `: ${facts.refusal.reason}` : '';
  const what = refusal.control === 'UA' ? 'a message about' : `a change (${refusal.control}) to`;
  (refusal.byAck ? alerts : warnings).push({
    code: 207,
    reason: `the sender refuses ${what} ${nameOf(order)}${why}`,
    location: { segment: refusal.byAck ? 'MSA' : 'ORC', field: 1 },
    kind: 'change-refused',
    orderId: order.id,
  });
}

function isCancelledWork({ performed, control }: OrderEvent): boolean {
  return performed === true && CANCELLATIONS.has(control);
}

const FAR_AHEAD =
  "this time is more than a day ahead, so the message counts in order of arrival; check the sender's clock";

/** The field that gave an event the later of its two times. */
function timeField({ stated = 0, sent }: OrderEvent, facts: MessageFacts): Problem['location'] {
  if (stated > sent) return { segment: 'ORC', field: 9 };
  return sent === facts.sentAt ? { segment: 'MSH', field: 7 } : { segment: 'OBR', field: 22 };
}

function nameOf({ placerNumber, fillerNumbers }: OrderState): string {
  const number = placerNumber ?? fillerNumbers[0];
  return number === undefined ? 'the order' : `order ${quote(number.value)}`;
}
