/** All that the log has of one message, and what today's tables make of it. */
import type { LoggedMessage } from '../../store/store.js';
import type { Inspection } from '../routes/inspection.js';
import type { MessageDetail } from '../routes/messages.js';
import type { ConsoleContext } from './context.js';
import { inspect } from './inspection/inspect.js';
import { versionsBy } from './versions.js';
import { messageView, orderNames, readableText, replyView } from './views.js';

export async function messageDetail(
  context: ConsoleContext,
  message: LoggedMessage,
  part: number,
): Promise<MessageDetail> {
  const { store } = context;
  const [orders, versions, deliveries] = await Promise.all([
    orderNames(store, message.orderIds),
    versionsBy(store, message.id),
    store.outbox.list({ messageId: message.id, oldestFirst: true }),
  ]);
  return {
    message: messageView(message),
    orders,
    replies: message.replies.map(replyView),
    ...versions,
    deliveries: deliveries.items,
    inspection: inspectLogged(context, message, part),
  };
}

function inspectLogged(context: ConsoleContext, message: LoggedMessage, part: number): Inspection {
  const { bytes, door, source, peer, charset } = message;
  if (door === 'fhir') return { text: readableText(bytes) };
  const { release } = context.store;
  const origin = { door, source, peer, charset: charset || undefined };
  return inspect(context, { bytes, origin, release, part });
}
