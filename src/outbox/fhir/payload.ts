/** The resources that one delivery takes to a FHIR server. */
import { fromJson } from '../../fhir/json.js';
import type { IdentifiedResource, Value } from '../../fhir/resource.js';
import { isElement } from '../../fhir/values.js';
import { ownerOf } from '../../ledger/ids.js';
import type { DeliveryWithPayload, Store, StoredResource } from '../../store/store.js';
import { decodeChanges } from '../changes.js';

export interface Payload {
  /** By `Type/id`. */
  readonly updates: Map<string, IdentifiedResource>;
  readonly deletions: string[];
  /** The versions of resources that other orders' deliveries carry too, such as the patient. */
  readonly shared: Map<string, number>;
  /** Whether something was left out because the server is believed to have it. */
  partial: boolean;
}

const LOCAL_REFERENCE = /^[A-Z][A-Za-z]+\/[A-Za-z0-9.-]{1,64}$/;

/**
 * What changed, and all that it refers to and the server may lack. The order's own resources are
 * as that change left them. Shared ones are as they are now: deliveries of different orders
 * overtake each other, and an old version must not land on a newer one.
 */
export async function loadPayload(
  store: Store,
  delivery: DeliveryWithPayload,
  serverHas: (reference: string) => boolean,
): Promise<Payload> {
  const payload: Payload = { updates: new Map(), deletions: [], shared: new Map(), partial: false };
  const changed = new Map(
    decodeChanges(delivery.payload).map(({ type, id, version }) => [`${type}/${id}`, version]),
  );
  const seen = new Set(changed.keys());
  for (let wanted = [...seen]; wanted.length > 0;) {
    const found = await store.resources(wanted);
    wanted = [];
    for (const [reference, current] of found) {
      const isOwn = delivery.orderIds.includes(ownerOf(current.id));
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

/** False if a shared resource changed on the way, so that its newer version may have been undone. */
export async function isStillCurrent(store: Store, { shared }: Payload): Promise<boolean> {
  if (shared.size === 0) return true;
  const current = await store.resources([...shared.keys()]);
  return [...shared].every(([reference, version]) => current.get(reference)?.version === version);
}

async function versionAtChange(
  store: Store,
  current: StoredResource,
  { messageId, createdAt }: DeliveryWithPayload,
  changedTo: number | undefined,
): Promise<StoredResource> {
  const { type, id } = current;
  if (changedTo === current.version) return current;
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

function* referencesIn(value: Value | undefined): Generator<string> {
  if (Array.isArray(value)) {
    for (const item of value) yield* referencesIn(item);
  } else if (isElement(value)) {
    const { reference } = value;
    if (typeof reference === 'string' && LOCAL_REFERENCE.test(reference)) yield reference;
    for (const child of Object.values(value)) yield* referencesIn(child);
  }
}
