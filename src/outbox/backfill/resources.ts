/** The backfill of a FHIR server: every resource as it is now, the most recently changed first. */
import { ownerOf } from '../../ledger/ids.js';
import { CURRENT_VERSION, encodeChanges, type Change } from '../changes.js';
import type { BackfillOptions, Checkpoint } from './backfill.js';
import type { Batch } from './batch.js';

const VERSIONS_A_BATCH = 100;

/** Reads the next page of the store's history, and makes one delivery for each order on it. */
export async function nextResources(
  { store, destination }: BackfillOptions,
  { since, before = Infinity, cursor, lastMessageId }: Checkpoint,
): Promise<Batch> {
  const { items, next } = await store.history({ since, cursor, limit: VERSIONS_A_BATCH });
  const inPeriod = items.filter(({ updatedAt }) => updatedAt < before);
  const current = await store.resources([
    ...new Set(inPeriod.map(({ type, id }) => `${type}/${id}`)),
  ]);
  const byOwner = new Map<string, Change[]>();
  for (const { type, id, version } of inPeriod) {
    // A later version has been queued already, by this backfill or as live traffic, unless it lies
    // beyond the period.
    const latest = current.get(`${type}/${id}`);
    if (latest?.version !== version && (latest?.updatedAt ?? 0) < before) continue;
    const changes = byOwner.get(ownerOf(id)) ?? [];
    // Live traffic may queue a newer version first, and this one must not land on top of it.
    byOwner.set(ownerOf(id), [...changes, { type, id, version: CURRENT_VERSION }]);
  }
  const orders = await store.orders.get([...byOwner.keys()]);
  const deliveries = Array.from(byOwner, ([owner, changes]) => ({
    destination: destination.name,
    orderIds: orders.has(owner) ? [owner] : [],
    controlId: '',
    payload: encodeChanges(changes),
  }));
  const oldest = items.at(-1);
  const share =
    since === undefined
      ? 1 - (oldest?.messageId ?? 0) / (lastMessageId || 1)
      : 1 - ((oldest?.updatedAt ?? since) - since) / (Date.now() - since);
  return { deliveries, next, share };
}
