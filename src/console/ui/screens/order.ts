/** One order, as the story of its messages. */
import type { MessageView, ResultView, VersionView } from '../../routes/messages.js';
import type { OrderEvent, OrderPage, OrderView, Undelivered } from '../../routes/orders.js';
import { call } from '../api.js';
import { h, type Content } from '../dom.js';
import { ago, doorOf, orderNumber, senderName } from '../format.js';
import {
  badge,
  banner,
  facts,
  heading,
  orderBadge,
  orderTone,
  outcomeBadges,
  problemText,
  time,
  toneOf,
  twoLines,
  type Tone,
} from '../parts/basics.js';
import {
  deliveryView,
  record,
  replyName,
  replyView,
  versionChip,
  versionChips,
} from '../parts/effects.js';
import { deliveryActions } from '../parts/actions.js';
import { empty } from '../parts/states.js';
import { moreButton, rowLink, table, type Column } from '../parts/table.js';
import { href, type Visit } from '../router.js';
import { testsOf } from './orders.js';

/** A longer value is a text, and goes below its row. */
const LONGEST_IN_A_CELL = 80;
/** The statuses that the ward would take for a lost order. */
const STOPS: Record<string, [Tone, string]> = {
  review: ['warn', 'Held for review.'],
  rejected: ['bad', 'Rejected.'],
  error: ['bad', 'In error.'],
};

type ResultVersion = VersionView & { readonly result: ResultView };

const RESULT_COLUMNS: Column<ResultVersion>[] = [
  { name: 'Test', cell: ({ result }) => result.name || h('span.minor', 'Not named'), kind: 'lead' },
  {
    name: 'Value',
    cell: ({ result }) =>
      h(
        'span.badges',
        isText(result) ? h('span.minor', 'Text, below') : h('strong.value', result.value),
        flagOf(result),
      ),
  },
  { name: 'Range', cell: ({ result }) => result.range },
  {
    name: 'Status',
    cell: ({ status, isSuperseded }) =>
      h('span.badges', status && badge(status), isSuperseded && badge('superseded')),
  },
  { name: 'Version', cell: (version) => versionChip(version, 'FHIR'), kind: 'figure' },
];

export async function orderScreen({ id, signal }: Visit): Promise<Content> {
  const load = (_cursor?: string): Promise<OrderPage> =>
    call('GET orders/:id', { id, _cursor }, { signal });
  const { order, items, next } = await load();
  const timeline = h('ol.timeline', { 'aria-label': 'Timeline' }, items.map(eventView));
  const patient = [order.patientName, order.patientIdentifier].filter(Boolean).join(' · ');
  const title =
    order.placerNumber || order.fillerNumber
      ? `Order ${orderNumber(order)}`
      : 'Order with no number';
  const ofPatient = href('orders', { patient: order.patientId });
  return [
    h('a.back', { href: href('orders') }, 'Orders'),
    heading([title, orderBadge(order.status)], testsOf(order)),
    order.id !== id && h('p.banner.busy', 'The order in this link was merged into the one below.'),
    holdups(order),
    facts({
      Patient:
        order.patientId &&
        h('a', { href: ofPatient, title: 'All orders of this patient' }, patient || 'Not named'),
      Ordered: twoLines(time(order.orderedAt), ago(order.orderedAt)),
      Placer: order.placer && twoLines(senderName(order.placer), order.placerNumber),
      Filler: order.filler && twoLines(senderName(order.filler), order.fillerNumber),
      'FHIR id': h('code', order.id),
    }),
    items.length > 0
      ? timeline
      : empty('Its messages have been pruned from the log', undefined, 'messages'),
    moreButton(next, load, (more) => timeline.append(...more.map(eventView))),
  ];
}

/** Says where the order is, if it is stuck. */
function holdups({ undelivered, answered, filler, status, reason }: OrderView): Content {
  const from = filler && (filler.application || filler.facility) ? senderName(filler) : 'a filler';
  return [
    undelivered.map(deliveryBanner),
    STOPS[status]
      ? banner(...STOPS[status], reason || 'No reason was given.')
      : !answered && banner('busy', `No answer from ${from} yet.`, 'The bridge has the order.'),
  ];
}

function deliveryBanner(delivery: Undelivered): Content {
  const { destination, state, createdAt, reason, outage } = delivery;
  if (state === 'dead')
    return banner('bad', `Refused by ${destination}.`, reason, deliveryActions(delivery));
  return banner(
    'warn',
    `Waiting to go to ${destination}.`,
    [
      `Queued ${ago(createdAt) || 'just now'}.`,
      reason ? ` Last attempt: ${reason}` : outage && ` The destination is down: ${outage}`,
    ],
    deliveryActions(delivery),
  );
}

function eventView(event: OrderEvent): HTMLElement {
  const { message, replies, versions, hasMoreVersions, deliveries } = event;
  const results = versions.filter((version): version is ResultVersion => 'result' in version);
  const others = versions.filter((version) => !version.result);
  const responses = others.filter((version) => version.orderStatus);
  // Those that come with an order answer its questions, and are no results.
  const isReport = others.some(({ type }) => type === 'DiagnosticReport');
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
      record({
        'Order status': responses.map(({ orderStatus = '', note }) =>
          h('div.badges', orderBadge(orderStatus), note),
        ),
        [isReport ? 'Results' : 'Observations']:
          results.length > 0 && table(RESULT_COLUMNS, results, textsOf),
        Warnings: problemsOf(message),
        [replyName(message)]: replies.map((reply) => replyView(reply)),
        Versions:
          others.length > 0 || hasMoreVersions
            ? versionChips({ versions: others, hasMoreVersions })
            : results.length === 0 && h('span.minor', 'Nothing changed'),
        Deliveries: deliveries.map(deliveryView),
      }),
    ),
  );
}

/** Trouble first, else the status that the message left. */
function eventTone({ message, deliveries }: OrderEvent, status = ''): Tone {
  if (deliveries.some(({ state }) => state === 'dead')) return 'bad';
  return message.outcome === 'accepted' ? orderTone(status) : toneOf(message.outcome);
}

function problemsOf({ problems, problemCount }: MessageView): Content {
  const lines = problems.map((problem) => h('p.reason', problemText(problem)));
  const others = problemCount - lines.length;
  return others > 0 ? [...lines, h('p.minor', `and ${others} more`)] : lines;
}

function isText({ value }: ResultView): boolean {
  return value.length > LONGEST_IN_A_CELL;
}

function textsOf({ result, note }: ResultVersion): Content {
  const texts = [isText(result) && h('p.value', result.value), note && h('p.value.minor', note)];
  return texts.some(Boolean) && texts;
}

function flagOf({ flag }: ResultView): Content {
  return flag && flag !== 'N' && badge(flag, 'warn');
}
