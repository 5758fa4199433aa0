/** From the MSH-10 of an order message to its orders, for answers that are linked by MSA-2. */
import type { LedgerCache } from './cache.js';
import type { MessageFacts, OrderFacts, Party } from './facts.js';
import { compatibleParty, sameParty } from './parties.js';
import { RESTORING_CONTROLS } from './status.js';

/** Senders reuse control ids. Two orders make one ambiguous; a few more help with a number. */
const EARLIER_ORDERS_KEPT = 8;

interface Request {
  readonly from: Party;
  readonly to: Party;
  readonly orders: readonly string[];
  /** Only of a FHIR write, which the bridge's own clock dates. */
  readonly at?: number;
}

export function noteRequest(
  cache: LedgerCache,
  facts: MessageFacts,
  orderIds: readonly string[],
): void {
  if (facts.kind !== 'order' || facts.controlId === '' || orderIds.length === 0) return;
  const key = cache.key('m', facts.controlId);
  const requests = cache.read<Request[]>(key) ?? [];
  const earlier = requests.find(
    ({ from, to }) => sameParty(from, facts.sender) && sameParty(to, facts.receiver),
  );
  const orders = new Set([...(earlier?.orders.slice(-EARLIER_ORDERS_KEPT) ?? []), ...orderIds]);
  const at = facts.orders[0]?.orderId === undefined ? undefined : facts.sentAt;
  const request: Request = { from: facts.sender, to: facts.receiver, orders: [...orders], at };
  cache.write(key, [...requests.filter((other) => other !== earlier), request]);
}

/** The ids of the orders in the message, or messages, that MSA-2 may mean. */
export function requestedOrders(cache: LedgerCache, facts: MessageFacts): Set<string> {
  if (facts.answers === '') return new Set();
  const requests = (cache.read<Request[]>(cache.key('m', facts.answers)) ?? []).filter(({ from }) =>
    compatibleParty(from, facts.receiver),
  );
  const toSender = requests.filter(({ to }) => compatibleParty(to, facts.sender));
  return new Set((toSender.length > 0 ? toSender : requests).flatMap(({ orders }) => orders));
}

/** A refusal undoes the FHIR write that it answers, even if the filler's clock is behind ours. */
export function afterItsRequest(cache: LedgerCache, facts: MessageFacts): MessageFacts {
  const restores = ({ groups }: OrderFacts): boolean =>
    groups.some(({ control }) => RESTORING_CONTROLS.has(control));
  if (facts.answers === '' || !facts.orders.some(restores)) return facts;
  const at = cache.read<Request[]>(cache.key('m', facts.answers))?.[0]?.at;
  if (at === undefined) return facts;
  const orders = facts.orders.map((order) => ({
    ...order,
    groups: order.groups.map((group) =>
      (group.eventAt ?? at) < at ? { ...group, eventAt: undefined } : group,
    ),
  }));
  return { ...facts, orders, sentAt: facts.sentAt && Math.max(facts.sentAt, at) };
}
