/** How the bridge is doing. It refreshes itself. */
import type { OrderRow } from '../../routes/orders.js';
import type { DestinationView, Overview, SenderView } from '../../routes/overview.js';
import { call } from '../api.js';
import { fill, h, type Content } from '../dom.js';
import {
  count,
  duration,
  MINUTE,
  moment,
  number,
  orderNumber,
  senderName,
  errorText,
  sum,
} from '../format.js';
import { badge, card, heading, twoLines, type Tone } from '../parts/basics.js';
import { select, tabs } from '../parts/filters.js';
import { empty } from '../parts/states.js';
import { rowLink, table, type Column } from '../parts/table.js';
import { trafficChart } from '../parts/traffic-chart.js';
import { go, href, type Visit } from '../router.js';
import { patientOf, testsOf } from './orders.js';

const REFRESH_MS = 10_000;
const RANGES: Record<string, string> = {
  '1h': '1 hour',
  '6h': '6 hours',
  '24h': '24 hours',
  '7d': '7 days',
  '30d': '30 days',
};
const WAITS: [number, string][] = [
  [15, '15 minutes'],
  [60, '1 hour'],
  [240, '4 hours'],
  [1440, '1 day'],
  [10080, '1 week'],
];

type Choices = Record<'range' | 'quiet' | 'unanswered', string>;
type Shown = Overview & { readonly overdue: OrderRow[] };

export async function overviewScreen(visit: Visit): Promise<Content> {
  const { signal } = visit;
  const { range = '24h', quiet = '60', unanswered = '60' } = visit.query;
  const choices = { range, quiet, unanswered };
  const [body, warning] = [h('div.stack'), h('div')];
  let shownAt = 0;
  let listed: OrderRow[] = [];

  async function refresh(): Promise<void> {
    const overview = await call('GET overview', choices, { signal });
    const overdue = await listOverdue(overview);
    fill(warning);
    const focused = document.activeElement;
    // Drawing afresh would take away what is being clicked, chosen from or stepped through.
    if (body.matches(':active, :has(:is(select, .bars, .row-link):focus)')) return;
    shownAt = overview.now;
    const top = body.querySelector('.scroll')?.scrollTop;
    fill(body, panels({ ...overview, overdue }, visit, choices));
    body.querySelector('.scroll')?.scrollTo({ top });
    if (focused?.isConnected === false && focused.id)
      document.getElementById(focused.id)?.focus({ preventScroll: true });
  }
  /** Listing orders is audited, so it is done again only when they are other orders. */
  async function listOverdue(overview: Overview): Promise<OrderRow[]> {
    const { overdueIds } = overview;
    if (overdueIds.length === 0) return [];
    if (overdueIds.join() === listed.map(({ id }) => id).join()) return listed;
    const filter = { ...overdueFilter(overview, choices), _count: overdueIds.length };
    listed = (await call('POST orders', filter, { signal })).items;
    return listed;
  }
  function showStale(error: unknown): void {
    const text = `${errorText(error)} What is shown is as of ${moment(shownAt)}.`;
    fill(warning, h('p.banner.bad', { role: 'alert' }, text));
  }

  await refresh();
  const timer = setInterval(() => document.hidden || void refresh().catch(showStale), REFRESH_MS);
  signal.addEventListener('abort', () => clearInterval(timer));
  return [heading('Overview'), warning, body];
}

/** A whole minute, as the filter's input shows it. */
function overdueFilter(
  { now }: Overview,
  { unanswered }: Choices,
): { status: string; before: string } {
  const before = Math.floor(now / MINUTE - Number(unanswered)) * MINUTE;
  return { status: 'unanswered', before: new Date(before).toISOString() };
}

function panels(overview: Shown, visit: Visit, choices: Choices): Content {
  const threshold = (label: string, name: keyof Choices): Content =>
    select(label, name, choices[name], WAITS, (value) =>
      go(href('overview', { ...visit.query, [name]: value })),
    );
  return [
    tiles(overview, choices),
    card(
      'Traffic',
      trafficChart(overview.traffic),
      tabs(visit, 'range', choices.range, Object.entries(RANGES)),
    ),
    h(
      'div.pair',
      card('Listeners', listeners(overview)),
      card('Destinations', destinations(overview)),
    ),
    h(
      'div.pair',
      card(
        'Unanswered orders',
        overdueOrders(overview, choices),
        threshold('For over', 'unanswered'),
      ),
      card('Senders', senders(overview), threshold('Quiet after', 'quiet')),
    ),
    h('p.minor', `As of ${moment(overview.now)}. Refreshed every ${REFRESH_MS / 1000} seconds.`),
  ];
}

