/** Goes through the log for an order's messages, and those of the orders merged into it. */
import { orderKey, summarizeOrder } from '../../../ledger/summary.js';
import { isVerdictWarning } from '../../../pipeline/verdicts.js';
import { eachItem } from '../../../store/paging.js';
import type { MessageSummary, Store } from '../../../store/store.js';
import type { MessageView } from '../../routes/messages.js';
import { isOpen } from '../attention/actions.js';
import { messageView } from '../views.js';

const PROBLEMS_A_NOTICE = 3;

/** What the log has about one order. */
export interface History {
  /** The order's own id, and those of the orders that were merged into it. */
  readonly orderIds: string[];
  /** Oldest first. */
  readonly messageIds: number[];
  /** The messages that are still flagged, or in which a filler refused a change. Newest first. */
  readonly notices: MessageView[];
  /** How many of the other messages have a warning. */
  readonly warned: number;
}

/** Reads the log records of an order, without their bytes. */
export async function historyOf(store: Store, id: string): Promise<History> {
  const orderIds = new Set([id]);
  const notices = new Map<number, MessageView | undefined>();
  const warned = new Set<number>();
  for (const orderId of orderIds) {
    // A merged order's messages stay under its own id. The message that merged it names both.
    const others = new Set<string>();
    for await (const message of eachItem((paging) => store.log.list({ orderId, ...paging }))) {
      notices.set(message.id, notices.get(message.id) ?? noticeOf(message, orderId));
      if (!notices.get(message.id) && message.problems.some((each) => !isVerdictWarning(each))) {
        warned.add(message.id);
      }
      for (const other of message.orderIds) if (!orderIds.has(other)) others.add(other);
    }
    for (const merged of await mergedInto(store, orderId, [...others])) orderIds.add(merged);
  }
  const messageIds = [...notices.keys()].sort((a, b) => a - b);
  return {
    orderIds: [...orderIds],
    messageIds,
    notices: messageIds.flatMap((each) => notices.get(each) ?? []).reverse(),
    warned: warned.size,
  };
}

/** The message with its problems about this order, if it belongs at the top of the order's page. */
function noticeOf(message: MessageSummary, orderId: string): MessageView | undefined {
  const own = message.problems.filter((problem) => problem.orderId === orderId);
  const isRefusal = own.some(({ kind }) => kind === 'change-refused');
  if (!isRefusal && !isOpen(message)) return undefined;
  if (own.length > 0) return messageView({ ...message, problems: own }, PROBLEMS_A_NOTICE);
  // A message may be flagged for the sake of another of its orders.
  return message.problems[0]?.orderId === undefined ? messageView(message, 1) : undefined;
}

/** Those of the candidates that were merged into the order. */
async function mergedInto(store: Store, orderId: string, candidates: string[]): Promise<string[]> {
  // A summary is far smaller than the ledger's entry, and only a merged order has none.
  const living = await store.orders.get(candidates);
  const gone = candidates.filter((id) => !living.has(id));
  const entries = await store.entries(gone.map(orderKey));
  return gone.filter((id) => {
    const entry = entries.get(orderKey(id));
    const state = entry && summarizeOrder(entry.value);
    return state !== undefined && 'into' in state && state.into === orderId;
  });
}
