/** What decision support rules have said of orders, and what those in shadow would have done. */
import type { ScreenedMessage } from '../../routes/messages.js';
import { call } from '../api.js';
import { h, type Content } from '../dom.js';
import { senderName } from '../format.js';
import { heading, time, twoLines } from '../parts/basics.js';
import { verdictView } from '../parts/effects.js';
import { MESSAGE_COLUMN } from '../parts/message-columns.js';
import { empty } from '../parts/states.js';
import { omission, pagedTable, type Column } from '../parts/table.js';
import type { ScreenContext } from '../router.js';

const COLUMNS: Column<ScreenedMessage>[] = [
  MESSAGE_COLUMN,
  { name: 'Received', cell: (message) => twoLines(time(message.receivedAt), senderName(message)) },
  {
    name: 'Verdicts',
    cell: ({ verdicts }) => [
      verdicts.items.map((verdict) => verdictView(verdict, true)),
      omission(verdicts.omitted, 'more verdict'),
    ],
  },
];

export async function rulesScreen({ signal }: ScreenContext): Promise<Content> {
  const list = await pagedTable(
    COLUMNS,
    (_cursor) => call('GET verdicts', { _cursor }, { signal }),
    empty('No rule has objected to an order', undefined, 'fine'),
  );
  return [
    heading(
      'Rules',
      'Verdicts, newest first. A draft or experimental rule runs in shadow: its verdict is logged and not applied.',
    ),
    h('div.card', list),
  ];
}
