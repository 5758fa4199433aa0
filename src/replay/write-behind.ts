import type {
  Commit,
  Entry,
  OrderSummary,
  Resolution,
  Store,
  StoredResource,
} from '../store/store.js';
import { BridgeError } from '../common/problem.js';

/** The most that may be waiting to be written. */
const MOST = { commits: 200, characters: 16_000_000 };

/**
 * Commits to a store without waiting, and reads those commits from memory until they are on disk.
 * Messages are run strictly one after another, so a flush for each would be most of the work.
 * Nobody else may write to the store meanwhile.
 */
export class WriteBehind {
  /** The store as the ledger reads it, commits on their way included. */
  readonly view: Store;
  private readonly entries = new Map<string, Entry>();
  private readonly resources = new Map<string, StoredResource>();
  private readonly orders = new Map<string, OrderSummary>();
  private inFlight: Promise<void>[] = [];
  private characters = 0;

  constructor(private readonly store: Store) {
    this.view = {
      ...store,
      entries: (keys) => readThrough(this.entries, keys, (rest) => store.entries(rest)),
      cachedEntry: (key) => this.entries.get(key) ?? store.cachedEntry(key),
      resources: (names) => readThrough(this.resources, names, (rest) => store.resources(rest)),
      // A merge of patients searches the store, which must have all that came before it.
      patientResources: (...query) => this.flush().then(() => store.patientResources(...query)),
      orders: {
        ...store.orders,
        list: (filter) => this.flush().then(() => store.orders.list(filter)),
        get: (ids) => readThrough(this.orders, ids, (rest) => store.orders.get(rest)),
      },
    };
  }

  async commit(commit: Commit, resolution?: Resolution): Promise<void> {
    for (const entry of commit.entries) this.entries.set(entry.key, entry);
    for (const order of commit.orders ?? []) this.orders.set(order.id, order);
    for (const { type, id, version, content } of commit.resources) {
      const json = content?.json;
      this.resources.set(`${type}/${id}`, { type, id, version, json, updatedAt: 0, messageId: 0 });
      this.characters += json?.length ?? 0;
    }
    this.characters += commit.message.bytes.length;
    const inFlight = this.write(commit, resolution);
    // A failure is thrown by the next flush.
    inFlight.catch(() => undefined);
    const isFull =
      this.inFlight.push(inFlight) >= MOST.commits || this.characters > MOST.characters;
    if (isFull) await this.flush();
  }

  async flush(): Promise<void> {
    await Promise.all(this.inFlight);
    for (const pending of [this.entries, this.resources, this.orders]) pending.clear();
    this.inFlight = [];
    this.characters = 0;
  }

  private async write(commit: Commit, resolution: Resolution | undefined): Promise<void> {
    const id = await this.store.commit(commit);
    if (id === 'conflict') {
      throw new BridgeError(206, 'something else is writing to the new store; stop it first');
    }
    if (resolution !== undefined) await this.store.log.resolve(id, resolution);
  }
}

async function readThrough<T>(
  pending: ReadonlyMap<string, T>,
  keys: readonly string[],
  read: (keys: string[]) => Promise<Map<string, T>>,
): Promise<Map<string, T>> {
  const found = await read(keys.filter((key) => !pending.has(key)));
  for (const key of keys) {
    const value = pending.get(key);
    if (value !== undefined) found.set(key, value);
  }
  return found;
}
