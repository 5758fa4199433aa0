/** Works out which subscriptions a commit must notify, so that the notifications are part of it. */
import { BridgeError } from '../../common/problem.js';
import { fromJson } from '../../fhir/json.js';
import type { IdentifiedResource } from '../../fhir/resource.js';
import { meetsQuery, type ResourceLookup } from '../../fhir/search/evaluate.js';
import { parseSearch } from '../../fhir/search/parse.js';
import type { Query } from '../../fhir/search/query.js';
import type { NewDelivery, ResourceWrite, Store } from '../../store/store.js';
import { encodeChanges } from '../changes.js';
import { queueOf, type SubscriptionRecord } from './record.js';

const queries = new WeakMap<SubscriptionRecord, Query | undefined>();

/** The search of a subscription. Undefined if it can no longer be read. */
export function queryOf(store: Store, record: SubscriptionRecord): Query | undefined {
  if (queries.has(record)) return queries.get(record);
  const { type, criteria, base } = record;
  try {
    queries.set(record, parseSearch(store.release, type, criteria, { base, types: [type] }));
  } catch (error) {
    if (!(error instanceof BridgeError)) throw error;
    queries.set(record, undefined);
  }
  return queries.get(record);
}

/** One delivery for each subscription and each new version that meets its criteria. */
export async function notificationsFor(
  store: Store,
  records: readonly SubscriptionRecord[],
  writes: readonly ResourceWrite[],
): Promise<NewDelivery[]> {
  const deliveries: NewDelivery[] = [];
  const lookUp = lookupAfter(store, writes);
  for (const record of records) {
    const query = queryOf(store, record);
    const destination = queueOf(record);
    for (const write of writes) {
      const resource = write.type === query?.type ? write.content?.resource : undefined;
      if (!query || !resource || !(await meetsQuery(store.release, resource, query, lookUp))) {
        continue;
      }
      // Deliveries that share a key leave in sequence, and all of a subscription's share this one.
      const orderIds = [destination];
      deliveries.push({ destination, orderIds, controlId: '', payload: encodeChanges([write]) });
    }
  }
  return deliveries;
}

/** Finds resources as they will be after the commit. Each is read from the store once at most. */
function lookupAfter(store: Store, writes: readonly ResourceWrite[]): ResourceLookup {
  let known: Map<string, IdentifiedResource | undefined> | undefined;
  return async (type, id) => {
    known ??= new Map(writes.map((each) => [`${each.type}/${each.id}`, each.content?.resource]));
    const reference = `${type}/${id}`;
    if (!known.has(reference)) {
      const json = (await store.read(type, id))?.json;
      known.set(
        reference,
        json === undefined
          ? undefined
          : (fromJson(json, { depth: Infinity }) as IdentifiedResource),
      );
    }
    return known.get(reference);
  };
}
