/** Works out all that a message changes. It only reads: committing is up to the caller. */
import { setImmediate as letOthersRun } from 'node:timers/promises';
import type { IdentifiedResource } from '../../fhir/resource.js';
import type { Mapper, Reading } from '../../mapping/mapper.js';
import type { MessageFacts } from '../../orders/facts.js';
import { ownerOf } from '../../orders/ids.js';
import { keysWanted, place, type Decision } from '../../orders/ledger.js';
import type { Draft } from '../../orders/placement.js';
import { orderKey } from '../../orders/summary.js';
import type { Entry, OrderSummary, Store } from '../../store/store.js';
import { foldMergedOrders } from './merged-orders.js';
import { changedSummary } from './summaries.js';
import { Workspace, type Named, type OrderWrite } from './workspace.js';

/** Drafts made between two chances for other messages to run: a few milliseconds of work. */
const DRAFTS_AT_A_TIME = 200;
const ORDER_PREFIX = orderKey('');

export interface Ledger {
  readonly store: Store;
  readonly mapper: Mapper;
}

/** A message of any kind, as the ledger needs it. */
export type Statement = Pick<Reading, 'facts' | 'drafts'>;

export interface Applied {
  readonly decision: Decision;
  /** The orders that it changes. */
  readonly orderIds: readonly string[];
  /** These three go into a commit as they are. */
  readonly entries: readonly Entry[];
  readonly resources: readonly OrderWrite[];
  readonly orders: readonly OrderSummary[];
  /** The resources that the message states, changed or not. */
  readonly stated: readonly Named[];
  /** One of the resources that it touches, as it leaves it. */
  resource(id: string): IdentifiedResource | undefined;
}

/** The ledger's entries about one message. */
interface Fetched {
  readonly values: Map<string, string | undefined>;
  readonly versions: Map<string, number>;
}

/** `now` dates an order whose message gives no time. */
export async function applyToLedger(
  { store, mapper }: Ledger,
  statement: Statement,
  now: number,
): Promise<Applied> {
  const { facts } = statement;
  const fetched = await fetchEntries(store, facts);
  const decision = place(facts, fetched.values);
  const isNew = (id: string): boolean => {
    const key = orderKey(ownerOf(id));
    return fetched.values.has(key) && !fetched.versions.has(key);
  };
  const workspace = new Workspace(store, isNew);
  if (decision.merges.length > 0) {
    await foldMergedOrders(workspace, decision.merges, statement.drafts(decision.placements));
  }
  const [stated, summaries] = await Promise.all([
    mergeDrafts(workspace, statement, decision),
    storedSummaries(store, fetched),
  ]);
  if (decision.restatements.length > 0) await restate(workspace, decision, mapper);

  const entries = changedEntries(decision, fetched);
  const statedOrders = new Map(
    decision.placements.map((placement, index) => [placement?.order.id, facts.orders[index]]),
  );
  const orderIds: string[] = [];
  const orders: OrderSummary[] = [];
  for (const { key, value: entry } of entries) {
    if (!key.startsWith(ORDER_PREFIX)) continue;
    const id = key.slice(ORDER_PREFIX.length);
    const [before, at] = [summaries?.get(id), facts.sentAt ?? now];
    const summary = changedSummary({
      id,
      entry,
      before,
      stated: statedOrders.get(id),
      at,
      workspace,
    });
    orderIds.push(id);
    if (summary) orders.push(summary);
  }
  const resource = (id: string): IdentifiedResource | undefined => workspace.withId(id);
  return { decision, orderIds, entries, resources: workspace.writes(), orders, stated, resource };
}

async function fetchEntries(store: Store, facts: MessageFacts): Promise<Fetched> {
  const { values, versions }: Fetched = { values: new Map(), versions: new Map() };
  for (let keys; (keys = keysWanted(facts, values)).length > 0;) {
    const found = await store.entries(keys);
    for (const key of keys) values.set(key, found.get(key)?.value);
    for (const { key, version } of found.values()) versions.set(key, version);
    // Until it has read an entry the ledger takes it to be absent, so it would ask for no more.
    if (found.size === 0) break;
    if (facts.orders.length > DRAFTS_AT_A_TIME) await letOthersRun();
  }
  return { values, versions };
}

/** An order's entry is written even if it is unchanged: its version guards the order's resources. */
function changedEntries(decision: Decision, { values, versions }: Fetched): Entry[] {
  const entries: Entry[] = [];
  for (const [key, value] of decision.entries) {
    if (value === values.get(key) && !key.startsWith(ORDER_PREFIX)) continue;
    entries.push({ key, value, version: (versions.get(key) ?? 0) + 1 });
  }
  return entries;
}

function storedSummaries(
  store: Store,
  { versions }: Fetched,
): Promise<Map<string, OrderSummary>> | undefined {
  const keys = [...versions.keys()].filter((key) => key.startsWith(ORDER_PREFIX));
  const ids = keys.map((key) => key.slice(ORDER_PREFIX.length));
  return ids.length > 0 ? store.orders.get(ids) : undefined;
}

async function mergeDrafts(
  workspace: Workspace,
  statement: Statement,
  decision: Decision,
): Promise<Named[]> {
  const stated: Named[] = [];
  for (const drafts of inBatches(statement.drafts(decision.placements))) {
    await workspace.load(drafts.map(({ resource }) => resource));
    decision.remember(drafts);
    for (const draft of drafts) {
      const { resourceType, id } = draft.resource;
      workspace.merge(draft, decision.placements[draft.order]?.order.id ?? ownerOf(id));
      stated.push({ resourceType, id });
    }
    if (drafts.length === DRAFTS_AT_A_TIME) await letOthersRun();
  }
  return stated;
}

function* inBatches(drafts: Iterable<Draft>): Generator<Draft[]> {
  let batch: Draft[] = [];
  for (const draft of drafts) {
    if (batch.push(draft) < DRAFTS_AT_A_TIME) continue;
    yield batch;
    batch = [];
  }
  yield batch;
}

async function restate(workspace: Workspace, decision: Decision, mapper: Mapper): Promise<void> {
  const { restatements } = decision;
  await workspace.load(
    restatements.flatMap(({ id, types }) => types.map((resourceType) => ({ resourceType, id }))),
  );
  for (const { id, status } of restatements) {
    const resource = workspace.withId(id);
    if (resource) workspace.put(mapper.restate(resource, status), ownerOf(id));
  }
}
