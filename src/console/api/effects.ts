/** The deliveries that a message queued, and the verdicts that rules gave on its orders. */
import type { LoggedMessage, MessageSummary, Store } from '../../store/store.js';
import type { MessageEffects, VerdictView } from '../routes/messages.js';
import { shorten } from './views.js';

const DELIVERIES_SHOWN = 50;

/** The first deliveries that a message queued. With `orderIds`, only those about these orders. */
export async function deliveriesOf(
  store: Store,
  { id: messageId, controlId }: LoggedMessage,
  orderIds: readonly (string | undefined)[] = [undefined],
): Promise<Pick<MessageEffects, 'deliveries' | 'hasMoreDeliveries'>> {
  const filter = { messageId, oldestFirst: true, limit: DELIVERIES_SHOWN };
  const pages = await Promise.all(
    orderIds.map((orderId) => store.outbox.list({ ...filter, orderId })),
  );
  const distinct = new Map(pages.flatMap(({ items }) => items).map((each) => [each.id, each]));
  return {
    // A delivery may be about thousands of orders, and no screen lists them here.
    deliveries: Array.from(distinct.values(), (delivery) => ({
      ...delivery,
      orderIds: undefined,
      isForwarded: controlId !== '' && delivery.controlId === controlId,
    })),
    hasMoreDeliveries: pages.some(({ next }) => next !== undefined),
  };
}

/** What rules said of a message's orders, also in shadow. */
export function verdictsOf({
  ruleVerdicts = [],
  orderIds,
}: Pick<MessageSummary, 'ruleVerdicts' | 'orderIds'>): VerdictView[] {
  return ruleVerdicts.map(({ order, module = '', status, description, shadow, values = {} }) => ({
    orderId: orderIds[order],
    module,
    status,
    description: shorten(description),
    isShadow: shadow === true,
    values: Object.entries(values).map(([label, value]) => ({
      label,
      text: shorten(typeof value === 'string' ? value : JSON.stringify(value)),
    })),
  }));
}
