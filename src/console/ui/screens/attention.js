/** Dead letters, and flagged and refused messages: whatever waits for a person. */
import { get } from '../api.js';
import { h } from '../dom.js';
import { count, number, orderNumber } from '../format.js';
import { heading, time, twoLines } from '../parts/basics.js';
import { tabs } from '../parts/filters.js';
import { OPEN_MESSAGE_COLUMNS } from '../parts/message-columns.js';
import { deliveryChip } from '../parts/records.js';
import { deadLetterRemedies, messageRemedies } from '../parts/remedies.js';
import { empty } from '../parts/states.js';
import { pagedTable, rowLink } from '../parts/table.js';
import { href } from '../router.js';

const KINDS = {
  dead: {
    name: 'Dead letters',
    meaning:
      'A destination refused these. Each holds back the later changes to its own orders. Retry sends it again.',
    none: 'No dead letters',
  },
  flagged: {
    name: 'Flagged',
    meaning:
      'These are kept, but something in them was not applied. Retry takes a message in afresh.',
    none: 'No flagged message is open',
  },
  refused: {
    name: 'Refused',
    meaning:
      'Nothing in these was applied. Once a table or a setting is mended, Retry takes a message in afresh.',
    none: 'No refused message is open',
  },
};

const DEAD_LETTER_COLUMNS = [
  {
    name: 'Delivery',
    cell: (letter) => twoLines(h('strong', letter.destination), deliveryChip(letter)),
    kind: 'lead',
  },
  { name: 'About', cell: subjectOf },
  { name: 'Reason', cell: ({ reason }) => h('p.reason', reason), kind: 'prose' },
  {
    name: 'Refused',
    cell: ({ updatedAt, attempts }) => twoLines(time(updatedAt), count(attempts, 'attempt')),
  },
  { name: 'Actions', cell: deadLetterRemedies, kind: 'figure' },
];

const MESSAGE_COLUMNS = [
  ...OPEN_MESSAGE_COLUMNS,
  { name: 'Actions', cell: messageRemedies, kind: 'figure' },
];

export async function attentionScreen({ section, query, signal }) {
  const counts = await get('attention', {}, signal);
  const kinds = Object.keys(KINDS);
  const kind =
    kinds.find((each) => each === query.show) ?? kinds.find((each) => counts[each] > 0) ?? 'dead';
  // Settling the last of one kind must not put another kind's buttons under the pointer.
  history.replaceState(history.state, '', href(section, { ...query, show: kind }));
  const { meaning, none } = KINDS[kind];
  const [columns, path, filter] =
    kind === 'dead'
      ? [DEAD_LETTER_COLUMNS, 'dead-letters', { destination: query.destination }]
      : [MESSAGE_COLUMNS, 'messages', { outcome: kind, unresolved: true }];
  const load = (_cursor) => get(path, { ...filter, _cursor }, signal);
  const choices = kinds.map((each) => [
    each,
    KINDS[each].name,
    counts[each] > 0 && h('span.tally', number(counts[each])),
  ]);
  return [
    heading('Attention', 'What waits for a person.'),
    h(
      'section.card',
      h('header', tabs({ section }, 'show', kind, choices), h('p.minor', meaning)),
      await pagedTable(columns, load, empty(none, undefined, 'fine')),
    ),
  ];
}

function subjectOf({ messageId, orders }) {
  const links = orders.map((order) =>
    h('a', { href: href(`orders/${order.id}`) }, `Order ${orderNumber(order)}`),
  );
  return twoLines(
    rowLink(href(`messages/${messageId}`), `Message ${messageId}`),
    h('span.chips', links),
  );
}
