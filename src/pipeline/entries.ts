import type { FetchedEntries } from '../ledger/cache.js';
import { orderKey } from '../ledger/summary.js';
import type { Entry, Store } from '../store/store.js';

const ORDER_PREFIX = orderKey('');

/** The id of the order whose state is stored under this key, if it is an order's key. */
export function orderIdIn(key: string): string | undefined {
  return key.startsWith(ORDER_PREFIX) ? key.slice(ORDER_PREFIX.length) : undefined;
}

/** The store's entries as one unit of work reads and changes them. */
export class Entries {
  /** Every key that was fetched, with its value as it stands now; undefined if there is none. */
  readonly values = new Map<string, string | undefined>();
  private readonly stored = new Map<string, Entry>();
  private readonly changed = new Set<string>();

  /** As `values`, but it also takes in an entry that the store has in memory, which saves a fetch. */
  readonly valuesOrCached: FetchedEntries = {
    get: (key) => {
      const cached = this.values.has(key) ? undefined : this.store.cachedEntry(key);
      if (cached !== undefined) {
        this.values.set(key, cached.value);
        this.stored.set(key, cached);
      }
      return this.values.get(key);
    },
    has: (key) => this.values.has(key),
  };

  constructor(private readonly store: Pick<Store, 'entries' | 'cachedEntry'>) {}

  /** Fetches the keys that are not known yet, and says whether the store had any of them. */
  async fetch(keys: readonly string[]): Promise<boolean> {
    const wanted = keys.filter((key) => !this.values.has(key));
    if (wanted.length === 0) return false;
    const found = await this.store.entries([...new Set(wanted)]);
    for (const key of wanted) this.values.set(key, found.get(key)?.value);
    for (const entry of found.values()) this.stored.set(entry.key, entry);
    return found.size > 0;
  }

  /** The value that the store had. */
  before(key: string): string | undefined {
    return this.stored.get(key)?.value;
  }

  /** Whether the key was fetched, and the store had no entry for it. */
  isNew(key: string): boolean {
    return this.values.has(key) && !this.stored.has(key);
  }

  /**
   * Changes an entry that was fetched. An order's entry is written even if it is unchanged,
   * because its version guards the order's resources against a concurrent writer.
   */
  set(key: string, value: string): void {
    if (value !== this.values.get(key) || key.startsWith(ORDER_PREFIX)) this.changed.add(key);
    this.values.set(key, value);
  }

  /** The next version of each changed entry. */
  writes(): Entry[] {
    return Array.from(this.changed, (key) => ({
      key,
      value: this.values.get(key) ?? '',
      version: (this.stored.get(key)?.version ?? 0) + 1,
    }));
  }
}
