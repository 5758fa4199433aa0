/** The console's routes that find and show messages, and the workbench's. */
import { openMessagesMentioning } from '../../console/api/mentions.js';
import { messageDetail } from '../../console/api/message.js';
import { messageView, readableText } from '../../console/api/views.js';
import { tryMessage } from '../../console/api/workbench.js';
import { RELEASES } from '../../fhir/resource.js';
import { notFound } from '../fhir/stored.js';
import { loggedMessage } from '../messages.js';
import { serialNumber } from '../query.js';
import type { Handlers } from './handler.js';
import { listingOf } from './parameters.js';

const OUTCOMES = ['accepted', 'flagged', 'duplicate', 'skipped', 'refused'] as const;

export const messageHandlers = {
  async 'GET messages'({ bridge, parameters, audit }) {
    const { items, next } = await bridge.store.log.list({
      application: parameters.text('application'),
      facility: parameters.text('facility'),
      type: typeAsLogged(parameters.text('type')),
      outcome: parameters.oneOf('outcome', OUTCOMES),
      controlId: parameters.text('controlId'),
      unresolved: parameters.text('unresolved') === 'true',
      ...listingOf(parameters),
    });
    await audit('search', parameters.target('messages'));
    return { items: items.map((message) => messageView(message, 1)), next };
  },

  async 'POST mentions'({ bridge, parameters, audit }) {
    const items = await openMessagesMentioning(bridge.store, parameters.text('text') ?? '');
    if (items.length > 0) await audit('search', parameters.target('messages'));
    return { items };
  },

  async 'GET messages/:id'({ bridge, path, parameters, audit }) {
    const part = parameters.number('part') ?? 1;
    const message = await loggedMessage(bridge.store, path.id);
    await audit('read', `message/${message.id}`);
    return messageDetail(bridge, message, part);
  },

  async 'GET deliveries/:id'({ bridge, path, audit }) {
    const delivery = await bridge.store.outbox.get(serialNumber(path.id) ?? 0);
    if (delivery === undefined) throw notFound('delivery', path.id);
    await audit('read', `delivery/${delivery.id}`);
    return { text: readableText(delivery.payload) };
  },

  'POST workbench'({ bridge, request: { body }, parameters }) {
    const release = parameters.oneOf('release', RELEASES) ?? bridge.store.release;
    const bytes = body instanceof Uint8Array ? body : Buffer.of();
    return tryMessage(bridge, bytes, release, parameters.number('part') ?? 1);
  },
} satisfies Partial<Handlers>;

/** The log has a v2 type in capitals, but not that of a FHIR write: `PUT Task`, `transaction`. */
function typeAsLogged(type: string | undefined): string | undefined {
  return type !== undefined && /^\w{3}(\^|$)/.test(type) ? type.toUpperCase() : type;
}
