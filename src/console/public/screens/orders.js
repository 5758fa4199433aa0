import { post } from '../api.js';
import { h } from '../dom.js';
import { orderNumber } from '../format.js';
import { heading, orderBadge, time, twoLines } from '../parts/basics.js';
import { filterBar, periodInputs, SEARCH, select, textInput } from '../parts/filters.js';
import { empty } from '../parts/states.js';
import { pagedTable, rowLink } from '../parts/table.js';
import { href } from '../router.js';

const TESTS_SHOWN = 3;

const COLUMNS = [
  { name: 'Order', cell: numbersOf, kind: 'lead' },
  { name: 'Patient', cell: patientOf },
  { name: 'Tests', cell: testsOf },
  { name: 'Status', cell: ({ status }) => orderBadge(status) },
  { name: 'Ordered', cell: ({ orderedAt }) => time(orderedAt) },
];

export async function ordersScreen(place) {
  const { query, search, bridge, signal } = place;
  const { status, patient, since, before } = query;
  const filter = { text: search, status, patient, since, before };
  const load = (_cursor) => post('orders', { ...filter, _cursor }, signal);
  const nothing = Object.values(filter).some(Boolean)
    ? empty('No order matches', [
        'A number must be whole; the start of a name is enough. If the message was refused, there is no order: look under ',
        h('a', { href: href('attention') }, 'Attention'),
        '.',
      ])
    : empty(
        'No orders yet',
        'An order is listed as soon as its first message is stored.',
        'orders',
      );
  return [
    heading('Orders', patient ? 'Of one patient, newest first.' : 'Newest first.'),
    filterBar(
      place,
      textInput('Number or patient', SEARCH, search, {
        type: 'search',
        placeholder: 'Order number, record number or name',
      }),
      select('Status', 'status', status, [['', 'Any'], 'unanswered', ...bridge.orderStatuses]),
      periodInputs(query),
    ),
    h('div.card', await pagedTable(COLUMNS, load, nothing)),
  ];
}

function numbersOf(order) {
  const filler = order.placerNumber && order.fillerNumber && `Filler ${order.fillerNumber}`;
  return twoLines(rowLink(href(`orders/${order.id}`), orderNumber(order)), filler);
}

export function patientOf({ patientName, patientIdentifier }) {
  return twoLines(patientName || h('span.minor', 'Not named'), patientIdentifier);
}

export function testsOf({ tests }) {
  const others = tests.length - TESTS_SHOWN;
  return tests.slice(0, TESTS_SHOWN).join(', ') + (others > 0 ? ` and ${others} more` : '');
}
