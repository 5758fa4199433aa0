/** One order as the story of its messages. */
import { isVerdictWarning } from '../../pipeline/verdicts.js';
import type { Party } from '../../ledger/facts.js';
import { orderKey, summarizeOrder } from '../../ledger/summary.js';
import type { MessageSummary, Page, Store } from '../../store/store.js';
import type { PartyName } from '../routes/common.js';
import type { OrderEvent, OrderView, Undelivered } from '../routes/orders.js';
import type { ConsoleContext } from './context.js';
import { reasonFor, versionsBy } from './versions.js';
import { messageView, replyView } from './views.js';

const EVENTS_A_PAGE = 25;
const PROBLEMS_AN_EVENT = 3;
const LISTED_AT_A_TIME = 1000;

/** The order that an id now stands for, which after a merge is another. */
export async function findOrder(
  context: ConsoleContext,
  id: string,
): Promise<OrderView | undefined> {
  const { store } = context;
  const entry = (await store.entries([orderKey(id)])).get(orderKey(id));
  if (entry === undefined) return undefined;
  const state = summarizeOrder(entry.value);
  if ('into' in state) return findOrder(context, state.into);
  const summary = (await store.orders.get([id])).get(id);
  if (summary === undefined) return undefined;
  const undelivered = await firstUndelivered(context, id);
  const type = store.release === 'r4' ? 'Task' : 'OrderResponse';
  const responses = await store.resources(state.responses.map((each) => `${type}/${each.id}`));
  const reason = reasonFor(summary.status, responses.values());
  return {
    ...summary,
    placer: nameOf(state.placer),
    filler: nameOf(state.filler),
    reason,
    undelivered,
  };
}

async function firstUndelivered(
  { store, monitor }: ConsoleContext,
  orderId: string,
): Promise<Undelivered[]> {
  const lists = await Promise.all(
    (['waiting', 'dead'] as const).map((state) =>
      store.outbox.list({ orderId, state, limit: LISTED_AT_A_TIME }),
    ),
  );
  // Newest first, and the dead last, so the one that holds the others back is the one that stays.
  const open = lists.flatMap(({ items }) => items);
  const first = new Map(open.map((delivery) => [delivery.destination, delivery]));
  const destinations = first.size > 0 ? await monitor.destinations() : [];
  return Array.from(first.values(), (delivery) => ({
    ...delivery,
    outage: destinations.find(({ name }) => name === delivery.destination)?.cause,
  }));
}

/** Oldest first, from the message after `after`. */
export async function timeline(
  store: Store,
  order: OrderView,
  after = 0,
): Promise<Page<OrderEvent>> {
  const { ids, messages } = await gather(store, order.id);
  const later = messages.filter(({ id }) => id > after);
  const page = later.slice(0, EVENTS_A_PAGE);
  const items: OrderEvent[] = [];
  // One at a time, since each is read whole for its replies.
  for (const message of page) items.push(await eventOf(store, message, ids, order.patientId));
  return { items, next: later.length > page.length ? String(page.at(-1)?.id) : undefined };
}

/** A merged order's messages stay under its own id. The message that merged it names both. */
async function gather(
  store: Store,
  orderId: string,
): Promise<{ ids: string[]; messages: MessageSummary[] }> {
  const ids = new Set([orderId]);
  const messages = new Map<number, MessageSummary>();
  for (const id of ids) {
    const own = await messagesOf(store, id);
    for (const message of own) messages.set(message.id, message);
    const others = [...new Set(own.flatMap(({ orderIds }) => orderIds))].filter(
      (each) => !ids.has(each),
    );
    const entries = await store.entries(others.map(orderKey));
    for (const other of others) {
      const entry = entries.get(orderKey(other));
      const state = entry && summarizeOrder(entry.value);
      if (state && 'into' in state && ids.has(state.into)) ids.add(other);
    }
  }
  return { ids: [...ids], messages: [...messages.values()].sort((a, b) => a.id - b.id) };
}

async function messagesOf(store: Store, orderId: string): Promise<MessageSummary[]> {
  const messages: MessageSummary[] = [];
  let cursor: string | undefined;
  do {
    const page = await store.log.list({ orderId, cursor, limit: LISTED_AT_A_TIME });
    messages.push(...page.items);
    cursor = page.next;
  } while (cursor !== undefined);
  return messages;
}

async function eventOf(
  store: Store,
  message: MessageSummary,
  orderIds: readonly string[],
  patientId: string,
): Promise<OrderEvent> {
  const [whole, versions, ...deliveries] = await Promise.all([
    store.message(message.id),
    versionsBy(store, message.id, [...orderIds, patientId].filter(Boolean)),
    ...orderIds.map((orderId) =>
      store.outbox.list({ messageId: message.id, orderId, oldestFirst: true }),
    ),
  ]);
  const distinct = new Map(deliveries.flatMap(({ items }) => items).map((each) => [each.id, each]));
  // A verdict on this order shows as its status, and one on the message's other orders is not its own.
  const problems = message.problems.filter((problem) => !isVerdictWarning(problem));
  return {
    message: messageView({ ...message, problems }, PROBLEMS_AN_EVENT),
    replies: whole?.replies.map(replyView) ?? [],
    ...versions,
    deliveries: [...distinct.values()],
  };
}

function nameOf(party: Party | undefined): PartyName | undefined {
  if (party === undefined) return undefined;
  const { application, facility } = party;
  return {
    application: application.name || application.universalId,
    facility: facility.name || facility.universalId,
  };
}
