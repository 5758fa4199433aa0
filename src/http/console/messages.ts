/** The console's routes that find and show messages, and the workbench's. */
import { verdictsOf } from '../../console/api/effects.js';
import { openMessagesMentioning } from '../../console/api/mentions.js';
import { messageDetail, messageFile } from '../../console/api/message.js';
import { firstOf, messageView, readableText } from '../../console/api/views.js';
import { tryMessage } from '../../console/api/workbench.js';
import { RELEASES } from '../../fhir/resource.js';
import { numberSubject } from '../../pipeline/audit-messages.js';
import type { LoggedMessage, MessageSummary } from '../../store/store.js';
import { notFound } from '../fhir/stored.js';
import { loggedMessage, subjectsOfMessage } from '../messages.js';
import { serialNumber } from '../query.js';
import type { RouteCall, Handlers } from './handler.js';
import { listingOf } from './parameters.js';

const OUTCOMES = ['accepted', 'flagged', 'duplicate', 'skipped', 'refused'] as const;
const VERDICTS_A_MESSAGE = 5;

export const messageHandlers = {
  async 'GET messages'({ bridge, parameters, audit }) {
    const { items, next } = await bridge.store.log.list({
      application: parameters.text('application'),
      facility: parameters.text('facility'),
      type: typeAsLogged(parameters.text('type')),
      outcome: parameters.oneOf('outcome', OUTCOMES),
      controlId: parameters.text('controlId'),
      ...listingOf(parameters),
    });
    await audit('search', parameters.target('messages'), orderIdsOf(items));
    return { items: items.map((message) => messageView(message, 1)), next };
  },

  async 'POST mentions'({ bridge, parameters, audit }) {
    const text = parameters.text('text') ?? '';
    const [mentions, found] = await openMessagesMentioning(bridge.store, text);
    const subjects = [numberSubject(text), ...orderIdsOf(found)];
    if (found.length > 0) await audit('search', parameters.target('messages'), subjects);
    return mentions;
  },

  async 'GET messages/:id'(call) {
    const part = call.parameters.number('part') ?? 1;
    return messageDetail(call.bridge, await readMessage(call), part);
  },

  'GET messages/:id/bytes': async (call) => messageFile(await readMessage(call)),

  async 'GET verdicts'({ bridge, parameters, audit }) {
    const filter = { withRuleVerdicts: true, cursor: parameters.text('_cursor') };
    const { items, next } = await bridge.store.log.list(filter);
    await audit('search', 'verdicts', orderIdsOf(items));
    const screened = items.map((message) => ({
      ...messageView(message, 0),
      verdicts: firstOf(verdictsOf(message), VERDICTS_A_MESSAGE),
    }));
    return { items: screened, next };
  },

  async 'GET deliveries/:id'({ bridge, path, audit }) {
    const delivery = await bridge.store.outbox.get(serialNumber(path.id) ?? 0);
    if (delivery === undefined) throw notFound('delivery', path.id);
    await audit('read', `delivery/${delivery.id}`, delivery.orderIds);
    return { text: readableText(delivery.payload) };
  },

  'POST workbench'({ bridge, request: { body }, parameters }) {
    const release = parameters.oneOf('release', RELEASES) ?? bridge.store.release;
    const bytes = body instanceof Uint8Array ? body : Buffer.of();
    return tryMessage(bridge, bytes, release, parameters.number('part') ?? 1);
  },
} satisfies Partial<Handlers>;

/** Reads the message that a path names, and audits the look at it. @throws HttpError 404 */
async function readMessage({
  bridge: { store },
  path,
  audit,
}: Omit<RouteCall<'GET messages/:id'>, 'parameters'>): Promise<LoggedMessage> {
  const message = await loggedMessage(store, path.id);
  await audit('read', `message/${message.id}`, await subjectsOfMessage(store, message));
  return message;
}

function orderIdsOf(messages: readonly MessageSummary[]): string[] {
  return messages.flatMap(({ orderIds }) => orderIds);
}

/** The log has a v2 type in capitals, but not that of a FHIR write: `PUT Task`, `transaction`. */
function typeAsLogged(type: string | undefined): string | undefined {
  return type !== undefined && /^\w{3}(\^|$)/.test(type) ? type.toUpperCase() : type;
}
