/** The log of messages, with its filters. */
import type { PartyName } from '../../routes/common.js';
import type { MessageView } from '../../routes/messages.js';
import { call } from '../api.js';
import { h, type Content } from '../dom.js';
import { doorOf, number, senderName, size } from '../format.js';
import { heading, outcomeBadges, time, twoLines } from '../parts/basics.js';
import { filterBar, periodInputs, select, textInput, type Choice } from '../parts/filters.js';
import { MESSAGE_COLUMN } from '../parts/message-columns.js';
import { empty } from '../parts/states.js';
import { pagedTable, type Column, type PageLoader } from '../parts/table.js';
import { href, type ScreenContext } from '../router.js';

const OUTCOMES: Choice[] = [['', 'Any'], 'accepted', 'flagged', 'refused', 'duplicate', 'skipped'];

const COLUMNS: Column<MessageView>[] = [
  MESSAGE_COLUMN,
  { name: 'Sender', cell: (message) => twoLines(senderName(message), doorOf(message)) },
  { name: 'Outcome', cell: outcomeBadges },
  { name: 'Received', cell: ({ receivedAt }) => time(receivedAt) },
  {
    name: 'Problems',
    cell: ({ problemCount }) => problemCount > 0 && number(problemCount),
    kind: 'figure',
  },
  { name: 'Size', cell: (message) => size(message.size), kind: 'figure' },
];

export async function messagesScreen(context: ScreenContext): Promise<Content> {
  const { query, signal } = context;
  const { application, facility, type, outcome, controlId, since, before } = query;
  const filter = { application, facility, type, outcome, controlId, since, before };
  const load: PageLoader<MessageView> = (_cursor) =>
    call('GET messages', { ...filter, _cursor }, { signal });
  const nothing = Object.values(filter).some(Boolean)
    ? empty(
        'No message matches',
        'A control id must be whole. A type is such as ORU, ORU^R01 or PUT Task.',
      )
    : empty(
        'No messages yet',
        'Whatever arrives is listed here, refused messages too.',
        'messages',
      );
  const [senders, list] = await Promise.all([
    call('GET senders', {}, { signal }),
    pagedTable(COLUMNS, load, nothing),
  ]);
  const named = (part: keyof PartyName): Choice[] => {
    const names = new Set(
      [query[part] ?? '', ...senders.items.map((sender) => sender[part])].filter(Boolean),
    );
    return [['', 'Any'], ...[...names].sort().map((name): Choice => [name, name])];
  };
  return [
    heading('Messages', 'Everything that has arrived, newest first.'),
    filterBar(
      context,
      select('Application', 'application', application, named('application')),
      select('Facility', 'facility', facility, named('facility')),
      textInput('Type', 'type', type, { placeholder: 'ORU^R01' }),
      select('Outcome', 'outcome', outcome, OUTCOMES),
      textInput('Control id', 'controlId', controlId, { placeholder: 'MSH-10' }),
      periodInputs(query),
    ),
    senders.next &&
      h(
        'p.minor',
        'The filters offer only the busiest senders. The others are under ',
        h('a', { href: href('senders') }, 'Senders'),
        '.',
      ),
    h('div.card', list),
  ];
}