function tiles(overview: Overview, choices: Choices): Content {
  const { traffic, attention, destinations, unanswered, now } = overview;
  const arrivals = sum(traffic.buckets.flatMap(({ counts }) => Object.values(counts)));
  const backlog = sum(destinations.map((each) => each.backlog));
  const oldestAt = Math.min(...destinations.map((each) => each.oldestAt ?? now), now);
  const isHeldUp = destinations.some(
    ({ state, backlog }) => state !== 'up' && state !== 'idle' && backlog > 0,
  );
  const { dead, flagged, refused } = attention;
  const tile = (name: string, value: number, note: string, tone: Tone, address?: string): Content =>
    h(
      `${address ? 'a' : 'div'}.tile.card.${value > 0 ? tone : 'plain'}`,
      { href: address },
      h('span', name),
      h('strong', number(value)),
      h('span.minor', note),
    );
  return h(
    'div.tiles',
    tile(
      'Messages',
      arrivals,
      `in the last ${RANGES[choices.range]?.replace(/^1 /, '')}`,
      'plain',
      href('messages'),
    ),
    tile(
      'Need attention',
      dead + flagged + refused,
      `${number(dead)} dead, ${number(flagged)} flagged, ${number(refused)} refused`,
      'bad',
      href('attention'),
    ),
    tile(
      'Backlog',
      backlog,
      backlog > 0 ? `oldest waiting ${duration(now - oldestAt)}` : 'nothing is waiting',
      isHeldUp ? 'warn' : 'plain',
    ),
    tile(
      'Unanswered orders',
      unanswered,
      `for over ${new Map(WAITS).get(Number(choices.unanswered)) ?? duration(Number(choices.unanswered) * MINUTE)}`,
      'warn',
      href('orders', overdueFilter(overview, choices)),
    ),
  );
}

function listeners({ listeners, folders }: Overview): Content {
  type Door = { name: string; address: string; state: string; cause?: string; load?: string };
  const doors: Door[] = [
    ...listeners.map(({ name, address, listening, connections }) => ({
      name,
      address: `MLLP ${address}`,
      state: listening ? 'listening' : 'down',
      load: count(connections, 'connection'),
    })),
    ...folders.map(({ folder, waiting, trouble }) => ({
      name: 'Drop folder',
      address: folder,
      state: trouble ? 'failing' : 'watching',
      cause: trouble,
      load: `${count(waiting, 'file')} waiting`,
    })),
    { name: 'http', address: 'POST /v2 and the FHIR API', state: 'listening' },
  ];
  const columns: Column<Door>[] = [
    {
      name: 'Name',
      cell: ({ name, address }) => twoLines(h('strong', name), address),
      kind: 'lead',
    },
    { name: 'State', cell: ({ state, cause }) => twoLines(badge(state), cause) },
    { name: 'Now', cell: ({ load }) => load, kind: 'figure' },
  ];
  return table(columns, doors);
}

function destinations({ destinations, now }: Overview): Content {
  if (destinations.length === 0) {
    return empty(
      'No destinations',
      'Add one with --fhir-target, --placer or --filler.',
      'messages',
    );
  }
  const ago = (at?: number): Content => at && `sent ${duration(now - at)} ago`;
  const dead = ({ name, deadLetters }: DestinationView): Content =>
    deadLetters > 0
      ? h(
          'a.alarm',
          { href: href('attention', { show: 'dead', destination: name }) },
          number(deadLetters),
        )
      : 0;
  const columns: Column<DestinationView>[] = [
    {
      name: 'Name',
      cell: ({ name, address }) => twoLines(h('strong', name), address),
      kind: 'lead',
    },
    {
      name: 'State',
      cell: (each) => twoLines(badge(each.state), each.cause ?? ago(each.lastDeliveredAt)),
    },
    {
      name: 'Backlog',
      cell: ({ backlog, oldestAt }) =>
        twoLines(number(backlog), oldestAt && duration(now - oldestAt)),
      kind: 'figure',
    },
    { name: 'Dead', cell: dead, kind: 'figure' },
  ];
  return table(columns, destinations);
}

function overdueOrders(overview: Shown, choices: Choices): Content {
  const { overdue, unanswered, now } = overview;
  if (overdue.length === 0) return empty('No order has waited that long', undefined, 'fine');
  const columns: Column<OrderRow>[] = [
    {
      name: 'Order',
      cell: (order) =>
        twoLines(rowLink(href(`orders/${order.id}`), orderNumber(order)), testsOf(order)),
      kind: 'lead',
    },
    { name: 'Patient', cell: patientOf },
    { name: 'Waiting', cell: ({ orderedAt }) => duration(now - orderedAt), kind: 'figure' },
  ];
  const all = h(
    'a',
    { href: href('orders', overdueFilter(overview, choices)) },
    `See all ${number(unanswered)}`,
  );
  return [table(columns, overdue), unanswered > overdue.length && h('div.more', all)];
}

function senders({ senders, otherSenders, now }: Overview): Content {
  if (senders.length === 0)
    return empty(
      'Nothing has arrived yet',
      'Try: orderbridge send samples/*.hl7 --to HOST:PORT',
      'messages',
    );
  // A filter cannot ask for a name that is empty.
  const nameOf = ({ application, facility }: SenderView): Content => {
    const name = senderName({ application, facility });
    return application || facility
      ? rowLink(href('messages', { application, facility }), name)
      : name;
  };
  const columns: Column<Overview['senders'][number]>[] = [
    { name: 'Sender', cell: nameOf, kind: 'lead' },
    { name: 'State', cell: ({ isQuiet }) => (isQuiet ? badge('quiet') : badge('active', 'good')) },
    {
      name: 'Last heard',
      cell: ({ lastReceivedAt }) => `${duration(now - lastReceivedAt)} ago`,
      kind: 'figure',
    },
    { name: 'Messages', cell: ({ messages }) => number(messages), kind: 'figure' },
  ];
  return h(
    'div.scroll',
    table(columns, senders),
    otherSenders > 0 && h('div.more.minor', `and ${number(otherSenders)} more`),
  );
}
