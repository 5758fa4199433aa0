/** The resources that one delivery takes to a FHIR server. */
import { fromJson } from '../../fhir/json.js';
import type { IdentifiedResource } from '../../fhir/resource.js';
import { ownerOf } from '../../ledger/ids.js';
import type { DeliveryWithPayload, Store, StoredResource } from '../../store/store.js';
import { CURRENT_VERSION, type Change } from '../changes.js';
import { referencesIn } from './references.js';

/** What one attempt writes to a server. */
export interface Payload {
  /** By `Type/id`. */
  readonly updates: Map<string, IdentifiedResource>;
  /** As `Type/id`. */
  readonly deletions: string[];
  /** The versions of resources that other orders' deliveries carry too, such as the patient. */
  readonly shared: Map<string, number>;
  /** Whether something was left out because the server is believed to have it. */
  partial: boolean;
}

/**
 * Loads the changed resources, and whatever they refer to that the server may lack. The order's own
 * resources are loaded as that change left them. Shared ones are loaded as they are now, because
 * deliveries of different orders overtake each other and an old version must not land on a newer
 * one.
 */
export async function loadPayload(
  store: Store,
  delivery: DeliveryWithPayload,
  changes: readonly Change[],
  serverHas: (reference: string) => boolean,
): Promise<Payload> {
  const payload: Payload = { updates: new Map(), deletions: [], shared: new Map(), partial: false };
  const changed = new Map(changes.map(({ type, id, version }) => [`${type}/${id}`, version]));
  const orderIds = await ordersAmong(store, delivery.orderIds);
  const seen = new Set(changed.keys());
  for (let wanted = [...seen]; wanted.length > 0;) {
    const found = await store.resources(wanted);
    wanted = [];
    for (const [reference, current] of found) {
      const isOwn = orderIds.includes(ownerOf(current.id));
      if (!isOwn) payload.shared.set(reference, current.version);
      const { json } = isOwn
        ? await versionAtChange(store, current, delivery, changed.get(reference))
        : current;
      if (json === undefined) {
        if (changed.has(reference)) payload.deletions.push(reference);
        continue;
      }
      const resource = fromJson(json) as IdentifiedResource;
      payload.updates.set(reference, resource);
      for (const target of referencesIn(resource)) {
        if (seen.has(target)) continue;
        seen.add(target);
        if (serverHas(target)) payload.partial = true;
        else wanted.push(target);
      }
    }
  }
  return payload;
}

/**
 * Leaves out the ids of patients. A change to a patient alone is queued under one, yet is shared.
 */
async function ordersAmong(store: Store, ids: readonly string[]): Promise<string[]> {
  const patients = await store.resources(ids.map((id) => `Patient/${id}`));
  return ids.filter((id) => !patients.has(`Patient/${id}`));
}

/** The shared resources that have changed in the store since the payload was loaded. */
export async function outdatedIn(store: Store, { shared }: Payload): Promise<Change[]> {
  if (shared.size === 0) return [];
  const current = await store.resources([...shared.keys()]);
  return [...current].flatMap(([reference, now]) =>
    now.version === shared.get(reference) ? [] : now,
  );
}

/** The version of one of the order's own resources when the delivery was queued. */
async function versionAtChange(
  store: Store,
  current: StoredResource,
  { messageId, createdAt }: DeliveryWithPayload,
  changedTo: number | undefined,
): Promise<StoredResource> {
  const { type, id } = current;
  if (changedTo === current.version || changedTo === CURRENT_VERSION) return current;
  if (changedTo !== undefined) return (await store.vread(type, id, changedTo)) ?? current;
  let stored = current;
  // A replay's delivery belongs to an old message, so the message alone does not date it.
  while (stored.messageId > messageId && stored.updatedAt >= createdAt) {
    const earlier = await store.vread(type, id, stored.version - 1);
    if (earlier === undefined) break;
    stored = earlier;
  }
  return stored;
}
