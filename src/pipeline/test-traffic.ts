/** Keeps what test traffic (MSH-11) makes apart from production data, where the ledger cannot. */
import { isTestData } from '../fhir/test-data.js';
import type { Draft } from '../ledger/placement.js';
import { decodeEntry, encodeEntry } from '../ledger/cache.js';
import { patientIdIn } from '../ledger/patient-index.js';
import type { MessageFilter, Store } from '../store/store.js';
import { peekHeader } from '../v2/parse.js';
import { orderIdIn, type Entries } from './entries.js';
import type { Workspace } from './workspace.js';

/** Something counts as test data only if so many of its latest messages all were. */
const MESSAGES_CHECKED = 20;
const TEST_IDS = new Set(['T', 'D', 'N', 'V']);

const checked = new WeakMap<Entries, Set<string>>();

/**
 * Merges a draft with its stored version. A doctor or a ward has one id in both kinds of traffic: a
 * test message leaves a real one alone, and a real one keeps nothing of what a test message said.
 */
export function mergeApart(workspace: Workspace, draft: Draft, orderId: string): void {
  const isTest = draft.isShared === true && isTestData(draft.resource);
  const { json } = draft.isShared ? workspace.stored(draft.resource) : {};
  // Most resources have no label, which shows without parsing them.
  const mayDiffer = json !== undefined && (isTest || /HTEST|:test-data/.test(json));
  const stored = mayDiffer ? workspace.get(draft.resource) : undefined;
  if (stored === undefined || isTestData(stored) === isTest) workspace.merge(draft, orderId);
  else if (!isTest) workspace.put(draft.resource, orderId);
}

/**
 * Version 0.1.0 did not mark what test traffic made. This marks the fetched orders and patients that
 * only test messages have written, so that a test message goes on with them. What the log no longer shows counts as production data.
 */
export async function recogniseOldTestData(entries: Entries, store: Store): Promise<void> {
  const done = checked.get(entries) ?? new Set<string>();
  checked.set(entries, done);
  for (const [key, value] of entries.values) {
    const [orderId, patientId] = [orderIdIn(key), patientIdIn(key)];
    if (value === undefined || (orderId ?? patientId) === undefined || done.has(key)) continue;
    done.add(key);
    const entry = decodeEntry<{ isTest?: true; sameAs?: string }>(value);
    if (entry.isTest) continue;
    const filter = orderId ? { orderId } : { resource: `Patient/${entry.sameAs ?? patientId}` };
    if (await isOnlyTestTraffic(store, filter))
      entries.values.set(key, encodeEntry({ ...entry, isTest: true }));
  }
}

async function isOnlyTestTraffic(store: Store, filter: MessageFilter): Promise<boolean> {
  const { items } = await store.log.list({ ...filter, limit: MESSAGES_CHECKED });
  for (const { id, door, charset } of items) {
    const bytes = door === 'fhir' || charset === '' ? undefined : (await store.message(id))?.bytes;
    const header = bytes?.length ? peekHeader(bytes, { charset }) : undefined;
    if (!TEST_IDS.has(header?.get('MSH-11.1').trim().toUpperCase() ?? '')) return false;
  }
  return items.length > 0;
}
