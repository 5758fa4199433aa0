/** One logged message: its fields beside its FHIR, and what came of it. */
import type { MessageView } from '../../routes/messages.js';
import { call } from '../api.js';
import { h, type Content } from '../dom.js';
import { doorOf, errorText, number, orderNumber, senderName, size } from '../format.js';
import { card, summaryCard, heading, outcomeBadges, time, twoLines } from '../parts/basics.js';
import { notify } from '../parts/dialogs.js';
import { inspector, verbatim } from '../parts/inspector.js';
import {
  deliveryViews,
  labelledRows,
  replyName,
  replyView,
  verdictView,
  versionChips,
} from '../parts/effects.js';
import { messageActions } from '../parts/actions.js';
import { bytesOf, save } from '../parts/files.js';
import { patientComparison } from '../parts/patient-comparison.js';
import { href, type ScreenContext } from '../router.js';
import { senderHref } from './senders.js';

export async function messageScreen({ id, query, signal }: ScreenContext): Promise<Content> {
  const detail = await call('GET messages/:id', { id, part: query.part }, { signal });
  const { message, orders, replies, versions, verdicts, inspection } = detail;
  const isWrite = message.door === 'fhir';
  const showPart = (part: number): string => (location.hash = href(`messages/${id}`, { part }));
  const orderLinks = orders.map((order) =>
    h('a', { href: href(`orders/${order.id}`) }, orderNumber(order)),
  );
  return [
    h('a.back', { href: href('messages') }, 'Messages'),
    heading(
      [message.type || 'Unreadable message', outcomeBadges(message)],
      [`Message ${message.id}, from `, h('a', { href: senderHref(message) }, senderName(message))],
      messageActions(message),
      h('button', { onclick: () => download(message) }, 'Download'),
    ),
    summaryCard({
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
      Orders:
        orders.length > 0 &&
        h(
          'div.chips',
          orderLinks,
          detail.otherOrders > 0 && `and ${number(detail.otherOrders)} more`,
        ),
    }),
    patientComparison(message, detail.patientComparisons),
    isWrite && 'text' in inspection
      ? writeView(message, inspection.text)
      : inspector(inspection, message.problems, showPart),
    card(
      'What came of it',
      labelledRows({
        [replyName(message)]:
          replies.length > 0
            ? replies.map((reply) => replyView(reply, true))
            : !isWrite && 'None was due.',
        Rules: verdicts.map((verdict) => verdictView(verdict, true)),
        Stored: versions.length > 0 ? versionChips(detail) : 'No resource changed.',
        Deliveries: deliveryViews(detail),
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

async function download({ id }: MessageView): Promise<void> {
  try {
    const { name, base64 } = await call('GET messages/:id/bytes', { id });
    save(name, bytesOf(base64));
  } catch (error) {
    notify('bad', errorText(error));
  }
}
