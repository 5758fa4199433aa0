/** Answers look-ups from memory, where this process is told of every write that is not its own. */
import type { ByKeys } from './batch-lookups.js';
import { RecordCache } from './record-cache.js';
import { isLarge, type CommitResult, type PreparedCommit } from './sql/commits.js';
import type { Entry, ResourceWrite, StoredResource } from './store.js';

/** Most resources are results, and few of those are read again soon. */
const isWorthKeeping = (type: string): boolean => type !== 'Observation';

/** The caches of entries and of resources, kept true through this process's commits and others'. */
export class RecentRecords {
  readonly #entries = new RecordCache<'value', Entry>('value');
  readonly #resources = new RecordCache<'json', StoredResource>('json');
  #outsideWrites: number | undefined;
  #isChecked = false;

  /** @param countOutsideWrites See `Backend`. Without it nothing is cached. */
  constructor(private readonly countOutsideWrites?: () => number | undefined) {}

  entry(key: string): Entry | undefined {
    return this.#check() ? this.#entries.get(key) : undefined;
  }

  /** Wraps the look-up of entries. */
  entries(read: ByKeys<Entry>): ByKeys<Entry> {
    return (keys) => this.#readThrough(this.#entries, keys, read, () => true);
  }

  /** Wraps the look-up of resources. */
  resources(read: ByKeys<StoredResource>): ByKeys<StoredResource> {
    return (keys) =>
      this.#readThrough(this.#resources, keys, read, ({ type }) => isWorthKeeping(type));
  }

  /** Runs a commit, and keeps what it has written. */
  async commit(
    commit: PreparedCommit,
    resources: readonly ResourceWrite[],
    write: () => Promise<CommitResult>,
  ): Promise<CommitResult> {
    if (this.countOutsideWrites === undefined) return write();
    const kept = resources.filter(({ type }) => isWorthKeeping(type));
    const references = kept.map(({ type, id }) => `${type}/${id}`);
    for (const { key } of commit.entries) this.#entries.beginWrite(key);
    for (const reference of references) this.#resources.beginWrite(reference);
    let result: CommitResult = 'conflict';
    try {
      return (result = await write());
    } finally {
      const done = result === 'conflict' || isLarge(commit.entries, resources) ? undefined : result;
      for (const entry of commit.entries) this.#entries.endWrite(entry.key, done && entry);
      references.forEach((reference, index) => {
        const { type, version, content } = kept[index] as ResourceWrite;
        const id = reference.slice(type.length + 1);
        this.#resources.endWrite(
          reference,
          done && {
            type,
            id,
            version,
            updatedAt: done.updatedAt,
            messageId: done.messageId,
            json: content?.json,
          },
        );
      });
    }
  }

  async #readThrough<T>(
    cache: { get(key: string): T | undefined; offer(key: string, record: T): void },
    keys: readonly string[],
    read: ByKeys<T>,
    isWanted: (record: T) => boolean,
  ): Promise<Map<string, T>> {
    if (!this.#check()) return read(keys);
    const found = new Map<string, T>();
    const missing = keys.filter((key) => {
      const record = cache.get(key);
      if (record !== undefined) found.set(key, record);
      return record === undefined;
    });
    if (missing.length === 0) return found;
    for (const [key, record] of await read(missing)) {
      found.set(key, record);
      if (isWanted(record)) cache.offer(key, record);
    }
    return found;
  }

  /**
   * Empties the caches if another process has written, and says whether they can be used. It asks
   * once until the thread next waits, since no new request can arrive before then.
   */
  #check(): boolean {
    if (this.countOutsideWrites === undefined) return false;
    if (!this.#isChecked) {
      const count = this.countOutsideWrites();
      if (count !== this.#outsideWrites) {
        this.#entries.clear();
        this.#resources.clear();
      }
      [this.#outsideWrites, this.#isChecked] = [count, true];
      process.nextTick(() => (this.#isChecked = false));
    }
    return this.#outsideWrites !== undefined;
  }
}
