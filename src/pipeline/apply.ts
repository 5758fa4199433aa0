/** Works out all that a message changes. It only reads: committing is up to the caller. */
import { setImmediate as letOthersRun } from 'node:timers/promises';
import type { IdentifiedResource } from '../fhir/resource.js';
import type { Mapper, Reading } from '../mapping/mapper.js';
import type { MessageFacts } from '../ledger/facts.js';
import { ownerOf } from '../ledger/ids.js';
import { keysWanted, place, type LedgerDecision } from '../ledger/ledger.js';
import type { Draft } from '../ledger/placement.js';
import { orderKey } from '../ledger/summary.js';
import type { Entry, OrderSummary, Store } from '../store/store.js';
import { underAliases, withoutKnownIdentifiers } from './aliases.js';
import { addLatePatients } from './late-patients.js';
import { foldMergedOrders } from './merged-orders.js';
import { changedSummary } from './summaries.js';
import { Workspace, type Named, type OrderWrite } from './workspace.js';

/** Drafts or orders handled between two chances for other messages to run: a few milliseconds of work. */
const AT_A_TIME = 200;
const ORDER_PREFIX = orderKey('');

export interface Ledger {
  readonly store: Store;
  readonly mapper: Mapper;
}

/** A message of any kind, as the ledger needs it. */
export type LedgerInput = Pick<Reading, 'facts' | 'drafts'>;

export interface Applied {
  readonly decision: LedgerDecision;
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
export interface Fetched {
  readonly values: Map<string, string | undefined>;
  readonly versions: Map<string, number>;
}

/** `now` dates an order whose message gives no time. */
export async function applyToLedger(
  { store, mapper }: Ledger,
  input: LedgerInput,
  now: number,
): Promise<Applied> {
  const { facts } = input;
  // For a large message each stage is long enough to be felt by other senders.
  const large = isLarge(facts);
  const fetched = await fetchEntries(store, facts, large);
  if (large) await letOthersRun();
  const decision = place(facts, fetched.values);
  if (large) await letOthersRun();
  const workspace = new Workspace(store, (id) => belongsToNewOrder(id, fetched), decision.aliases);
  if (decision.merges.length > 0) {
    await foldMergedOrders(workspace, decision.merges, input.drafts(decision.placements));
  }
  const [stated, before] = await Promise.all([
    mergeDrafts(workspace, input, decision),
    storedSummaries(store, fetched),
  ]);
  if (decision.statusChanges.length > 0) await restate(workspace, decision, mapper);
  if (decision.latePatients.length > 0) await addLatePatients(workspace, decision, mapper);

  const entries = changedEntries(decision, fetched);
  const statedOrders = new Map(
    decision.placements.map((placement, index) => [placement?.order.id, facts.orders[index]]),
  );
  const at = facts.sentAt ?? now;
  const orderIds: string[] = [];
  const orders: OrderSummary[] = [];
  for (const { key, value: entry } of entries) {
    if (!key.startsWith(ORDER_PREFIX)) continue;
    const id = key.slice(ORDER_PREFIX.length);
    const known = { before: before?.get(id), stated: statedOrders.get(id) };
    const summary = changedSummary({ id, entry, at, workspace, ...known });
    if (summary) orders.push(summary);
    if (orderIds.push(id) % AT_A_TIME === 0) await letOthersRun();
  }
  const resources = workspace.writes();
  if (large) await letOthersRun();
  const resource = (id: string): IdentifiedResource | undefined => workspace.withId(id);
  return { decision, orderIds, entries, resources, orders, stated, resource };
}

function isLarge({ orders }: MessageFacts): boolean {
  let parts = 0;
  for (const { groups } of orders) {
    for (const { report } of groups) parts += 1 + (report?.observations.length ?? 0);
  }
  return parts > AT_A_TIME;
}

function belongsToNewOrder(id: string, { values, versions }: Fetched): boolean {
  const key = orderKey(ownerOf(id));
  return values.has(key) && !versions.has(key);
}

/** Adds to what has been fetched all that the ledger needs to decide a message. */
export async function fetchEntries(
  store: Store,
  facts: MessageFacts,
  large: boolean,
  { values, versions }: Fetched = { values: new Map(), versions: new Map() },
): Promise<Fetched> {
  // The ledger takes an unread entry to be absent. Once all of a round are, it wants no more.
  for (let foundSome = true; foundSome;) {
    if (large) await letOthersRun();
    const keys = keysWanted(facts, values);
    if (keys.length === 0) break;
    const found = await store.entries(keys);
    for (const key of keys) values.set(key, found.get(key)?.value);
    for (const { key, version } of found.values()) versions.set(key, version);
    foundSome = found.size > 0;
  }
  return { values, versions };
}

/** An order's entry is written even if it is unchanged: its version guards the order's resources. */
function changedEntries(decision: LedgerDecision, { values, versions }: Fetched): Entry[] {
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
  input: LedgerInput,
  decision: LedgerDecision,
): Promise<Named[]> {
  const stated: Named[] = [];
  const { aliases } = decision;
  for (const batch of inBatches(input.drafts(decision.placements))) {
    decision.remember(batch);
    const drafts = aliases ? underAliases(batch, aliases) : batch;
    await workspace.load(drafts.map(({ resource }) => resource));
    for (const each of drafts) {
      const draft = aliases ? withoutKnownIdentifiers(each, workspace.get(each.resource)) : each;
      const { resourceType, id } = draft.resource;
      workspace.merge(draft, decision.placements[draft.order]?.order.id ?? ownerOf(id));
      stated.push({ resourceType, id });
    }
    if (drafts.length < AT_A_TIME) continue;
    workspace.setAside(stated.slice(-AT_A_TIME));
    await letOthersRun();
  }
  return stated;
}

function* inBatches(drafts: Iterable<Draft>): Generator<Draft[]> {
  let batch: Draft[] = [];
  for (const draft of drafts) {
    if (batch.push(draft) < AT_A_TIME) continue;
    yield batch;
    batch = [];
  }
  yield batch;
}

async function restate(
  workspace: Workspace,
  decision: LedgerDecision,
  mapper: Mapper,
): Promise<void> {
  const { statusChanges } = decision;
  await workspace.loadIds(
    statusChanges.map(({ id }) => id),
    [...new Set(statusChanges.flatMap(({ types }) => types))],
  );
  for (const { id, status } of statusChanges) {
    const resource = workspace.withId(id);
    if (resource) workspace.put(mapper.restate(resource, status), ownerOf(id));
  }
}
