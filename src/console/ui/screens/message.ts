/** One logged message: its fields beside its FHIR, and what came of it. */
import type { MessageView } from '../../routes/messages.js';
import { call, request } from '../api.js';
import { h, type Content } from '../dom.js';
import { doorOf, errorText, orderNumber, senderName, size } from '../format.js';
import { card, facts, heading, outcomeBadges, time, twoLines } from '../parts/basics.js';
import { notify } from '../parts/dialogs.js';
import { inspector, verbatim } from '../parts/inspector.js';
import { deliveryView, record, replyName, replyView, versionChips } from '../parts/effects.js';
import { messageActions } from '../parts/actions.js';
import { href, type Visit } from '../router.js';

export async function messageScreen({ id, query, signal }: Visit): Promise<Content> {
  const detail = await call('GET messages/:id', { id, part: query.part }, { signal });
  const { message, orders, replies, versions, deliveries, inspection } = detail;
  const isWrite = message.door === 'fhir';
  const showPart = (part: number): string => (location.hash = href(`messages/${id}`, { part }));
  const orderLinks = orders.map((order) =>
    h('a', { href: href(`orders/${order.id}`) }, orderNumber(order)),
  );
  return [
    h('a.back', { href: href('messages') }, 'Messages'),
    heading(
      [message.type || 'Unreadable message', outcomeBadges(message)],
      `Message ${message.id}, from ${senderName(message)}`,
      messageActions(message),
      h('button', { onclick: () => download(message) }, 'Download'),
    ),
    facts({
      Received: time(message.receivedAt),
      Through: twoLines(
        doorOf(message),
        message.retryOf
          ? h(
              'a',
              { href: href(`messages/${message.retryOf}`) },
              `Retry of message ${message.retryOf}`,
            )
          : message.peer,
      ),
      'Control id': !isWrite && message.controlId,
      Size: twoLines(size(message.size), message.charset),
      Orders: orders.length > 0 && h('div.chips', orderLinks),
    }),
    isWrite && 'text' in inspection
      ? writeView(message, inspection.text)
      : inspector(inspection, message.problems, showPart),
    card(
      'What came of it',
      record({
        [replyName(message)]:
          replies.length > 0
            ? replies.map((reply) => replyView(reply, true))
            : !isWrite && 'None was due.',
        Stored: versions.length > 0 ? versionChips(detail) : 'No resource changed.',
        Deliveries: deliveries.map(deliveryView),
      }),
    ),
  ];
}

function writeView({ outcome, problems }: MessageView, text: string): Content {
  const note = 'A transaction that puts each resource at the id that it got';
  return outcome === 'refused'
    ? verbatim('As received', '', text, problems)
    : verbatim('As logged', note, text, problems);
}

/** Saves the message's bytes. They are fetched first, since a link could not carry the token. */
async function download({ id }: MessageView): Promise<void> {
  try {
    const bytes = await (await request(`messages/${id}/raw`)).blob();
    const address = URL.createObjectURL(bytes);
    const extension = /hl7|json/.exec(bytes.type)?.[0] ?? 'txt';
    h('a', { href: address, download: `message-${id}.${extension}` }).click();
    URL.revokeObjectURL(address);
  } catch (error) {
    notify('bad', errorText(error));
  }
}
