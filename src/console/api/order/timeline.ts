/** An order's messages, oldest first, each with its effects on that order. */
import { isVerdictWarning } from '../../../pipeline/verdicts.js';
import type { LoggedMessage, Page } from '../../../store/store.js';
import type { OrderEvent, OrderView } from '../../routes/orders.js';
import type { ConsoleContext } from '../context.js';
import { deliveriesOf, verdictsOf } from '../effects.js';
import { versionsBy } from '../records/versions.js';
import { messageView, replyView } from '../views.js';
import type { History } from './history.js';

const EVENTS_A_PAGE = 25;
const PROBLEMS_AN_EVENT = 3;

/** One page of the timeline, from the message after `after`. */
export async function timeline(
  context: ConsoleContext,
  order: OrderView,
  { orderIds, messageIds }: History,
  after = 0,
): Promise<Page<OrderEvent>> {
  const later = messageIds.filter((id) => id > after);
  const page = later.slice(0, EVENTS_A_PAGE);
  const items: OrderEvent[] = [];
  // One at a time, since each is read whole for its replies.
  for (const id of page) {
    const message = await context.store.message(id);
    if (message) items.push(await eventOf(context, message, orderIds, order.patientId));
  }
  return { items, next: later.length > page.length ? String(page.at(-1)) : undefined };
}

async function eventOf(
  context: ConsoleContext,
  message: LoggedMessage,
  orderIds: readonly string[],
  patientId: string,
): Promise<OrderEvent> {
  const isOwn = (id: string | undefined): boolean => id === undefined || orderIds.includes(id);
  const [versions, deliveries] = await Promise.all([
    versionsBy(context, message.id, [...orderIds, patientId].filter(Boolean)),
    deliveriesOf(context.store, message, orderIds),
  ]);
  // A verdict that was applied shows as the order's status, so its warning would only repeat it.
  const problems = message.problems.filter(
    (problem) => !isVerdictWarning(problem) && isOwn(problem.orderId),
  );
  return {
    message: messageView({ ...message, problems }, PROBLEMS_AN_EVENT),
    replies: message.replies.map(replyView),
    ...versions,
    ...deliveries,
    verdicts: verdictsOf(message).filter(({ isShadow, orderId }) => isShadow && isOwn(orderId)),
  };
}
