/**
 * Reads an application's AE or AR as the "unable" answer (HL7 table 0119) to each request in the
 * message that it acknowledges, so that the usual rules of status apply.
 */
import type { LedgerCache } from './cache.js';
import { OPENING_CONTROLS } from './clock.js';
import { answeredRequests } from './control-ids.js';
import type { GroupFacts, MessageFacts, OrderFacts } from './facts.js';
import { compatibleParty } from './parties.js';
import type { OrderEvent, OrderState } from './state.js';

const UNABLE: Readonly<Record<string, string>> = {
  CA: 'UC',
  DC: 'UD',
  HD: 'UH',
  RL: 'UR',
  RP: 'UM',
  XO: 'UX',
  RF: 'UF',
};

/** The codes with which a filler refuses to change an order. */
export const CHANGE_REFUSALS = new Set(Object.values(UNABLE));

/** The facts of a refusal, with the orders and control codes that its MSA implies. */
export function withRefusedOrders(cache: LedgerCache, facts: MessageFacts): MessageFacts {
  if (facts.refusal === undefined) return facts;
  if (facts.orders.length > 0) {
    // Some fillers echo the request's ORC unchanged beside their AE.
    const refuse = (group: GroupFacts): GroupFacts => ({ ...group, ...unable(group.control) });
    const orders = facts.orders.map((order) => ({ ...order, groups: order.groups.map(refuse) }));
    return { ...facts, orders };
  }
  const refused = refusedEvents(cache, facts);
  const orders = [...refused].flatMap(([{ id: orderId }, events]): OrderFacts[] => {
    const groups = events.flatMap(({ control, codes = [], group, step }): GroupFacts[] => {
      const answer = unable(control);
      return answer ? [{ ...answer, state: '', codes, group, step }] : [];
    });
    return groups.length > 0 ? [{ orderId, otherFillers: [], content: '', groups }] : [];
  });
  // A refusal comes after what it refuses, whatever the two clocks say.
  let sentAt = facts.sentAt ?? 0;
  for (const { sent, stated = sent } of [...refused.values()].flat()) {
    sentAt = Math.max(sentAt, Math.min(Math.max(sent, stated), facts.receivedAt ?? Infinity));
  }
  return { ...facts, orders, sentAt };
}

function unable(control: string): Pick<GroupFacts, 'control' | 'status' | 'byAck'> | undefined {
  if (OPENING_CONTROLS.has(control)) return { control: 'UA', status: 'rejected', byAck: true };
  const refusal = UNABLE[control];
  if (refusal === undefined) return undefined;
  return { control: refusal, status: refusal === 'UR' ? 'review' : 'accepted', byAck: true };
}

/** The events of the message in MSA-2. Nothing, if several senders' messages have that control id. */
function refusedEvents(cache: LedgerCache, facts: MessageFacts): Map<OrderState, OrderEvent[]> {
  const refused = new Map<OrderState, OrderEvent[]>();
  const [request, ...others] = answeredRequests(cache, facts);
  if (request === undefined || others.length > 0) return refused;
  const told = request.orders
    .flatMap((id) => cache.order(id) ?? [])
    .map((order) => {
      const side =
        !order.placer || compatibleParty(order.placer, request.from) ? 'placer' : 'filler';
      return { order, events: order.events.filter((event) => event.side === side) };
    });
  const at =
    request.at ?? told.reduce((time, { events }) => Math.max(time, events.at(-1)?.sent ?? 0), 0);
  for (const { order, events } of told) {
    const own = events.filter(({ sent }) => sent === at);
    // An order and a change to it may bear the same MSH-7. The later arrival is the one in question.
    const last = own.at(-1);
    if (last === undefined) continue;
    const isFirst = ({ control }: OrderEvent): boolean => control === 'NW';
    refused.set(order, isFirst(last) ? own : own.filter((event) => !isFirst(event)));
  }
  return refused;
}
