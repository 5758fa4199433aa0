/** The tables of the overview. */
import type { OrderRow } from '../../routes/orders.js';
import type { DestinationView, Overview, ReloadView } from '../../routes/overview.js';
import { h, type Content } from '../dom.js';
import { count, duration, moment, number, orderNumber } from '../format.js';
import { badge, card, time, twoLines } from '../parts/basics.js';
import { empty } from '../parts/states.js';
import { rowLink, table, type Column } from '../parts/table.js';
import { href } from '../router.js';
import { patientOf, testsOf } from '../screens/orders.js';
import { senderColumns } from '../screens/senders.js';
import { overdueFilter, type Choices } from './tiles.js';

export function listeners({ listeners, folders }: Overview): Content {
  type Input = { name: string; address: string; state: string; cause?: string; load?: string };
  const inputs: Input[] = [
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
  const columns: Column<Input>[] = [
    {
      name: 'Name',
      cell: ({ name, address }) => twoLines(h('strong', name), address),
      kind: 'lead',
    },
    { name: 'State', cell: ({ state, cause }) => twoLines(badge(state), cause) },
    { name: 'Now', cell: ({ load }) => load, kind: 'figure' },
  ];
  return table(columns, inputs);
}

export function destinations({ destinations, now }: Overview): Content {
  if (destinations.length === 0) {
    return empty(
      'No destinations',
      'Add one with --fhir-target, --placer or --filler.',
      'messages',
    );
  }
  const stateNote = ({ cause, downSince, lastDeliveredAt }: DestinationView): Content =>
    downSince === undefined
      ? lastDeliveredAt && `sent ${duration(now - lastDeliveredAt)} ago`
      : [h('div', `since ${moment(downSince)}`), cause];
  const link = (show: string, destination: string, total = 0): Content =>
    total > 0 ? h('a.alarm', { href: href('attention', { show, destination }) }, number(total)) : 0;
  const columns: Column<DestinationView>[] = [
    {
      name: 'Name',
      cell: ({ name, address }) => twoLines(h('strong', name), address),
      kind: 'lead',
    },
    {
      name: 'State',
      cell: (each) => twoLines(badge(each.state), stateNote(each)),
    },
    {
      name: 'Backlog',
      cell: ({ backlog, oldestAt }) =>
        twoLines(number(backlog), oldestAt && duration(now - oldestAt)),
      kind: 'figure',
    },
    {
      name: 'Failing',
      cell: ({ name, failing }) => link('failing', name, failing),
      kind: 'figure',
    },
    {
      name: 'Dead',
      cell: ({ name, deadLetters }) => link('dead', name, deadLetters),
      kind: 'figure',
    },
  ];
  return table(columns, destinations);
}

export function overdueOrders(overview: Overview, overdue: OrderRow[], choices: Choices): Content {
  const { unanswered, now } = overview;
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

export function senders({ senders, otherSenders, now }: Overview): Content {
  if (senders.length === 0) {
    return empty(
      'Nothing has arrived yet',
      'Try: orderbridge send samples/*.hl7 --to HOST:PORT',
      'messages',
    );
  }
  const all = h('a', { href: href('senders') }, `See all ${number(senders.length + otherSenders)}`);
  const state: Column<Overview['senders'][number]> = {
    name: 'State',
    cell: ({ isQuiet }) => (isQuiet ? badge('quiet') : badge('active', 'good')),
  };
  const columns: (typeof state)[] = senderColumns(now);
  return [table(columns.toSpliced(1, 0, state), senders), otherSenders > 0 && h('div.more', all)];
}

export function reloads({ reloads }: Overview): Content {
  const columns: Column<ReloadView>[] = [
    { name: 'Time', cell: ({ at }) => time(at), kind: 'lead' },
    {
      name: 'Outcome',
      cell: ({ fault }) => (fault ? badge('failed', 'bad') : badge('applied', 'good')),
    },
    { name: 'Fault', cell: ({ fault }) => fault && h('p.reason', fault), kind: 'prose' },
  ];
  const note = h('span.minor', 'The latest on this node since it started');
  return reloads.length > 0 && card('Reloads', table(columns, reloads), note);
}
