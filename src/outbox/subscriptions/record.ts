/** What the store holds of the subscriptions. All are in one entry, which each commit reads. */
import type { Resource } from '../../fhir/resource.js';
import type { Scope } from '../../fhir/scopes.js';
import type { Format } from '../../fhir/format.js';
import { Unavailable } from '../../store/errors.js';
import type { Store } from '../../store/store.js';

/** The token that created a subscription. */
export interface Owner {
  readonly kind: 'token' | 'jwt' | 'unnamed';
  readonly name: string;
}

/** Where and how a subscription's notifications are sent. */
export interface Channel {
  readonly endpoint: string;
  /** Absent for a notification with no body. */
  readonly payload?: { readonly mediaType: string; readonly format: Format };
  readonly headers: Readonly<Record<string, string>>;
}

/** One subscription, read and checked. */
export interface SubscriptionRecord {
  readonly id: string;
  readonly version: number;
  /** Milliseconds since 1970, as `endsAt` is. */
  readonly updatedAt: number;
  readonly endsAt?: number;
  readonly isOff: boolean;
  /** Why the last notification failed, if it did. */
  readonly error?: string;
  readonly owner: Owner;
  /** The scopes that its criteria need. The owner had them all when it was written. */
  readonly scopes: readonly Scope[];
  /** The criteria: a type, and the parameters of a search of it. */
  readonly type: string;
  readonly criteria: readonly (readonly [string, string])[];
  /** The API's base URL, which a reference in the criteria may start with. */
  readonly base: string;
  readonly channel: Channel;
  /** The Subscription as its owner wrote it, as JSON. */
  readonly json: string;
}

const KEY = 'subscriptions';
const MAX_ATTEMPTS = 20;
const QUEUE_PREFIX = 'Subscription/';

/** The name of a subscription's queue in the outbox. */
export function queueOf({ id }: Pick<Resource, 'id'>): string {
  return QUEUE_PREFIX + id;
}

/** Whether a destination in the outbox is a subscription's queue. */
export function isSubscriptionQueue(destination: string): boolean {
  return destination.startsWith(QUEUE_PREFIX);
}

/** The records, and the version of the entry that holds them: 0 if there never was one. */
export async function readRecords(
  store: Store,
): Promise<{ version: number; records: () => SubscriptionRecord[] }> {
  const { version = 0, value = '[]' } = (await store.entries([KEY])).get(KEY) ?? {};
  return { version, records: () => JSON.parse(value) as SubscriptionRecord[] };
}

/**
 * Replaces the records. `change` runs again if another node changed them first.
 * @throws Unavailable, or what `change` throws.
 */
export async function changeRecords(
  store: Store,
  change: (records: readonly SubscriptionRecord[]) => readonly SubscriptionRecord[],
): Promise<void> {
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const { version, records } = await readRecords(store);
    const entry = { key: KEY, version: version + 1, value: JSON.stringify(change(records())) };
    if ((await store.commit({ entries: [entry] })) !== 'conflict') return;
  }
  throw new Unavailable(206, 'other requests kept changing the subscriptions');
}
