/** An order's messages, oldest first, each with its effects on the order. */
import type { Page } from '../../routes/common.js';
import type { MessageView, VersionView } from '../../routes/messages.js';
import type { OrderEvent } from '../../routes/orders.js';
import type { ResultView } from '../../routes/records.js';
import { append, h, type Content } from '../dom.js';
import { doorOf, senderName } from '../format.js';
import {
  badge,
  orderBadge,
  orderTone,
  outcomeBadges,
  problemText,
  time,
  toneOf,
  type Tone,
} from '../parts/basics.js';
import {
  deliveryViews,
  labelledRows,
  replyName,
  replyView,
  verdictView,
  versionChip,
  versionChips,
} from '../parts/effects.js';
import { empty } from '../parts/states.js';
import { moreButton, rowLink, table, type Column, type PageLoader } from '../parts/table.js';
import { href } from '../router.js';
import { RESULT_COLUMNS, resultTexts } from './results.js';

type ResultVersion = VersionView & { readonly result: ResultView };

const COLUMNS: Column<ResultVersion>[] = [
  ...RESULT_COLUMNS,
  {
    name: 'Status',
    cell: ({ status, isSuperseded }) =>
      h('span.badges', status && badge(status), isSuperseded && badge('superseded')),
  },
  { name: 'Version', cell: (version) => versionChip(version, 'FHIR'), kind: 'figure' },
];

export function timelineView(
  { items, next }: Page<OrderEvent>,
  load: PageLoader<OrderEvent>,
): Content {
  const list = h('ol.timeline', { 'aria-label': 'Timeline' }, items.map(eventView));
  return [
    h('h2.section-title', 'Messages, oldest first'),
    items.length > 0
      ? list
      : empty('Its messages have been pruned from the log', undefined, 'messages'),
    moreButton(next, load, (more) => append(list, more.map(eventView)), 'Show later messages'),
  ];
}

function eventView(event: OrderEvent): HTMLElement {
  const { message, replies, versions, hasMoreVersions, verdicts } = event;
  const results = versions.filter((version): version is ResultVersion => 'result' in version);
  const others = versions.filter((version) => !version.result);
  const responses = others.filter((version) => version.orderStatus);
  // Observations that come with no report answer the order's questions, and are not results.
  const isReport = others.some((version) => version.isReport);
  return h(
    `li.${eventTone(event, responses[0]?.orderStatus)}`,
    h('div.when', time(message.receivedAt)),
    h(
      'article.card',
      h(
        'header',
        h(
          'h2',
          rowLink(href(`messages/${message.id}`), message.type || 'Message'),
          h('span.minor', ` from ${senderName(message)}`),
        ),
        message.outcome !== 'accepted' && outcomeBadges(message),
        h('span.minor', `${doorOf(message)} · Message ${message.id}`),
      ),
      labelledRows({
        'Order status': responses.map(({ orderStatus = '', note }) =>
          h('div.badges', orderBadge(orderStatus), note),
        ),
        [isReport ? 'Results' : 'Observations']:
          results.length > 0 && table(COLUMNS, results, textsOf),
        Rules: verdicts.map((verdict) => verdictView(verdict)),
        Warnings: problemsOf(message),
        [replyName(message)]: replies.map((reply) => replyView(reply)),
        Versions:
          others.length > 0 || hasMoreVersions
            ? versionChips({ versions: others, hasMoreVersions })
            : results.length === 0 && h('span.minor', 'Nothing changed'),
        Deliveries: deliveryViews(event),
      }),
    ),
  );
}

/** The colour of a message's dot: that of a failure, else of the status that the message gave. */
function eventTone({ message, deliveries }: OrderEvent, status = ''): Tone {
  if (deliveries.some(({ state }) => state === 'dead')) return 'bad';
  return message.outcome === 'accepted' ? orderTone(status) : toneOf(message.outcome);
}

function problemsOf({ problems, problemCount }: MessageView): Content {
  const lines = problems.map((problem) => h('p.reason', problemText(problem)));
  const others = problemCount - lines.length;
  return others > 0 ? [...lines, h('p.minor', `and ${others} more`)] : lines;
}

function textsOf({ result, note }: ResultVersion): Content {
  const texts = resultTexts(result, [note]);
  return texts.length > 0 && texts;
}
