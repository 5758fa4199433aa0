/**
 * One sender: its traffic, its most frequent warnings, its unread fields and its unmapped codes.
 */
import type { Shortened } from '../../routes/common.js';
import type {
  Frequent,
  FrequentField,
  FrequentWarning,
  UnmappedCode,
} from '../../routes/senders.js';
import { call } from '../api.js';
import { h, type Content } from '../dom.js';
import { ago, count, number, senderName } from '../format.js';
import { card, summaryCard, heading, problemText, time, twoLines } from '../parts/basics.js';
import { save } from '../parts/files.js';
import { empty } from '../parts/states.js';
import { omission, rowLink, table, type Column } from '../parts/table.js';
import { rangeTabs, trafficChart } from '../parts/traffic-chart.js';
import { href, type ScreenContext } from '../router.js';

const FREQUENCY_COLUMNS: Column<Frequent>[] = [
  { name: 'Messages', cell: ({ messages }) => number(messages), kind: 'figure' },
  {
    name: 'Newest',
    cell: ({ messageId }) => rowLink(href(`messages/${messageId}`), `Message ${messageId}`),
    kind: 'figure',
  },
];

const WARNING_COLUMNS: Column<FrequentWarning>[] = [
  { name: 'Warning', cell: problemText, kind: 'lead' },
  ...FREQUENCY_COLUMNS,
];

const FIELD_COLUMNS: Column<FrequentField>[] = [
  { name: 'Field', cell: ({ field, name }) => [h('code.place', field), ' ', name], kind: 'lead' },
  ...FREQUENCY_COLUMNS,
];

const CODE_COLUMNS: Column<UnmappedCode>[] = [
  { name: 'Code', cell: ({ code, text }) => twoLines(h('code', code), text), kind: 'lead' },
  { name: 'System', cell: ({ system }) => system },
  { name: 'In', cell: ({ fields }) => fields.join(', ') },
  { name: 'Times', cell: (code) => number(code.count), kind: 'figure' },
];

export async function senderScreen(context: ScreenContext): Promise<Content> {
  const { application, facility, range = '24h' } = context.query;
  const name = { application, facility };
  const page = await call('GET sender', { ...name, range }, { signal: context.signal });
  const { sender, traffic, warnings, unread, codes } = page;
  const from = (messages: number): Content =>
    h('span.minor', `In its latest ${count(messages, 'message')}`);
  const download = h(
    'button',
    { onclick: () => save('local-codes.csv', page.codesCsv) },
    'Download as CSV',
  );
  return [
    h('a.back', { href: href('senders') }, 'Senders'),
    heading(
      senderName(sender),
      undefined,
      h('a.button', { href: href('messages', name) }, 'Its messages'),
    ),
    summaryCard({
      'Last heard': twoLines(time(sender.lastReceivedAt), ago(sender.lastReceivedAt)),
      Messages: number(sender.messages),
    }),
    card('Traffic', trafficChart(traffic, name), rangeTabs(context, range)),
    card('Most frequent warnings', list(WARNING_COLUMNS, warnings, 'No warnings'), from(page.read)),
    h(
      'div.pair',
      card(
        'Unread fields',
        list(FIELD_COLUMNS, unread, 'No field is left unread'),
        from(page.explained),
      ),
      card(
        'Unmapped codes',
        list(CODE_COLUMNS, codes, 'No code lacks a standard one'),
        from(page.explained),
        codes.items.length > 0 && download,
      ),
    ),
  ];
}

function list<Item>(
  columns: Column<Item>[],
  { items, omitted }: Shortened<Item>,
  none: string,
): Content {
  if (items.length === 0) return empty(none, undefined, 'fine');
  return [h('div.scroll', table(columns, items)), omission(omitted, 'rarer one')];
}
