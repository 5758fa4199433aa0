/** Leads from the MSH-10 of an order message to its orders, for replies that are linked by MSA-2. */
import type { LedgerCache } from './cache.js';
import type { MessageFacts, OrderFacts, Party } from './facts.js';
import { compatibleParty, sameParty } from './parties.js';
import { RESTORING_CONTROLS } from './status.js';

/** Senders reuse control ids. Two orders make one ambiguous; a few more help with a number. */
const EARLIER_ORDERS_KEPT = 8;

/** The order messages with one control id, from one party to another. */
export interface Request {
  readonly from: Party;
  readonly to: Party;
  readonly orders: readonly string[];
  /** MSH-7 of the latest of them. Version 0.1.0 kept it only for a FHIR write. */
  readonly at?: number;
}

/** Records which orders an order message is about. */
export function noteRequest(
  cache: LedgerCache,
  facts: MessageFacts,
  orderIds: readonly string[],
): void {
  if (facts.kind !== 'order' || facts.controlId === '' || orderIds.length === 0) return;
  const key = keyOf(cache, facts, facts.controlId);
  const requests = cache.read<Request[]>(key) ?? [];
  const { sender: from, receiver: to, sentAt: at } = facts;
  const earlier = requests.find((each) => sameParty(each.from, from) && sameParty(each.to, to));
  const orders = new Set([...(earlier?.orders.slice(-EARLIER_ORDERS_KEPT) ?? []), ...orderIds]);
  const request: Request = { from, to, orders: [...orders], at };
  cache.write(key, [...requests.filter((other) => other !== earlier), request]);
}

/** The requests that a reply's MSA-2 may mean. */
export function answeredRequests(cache: LedgerCache, facts: MessageFacts): Request[] {
  if (facts.answers === '') return [];
  const all = cache.read<Request[]>(keyOf(cache, facts, facts.answers)) ?? [];
  const requests = all.filter(({ from }) => compatibleParty(from, facts.receiver));
  const toSender = requests.filter(({ to }) => compatibleParty(to, facts.sender));
  return toSender.length > 0 ? toSender : requests;
}

/** The ids of the orders in those requests. */
export function requestedOrders(cache: LedgerCache, facts: MessageFacts): Set<string> {
  return new Set(answeredRequests(cache, facts).flatMap(({ orders }) => orders));
}

/**
 * The facts of a reply that undoes its request, dated no earlier than that request. Otherwise a
 * filler whose clock is behind would refuse a cancellation before it was asked for.
 */
export function afterItsRequest(cache: LedgerCache, facts: MessageFacts): MessageFacts {
  const undoes = ({ groups }: OrderFacts): boolean =>
    groups.some(({ control }) => RESTORING_CONTROLS.has(control) || control === 'UX');
  if (!facts.orders.some(undoes)) return facts;
  const requestedAt = answeredRequests(cache, facts).at(-1)?.at;
  if (requestedAt === undefined) return facts;
  const at = Math.min(requestedAt, facts.receivedAt ?? Infinity);
  const orders = facts.orders.map((order) => ({
    ...order,
    groups: order.groups.map((group) =>
      (group.eventAt ?? at) < at ? { ...group, eventAt: undefined } : group,
    ),
  }));
  return { ...facts, orders, sentAt: facts.sentAt && Math.max(facts.sentAt, at) };
}

/**
 * The key of a control id's entry. Test traffic has its own, since a training system reuses the
 * real one's ids.
 */
function keyOf(cache: LedgerCache, { isTest }: MessageFacts, controlId: string): string {
  return cache.key('m', isTest ? `${controlId}\rtest` : controlId);
}
