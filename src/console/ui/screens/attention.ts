/** Dead letters, and flagged and refused messages: whatever waits for a person. */
import type { AttentionCounts, DeadLetter } from '../../routes/attention.js';
import type { MessageView } from '../../routes/messages.js';
import { call } from '../api.js';
import { h, type Content } from '../dom.js';
import { count, number, orderNumber } from '../format.js';
import { heading, time, twoLines } from '../parts/basics.js';
import { tabs } from '../parts/filters.js';
import { OPEN_MESSAGE_COLUMNS } from '../parts/message-columns.js';
import { deliveryChip } from '../parts/effects.js';
import { deliveryActions, messageActions } from '../parts/actions.js';
import { empty } from '../parts/states.js';
import { pagedTable, rowLink, type Column } from '../parts/table.js';
import { href, type Visit } from '../router.js';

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

const DEAD_LETTER_COLUMNS: Column<DeadLetter>[] = [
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
  { name: 'Actions', cell: deliveryActions, kind: 'figure' },
];

const MESSAGE_COLUMNS: Column<MessageView>[] = [
  ...OPEN_MESSAGE_COLUMNS,
  { name: 'Actions', cell: messageActions, kind: 'figure' },
];

export async function attentionScreen({ section, query, signal }: Visit): Promise<Content> {
  const counts = await call('GET attention', {}, { signal });
  const kinds = Object.keys(KINDS) as (keyof AttentionCounts)[];
  const kind =
    kinds.find((each) => each === query.show) ?? kinds.find((each) => counts[each] > 0) ?? 'dead';
  // Settling the last of one kind must not put another kind's buttons under the pointer.
  history.replaceState(history.state, '', href(section, { ...query, show: kind }));
  const { meaning, none } = KINDS[kind];
  const nothing = empty(none, undefined, 'fine');
  const { destination } = query;
  const list =
    kind === 'dead'
      ? pagedTable(
          DEAD_LETTER_COLUMNS,
          (_cursor) => call('GET dead-letters', { destination, _cursor }, { signal }),
          nothing,
        )
      : pagedTable(
          MESSAGE_COLUMNS,
          (_cursor) =>
            call('GET messages', { outcome: kind, unresolved: true, _cursor }, { signal }),
          nothing,
        );
  const choices = kinds.map(
    (each) =>
      [each, KINDS[each].name, counts[each] > 0 && h('span.tally', number(counts[each]))] as const,
  );
  return [
    heading('Attention', 'What waits for a person.'),
    h(
      'section.card',
      h('header', tabs({ section, query: {} }, 'show', kind, choices), h('p.minor', meaning)),
      await list,
    ),
  ];
}

function subjectOf({ messageId, orders }: DeadLetter): Content {
  const links = orders.map((order) =>
    h('a', { href: href(`orders/${order.id}`) }, `Order ${orderNumber(order)}`),
  );
  return twoLines(
    rowLink(href(`messages/${messageId}`), `Message ${messageId}`),
    h('span.chips', links),
  );
}
