/** Finds an order, with whatever holds it up or needs a person. */
import type { Party } from '../../../ledger/facts.js';
import { orderKey, summarizeOrder, type OrderStateSummary } from '../../../ledger/summary.js';
import { eachItem } from '../../../store/paging.js';
import type { Store } from '../../../store/store.js';
import type { PartyName } from '../../routes/common.js';
import type { MessageView } from '../../routes/messages.js';
import type { Notice, OrderView, Undelivered } from '../../routes/orders.js';
import type { ConsoleContext } from '../context.js';
import { loadEach } from '../records/load.js';
import { responseOf, versionsBy } from '../records/versions.js';
import { firstOf, orderRow, shorten } from '../views.js';
import { historyOf, type History } from './history.js';
import { patientView } from './patient.js';

const NOTICES_SHOWN = 10;

/** An order, with what its page is built from. */
export interface FoundOrder {
  readonly view: OrderView;
  /** What the ledger knows of it. */
  readonly state: OrderStateSummary;
  readonly history: History;
}

/** The ledger's state of the order that an id now stands for, which after a merge is another. */
export async function orderState(store: Store, id: string): Promise<OrderStateSummary | undefined> {
  const entry = (await store.entries([orderKey(id)])).get(orderKey(id));
  const state = entry && summarizeOrder(entry.value);
  return state && 'into' in state ? orderState(store, state.into) : state;
}

/** The order with this id, or the one that it was merged into. */
export async function findOrder(
  context: ConsoleContext,
  id: string,
): Promise<FoundOrder | undefined> {
  const { store } = context;
  const state = await orderState(store, id);
  const row = state && (await store.orders.get([state.id])).get(state.id);
  if (state === undefined || row === undefined) return undefined;
  const [undelivered, reason, history, patient] = await Promise.all([
    firstUndelivered(context, state.id),
    reasonFor(context, state),
    historyOf(store, state.id),
    patientView(context, row.patientId),
  ]);
  const { items, omitted } = firstOf(history.notices, NOTICES_SHOWN);
  const notices: Notice[] = [];
  for (const message of items) {
    notices.push({ ...message, refusalReason: await refusalReasonIn(context, message, history) });
  }
  const view: OrderView = {
    ...orderRow(row),
    patient,
    placer: nameOf(state.placer),
    filler: nameOf(state.filler),
    fillerNumbers: state.fillerNumbers.map(({ value }) => shorten(value)),
    isTestData: state.isTestData,
    reason,
    undelivered,
    notices: { items: notices, omitted },
    messagesWithWarnings: history.warned,
  };
  return { view, state, history };
}

/** What the response that has the order's status says of it, if anything. */
async function reasonFor(
  context: ConsoleContext,
  state: OrderStateSummary,
): Promise<string | undefined> {
  const { store } = context;
  const mapper = context.mapperFor(store.release);
  const wanted = state.responses
    .filter(({ status }) => status === state.status)
    .flatMap(({ id }) =>
      mapper.roles
        .typesOf('response')
        .map((type) => ({ reference: state.aliases[id] ?? `${type}/${id}` })),
    );
  for await (const { resource } of loadEach(store, wanted)) {
    const { note } = responseOf(mapper, resource);
    if (note) return note;
  }
  return undefined;
}

/**
 * The reason that a filler gave for refusing a change, from the response that its message wrote.
 */
async function refusalReasonIn(
  context: ConsoleContext,
  { id, problems }: MessageView,
  { orderIds }: History,
): Promise<string | undefined> {
  const refusal = problems.find(({ kind }) => kind === 'change-refused');
  if (refusal === undefined) return undefined;
  const { versions } = await versionsBy(context, id, orderIds);
  const reason = versions.find(({ orderStatus }) => orderStatus)?.note;
  return reason && !refusal.reason.includes(reason) ? reason : undefined;
}

/** For each destination, the delivery that holds the order's others back. */
async function firstUndelivered(
  { store, monitor }: ConsoleContext,
  orderId: string,
): Promise<Undelivered[]> {
  const first = new Map<string, Undelivered>();
  for (const state of ['dead', 'waiting'] as const) {
    const filter = { orderId, state, oldestFirst: true };
    for await (const delivery of eachItem((paging) =>
      store.outbox.list({ ...filter, ...paging }),
    )) {
      if (!first.has(delivery.destination)) first.set(delivery.destination, delivery);
    }
  }
  const destinations = first.size > 0 ? await monitor.destinations() : [];
  return Array.from(first.values(), (delivery) => ({
    ...delivery,
    outage: destinations.find(({ name }) => name === delivery.destination)?.cause,
  }));
}

function nameOf(party: Party | undefined): PartyName | undefined {
  if (party === undefined) return undefined;
  const { application, facility } = party;
  return {
    application: application.name || application.universalId,
    facility: facility.name || facility.universalId,
  };
}
