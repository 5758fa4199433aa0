/** Compares a cluster of orders in the real store with the rebuilt ones. */
import { decodeEntry, encodeEntry } from '../ledger/cache.js';
import { ownerOf } from '../ledger/ids.js';
import type { OrderState } from '../ledger/state.js';
import { orderKey, patientKey, summarizeOrder } from '../ledger/summary.js';
import type { Entry, OrderSummary, Store } from '../store/store.js';
import { isLinkKey, withLinksOf } from './links.js';
import type { OrderCluster, WorkIndex } from './work-index.js';
import type { SkipReason, Skipped } from './options.js';
import { referencesIn, revisionOf, type ResourceRevision } from './resources.js';

interface Stores {
  readonly store: Store;
  readonly scratch: Store;
  readonly work: WorkIndex;
  readonly prunedUpTo: number;
}

/** What would have to be committed to make a cluster's stored orders equal to the rebuilt ones. */
export interface Comparison {
  readonly resources: readonly ResourceRevision[];
  /**
   * Includes each order's entry even if it is unchanged, so that a write by a running bridge is a
   * conflict.
   */
  readonly entries: readonly Entry[];
  readonly orders: readonly OrderSummary[];
  readonly differs: boolean;
  /** Shared resources that differ, and stay as they are. */
  readonly left: readonly Skipped[];
  /** Why none of it may be written. */
  readonly skipReason?: SkipReason;
}

/**
 * The entry of an order that no longer exists. Entries cannot be deleted, so it says that the order
 * was merged into nothing.
 */
const REMOVED_ORDER = encodeEntry({ into: '' });
const DEPENDS_ON_PRUNED: SkipReason = {
  cause: 'pruned',
  reason: 'its patient or a related order is known from messages that retention has pruned',
};

/** The changes that would make a cluster's stored orders equal to the rebuilt ones. */
export async function compare(cluster: OrderCluster, stores: Stores): Promise<Comparison> {
  const { work, prunedUpTo } = stores;
  // The orders' entries are read first, so that whatever a bridge writes from here on is a
  // conflict.
  const ledger = await compareEntries(cluster, stores);
  const [own, shared, orders] = await Promise.all([
    compareResources(cluster.own, stores),
    compareResources(cluster.sharedResources, stores),
    compareSummaries(cluster.orderIds, stores),
  ]);
  const resources = [...own];
  const left: Skipped[] = [];
  for (const each of shared) {
    const subject = each.change.resource;
    const skipReason = work.skipReason([], [subject], prunedUpTo);
    if (skipReason) left.push({ kind: 'left', subject, ...skipReason });
    else resources.push(each);
  }
  const differs = ledger.differs || resources.length + orders.length + cluster.verdicts.length > 0;
  const isCutOff = differs && prunedUpTo > 0 && (await dependsOnPruned(cluster, own, stores));
  const skipReason = isCutOff ? DEPENDS_ON_PRUNED : undefined;
  return { resources, entries: ledger.entries, orders, differs, left, skipReason };
}

async function compareResources(references: string[], stores: Stores): Promise<ResourceRevision[]> {
  const [stored, rebuilt] = await Promise.all([
    stores.store.resources(references),
    stores.scratch.resources(references),
  ]);
  return references.flatMap((name) => revisionOf(stored.get(name), rebuilt.get(name)) ?? []);
}

async function compareSummaries(ids: string[], stores: Stores): Promise<OrderSummary[]> {
  const [stored, rebuilt] = await Promise.all([
    stores.store.orders.get(ids),
    stores.scratch.orders.get(ids),
  ]);
  return ids.flatMap((id) => {
    const [before, after] = [stored.get(id), rebuilt.get(id)];
    if (after === undefined) return before ? [{ ...before, removed: true }] : [];
    const keys = Object.keys(after) as (keyof OrderSummary)[];
    return keys.every((key) => String(after[key]) === String(before?.[key])) ? [] : [after];
  });
}

async function compareEntries(
  { orderIds, links, sharedEntries }: OrderCluster,
  { store, scratch, prunedUpTo }: Stores,
): Promise<{ entries: Entry[]; differs: boolean }> {
  const guards = new Set(orderIds.map(orderKey));
  const keys = [...guards, ...links, ...sharedEntries];
  const [stored, rebuilt] = await Promise.all([store.entries(keys), scratch.entries(keys)]);
  const wanted = (key: string, before?: string, after?: string): string | undefined => {
    if (guards.has(key)) return after ?? (before && REMOVED_ORDER);
    if (isLinkKey(key)) return (after && withLinksOf(orderIds, before, after)) ?? before;
    // What a pruned message taught about a patient's identifiers cannot be learnt again.
    return prunedUpTo > 0 ? (before ?? after) : (after ?? before);
  };
  const entries: Entry[] = [];
  let differs = false;
  for (const key of keys) {
    const { value: before, version = 0 } = stored.get(key) ?? {};
    const value = wanted(key, before, rebuilt.get(key)?.value);
    if (value === undefined || (value === before && !guards.has(key))) continue;
    differs ||= value !== before;
    entries.push({ key, value, version: version + 1 });
  }
  return { entries, differs };
}

/**
 * Whether an order's patient or parent is known only from pruned messages, though all its own are
 * there.
 */
async function dependsOnPruned(
  cluster: OrderCluster,
  own: ResourceRevision[],
  stores: Stores,
): Promise<boolean> {
  const { store, work, prunedUpTo } = stores;
  const kept = new Set(own.flatMap(({ write }) => referencesIn(write.content?.json)));
  const lost = own
    .flatMap(({ stored }) => referencesIn(stored?.json))
    .filter((reference) => !kept.has(reference));
  const keyOf = (reference: string): string => orderKey(ownerOf(reference.split('/')[1] ?? ''));
  const orders = await store.entries(lost.map(keyOf));
  const relatives = lost.filter((reference) => orders.has(keyOf(reference)));
  const patients = await displacedPatients(cluster.orderIds, stores);
  return work.skipReason([], [...relatives, ...patients], prunedUpTo)?.cause === 'pruned';
}

/** The patients whom the real store has for these orders, where the rebuilt one has others. */
async function displacedPatients(
  orderIds: string[],
  { store, scratch }: Stores,
): Promise<string[]> {
  const references: string[] = [];
  for (const id of orderIds) {
    const rebuilt = await patientOf(id, scratch);
    if (rebuilt === undefined) continue;
    const key = patientKey(rebuilt);
    const alias = (await store.entries([key])).get(key);
    const stored =
      (await patientOf(id, store)) ??
      (alias && decodeEntry<{ sameAs?: string }>(alias.value).sameAs);
    if (stored !== undefined && stored !== rebuilt) references.push(`Patient/${stored}`);
  }
  return references;
}

async function patientOf(orderId: string, store: Store): Promise<string | undefined> {
  const entry = (await store.entries([orderKey(orderId)])).get(orderKey(orderId));
  const order = entry && summarizeOrder(entry.value);
  return order === undefined || 'into' in order ? undefined : order.patientId;
}

/** The resources of these orders that a FHIR client gave ids of its own. */
export async function aliasesOf(orderIds: readonly string[], store: Store): Promise<string[]> {
  const entries = await store.entries(orderIds.map(orderKey));
  return [...entries.values()]
    .flatMap(({ value }) => Object.entries(decodeEntry<Partial<OrderState>>(value).aliases ?? {}))
    .flatMap(([id, reference]) => (orderIds.includes(ownerOf(id)) ? reference : []));
}
