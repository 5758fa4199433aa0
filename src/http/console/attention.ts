/** The console's routes that list what waits for a person, and that retry or dismiss it. */
import { quote } from '../../common/problem.js';
import { countAttention } from '../../console/api/overview.js';
import { retryMessage, retryObjection } from '../../console/api/retry.js';
import { orderNames } from '../../console/api/views.js';
import type { LoggedMessage, Store } from '../../store/store.js';
import { HttpError } from '../error.js';
import { loggedMessage } from '../messages.js';
import { serialNumber } from '../query.js';
import type { Call, Handlers } from './handler.js';

export const attentionHandlers = {
  'GET attention': ({ bridge }) => countAttention(bridge.store),

  async 'GET dead-letters'({ bridge: { store }, parameters, audit }) {
    const { items, next } = await store.outbox.list({
      state: 'dead',
      destination: parameters.text('destination'),
      cursor: parameters.text('_cursor'),
      oldestFirst: true,
    });
    // A peer's reason may quote the patient's data.
    if (items.length > 0) await audit('search', parameters.target('dead-letters'));
    const named = items.map(async (letter) => ({
      ...letter,
      orders: await orderNames(store, letter.orderIds),
    }));
    return { items: await Promise.all(named), next };
  },

  'POST deliveries/:id/retry': (call) => actOnDelivery(call, 'retry'),
  'POST deliveries/:id/dismiss': (call) => actOnDelivery(call, 'dismiss'),

  async 'POST messages/:id/retry'({ bridge, path, audit }) {
    const message = await openMessage(bridge.store, path.id);
    const objection = retryObjection(message);
    if (objection !== undefined) throw new HttpError(409, 'conflict', objection);
    await audit('retry', `message/${message.id}`);
    const { outcome, messageId, unavailable } = await retryMessage(bridge, message);
    if (unavailable) throw new HttpError(503, 'no-store', 'the store could not take the message');
    return { outcome, messageId };
  },

  async 'POST messages/:id/dismiss'({ bridge: { store }, path, audit }) {
    const { id } = await openMessage(store, path.id);
    await audit('dismiss', `message/${id}`);
    if (!(await store.log.resolve(id, 'dismissed'))) throw notOpen(id);
    return {};
  },
} satisfies Partial<Handlers>;

async function actOnDelivery(
  { bridge: { store }, path, audit }: Call<'POST deliveries/:id/retry'>,
  action: 'retry' | 'dismiss',
): Promise<Record<string, never>> {
  const id = serialNumber(path.id) ?? 0;
  const reason = `delivery ${quote(path.id)} is not a dead letter, or no longer one`;
  const notDead = new HttpError(409, 'conflict', reason);
  if ((await store.outbox.get(id))?.state !== 'dead') throw notDead;
  await audit(action, `delivery/${id}`);
  if (!(await store.outbox[action](id))) throw notDead;
  return {};
}

async function openMessage(store: Store, id: string): Promise<LoggedMessage> {
  const message = await loggedMessage(store, id);
  const { outcome, resolution } = message;
  if (resolution || (outcome !== 'flagged' && outcome !== 'refused')) throw notOpen(message.id);
  return message;
}

function notOpen(id: number): HttpError {
  const reason = `message ${id} needs no attention, or someone has dealt with it`;
  return new HttpError(409, 'conflict', reason);
}
