/** The list of orders, with its search. */
import type { OrderRow } from '../../routes/orders.js';
import { call } from '../api.js';
import { h, type Content } from '../dom.js';
import { ago, orderNumber } from '../format.js';
import { card, heading, orderBadge, outcomeBadges, time, twoLines } from '../parts/basics.js';
import { filterBar, periodInputs, SEARCH, select, textInput } from '../parts/filters.js';
import { OPEN_MESSAGE_COLUMNS } from '../parts/message-columns.js';
import { empty } from '../parts/states.js';
import { pagedTable, rowLink, table, type Column, type PageLoader } from '../parts/table.js';
import { href, type ScreenContext } from '../router.js';

const TESTS_SHOWN = 3;

const COLUMNS: Column<OrderRow>[] = [
  { name: 'Order', cell: numbersOf, kind: 'lead' },
  { name: 'Patient', cell: patientOf },
  { name: 'Tests', cell: testsOf },
  { name: 'Status', cell: ({ status }) => orderBadge(status) },
  { name: 'Ordered', cell: ({ orderedAt }) => twoLines(time(orderedAt), ago(orderedAt)) },
];

const MENTION_COLUMNS = OPEN_MESSAGE_COLUMNS.toSpliced(2, 0, {
  name: 'Outcome',
  cell: outcomeBadges,
});

export async function ordersScreen(context: ScreenContext): Promise<Content> {
  const { query, search, bridge, signal } = context;
  const { status, patient, since, before } = query;
  const filter = { text: search, status, patient, since, before };
  const load: PageLoader<OrderRow> = (_cursor) =>
    call('POST orders', { ...filter, _cursor }, { signal });
  const nothing = Object.values(filter).some(Boolean)
    ? empty('No order matches', [
        'A number must be whole; the start of a name is enough. If nothing arrived, the ',
        h('a', { href: href('overview') }, 'overview'),
        ' shows which senders have gone quiet.',
      ])
    : empty(
        'No orders yet',
        'An order is listed as soon as its first message is stored.',
        'orders',
      );
  const [mentions, list] = await Promise.all([
    search && mentionsOf(search, signal),
    pagedTable(COLUMNS, load, nothing),
  ]);
  return [
    heading('Orders', patient ? 'Of one patient, newest first.' : 'Newest first.'),
    filterBar(
      context,
      textInput('Number or patient', SEARCH, search, {
        type: 'search',
        placeholder: 'Order number, record number or name',
      }),
      select('Status', 'status', status, [['', 'Any'], 'unanswered', ...bridge.orderStatuses]),
      periodInputs(query),
    ),
    mentions,
    h('div.card', list),
  ];
}

/** The messages that match a search and were not applied: the order may be in one of them. */
async function mentionsOf(text: string, signal: AbortSignal): Promise<Content> {
  const { items, isPartial } = await call('POST mentions', { text }, { signal });
  const all = h('a', { href: href('attention') }, 'All that needs attention');
  const limit =
    'Not every open message could be searched in full or listed here, so others may match too.';
  if (items.length === 0) return isPartial && h('p.minor', limit, ' ', all);
  const list = [table(MENTION_COLUMNS, items), isPartial && h('p.minor.omission', limit)];
  return card('Refused or flagged messages that match', list, all);
}

function numbersOf(order: OrderRow): Content {
  const filler = order.placerNumber && order.fillerNumber && `Filler ${order.fillerNumber}`;
  return twoLines(rowLink(href(`orders/${order.id}`), orderNumber(order)), filler);
}

export function patientOf({ patientName, patientIdentifier }: OrderRow): Content {
  return twoLines(patientName || h('span.minor', 'Not named'), patientIdentifier);
}

export function testsOf({ tests }: OrderRow): string {
  const others = tests.length - TESTS_SHOWN;
  return tests.slice(0, TESTS_SHOWN).join(', ') + (others > 0 ? ` and ${others} more` : '');
}
