/**
 * The backfill of an MLLP peer: the logged messages that today's routes forward to it, oldest
 * first.
 */
import { sameParty } from '../../ledger/parties.js';
import { orderKey } from '../../ledger/summary.js';
import { senderOf } from '../../pipeline/parties.js';
import type { LoggedMessage } from '../../store/store.js';
import { canStandAlone, fragmentLinks } from '../../v2/continuation.js';
import { destinationsOf, meetsCondition } from '../forwarding/addressing.js';
import { outgoingBytes, parseAccepted } from '../forwarding/bytes.js';
import { orderIn } from '../forwarding/order-record.js';
import type { BackfillOptions, Checkpoint } from './backfill.js';
import type { Batch } from './batch.js';

const MESSAGES_A_PAGE = 100;

/** Reads on in the log as far as the next message to queue. The cursor is a message's id. */
export async function nextMessages(
  options: BackfillOptions,
  checkpoint: Checkpoint,
): Promise<Batch> {
  const { since, before, cursor, lastMessageId } = checkpoint;
  const afterId = Number(cursor ?? 0);
  const filter = { since, before, afterId, oldestFirst: true, limit: MESSAGES_A_PAGE };
  const { items } = await options.store.log.list(filter);
  let batch: Batch = { deliveries: [], next: undefined, share: 1 };
  for (const { id, door, outcome, orderIds } of items) {
    if (id > lastMessageId) break;
    const isAboutOrders = door !== 'fhir' && outcome === 'accepted' && orderIds.length > 0;
    const logged = isAboutOrders ? await options.store.message(id) : undefined;
    const own = logged && (await batchFor(options, logged));
    batch = { deliveries: [], ...own, next: String(id), share: id / lastMessageId };
    if (own) break;
  }
  return batch;
}

/**
 * The delivery of one logged message. Undefined if no route takes the message to the destination,
 * or if it has gone there already.
 */
async function batchFor(
  { store, routes, destination: { name } }: BackfillOptions,
  { id, door, source, bytes, charset, controlId, orderIds }: LoggedMessage,
): Promise<Partial<Batch> | undefined> {
  const message = parseAccepted(bytes, charset);
  const entries = [...(await store.entries(orderIds.map(orderKey))).values()];
  const orders = entries.flatMap(({ value }) => orderIn(value) ?? []);
  const [order] = orders;
  const lists = orderIds.map((orderId) =>
    store.outbox.list({ destination: name, orderId, limit: 1000 }),
  );
  const sentIds = (await Promise.all(lists)).flatMap(({ items }) =>
    items.map((each) => each.messageId),
  );
  if (sentIds.includes(id)) return undefined;

  const party = senderOf(message);
  const isPlacer = order?.placer !== undefined && sameParty(party, order.placer);
  const envelope = {
    message,
    sender: { party, side: isPlacer ? 'placer' : 'filler' },
    replyFrom: door === 'mllp' && message.get('MSA-1') !== '' ? source : undefined,
    otherParty: isPlacer ? order.filler : order?.placer,
  } as const;
  const followsOrder = isPlacer && sentIds.length > 0;
  const names = destinationsOf(
    routes,
    envelope,
    (route) => followsOrder || meetsCondition(route, message),
  );
  if (!names.includes(name)) return undefined;

  const hasLaterDelivery = sentIds.some((sentId) => sentId > id);
  const isStopped =
    isPlacer &&
    orders.some(({ tests }) =>
      tests.some(({ status }) => status === 'review' || status === 'rejected'),
    );
  const isFragment = fragmentLinks(message)?.previous !== undefined && !canStandAlone(message);
  if (hasLaterDelivery || isStopped || isFragment) return { leftOut: 1 };
  const payload = outgoingBytes(message, bytes, { door });
  return {
    messageId: id,
    deliveries: [{ destination: name, orderIds, controlId, payload }],
    guards: entries.map((entry) => ({ ...entry, version: entry.version + 1 })),
  };
}
