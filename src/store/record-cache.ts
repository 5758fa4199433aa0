/**
 * The entries and resources that this process has lately read or written. Message after message
 * needs the same doctors, facilities and open orders, and this saves reading and inflating them.
 */
import { detached } from '../common/detached.js';
import { BoundedCache } from './bounded-cache.js';

/** In characters, for each of the two generations. */
const GENERATION_SIZE = 2_000_000;
/** A longer text is not worth the many that it would push out. */
const LONGEST = 64 * 1024;
/** What a record costs beside its text, in characters. */
const OVERHEAD = 200;

/**
 * Holds current records by key. It never holds one that a commit under way may change, so it gives
 * what the database would.
 */
export class RecordCache<Field extends string, T extends { readonly [name in Field]?: string }> {
  readonly #records = new BoundedCache<string, T>(
    GENERATION_SIZE,
    (record) => OVERHEAD + (record[this.field]?.length ?? 0),
  );
  /** For each key, how many commits under way write it. */
  readonly #writers = new Map<string, number>();
  /** Keys that two writers overlapped on. Which wrote last is unknown, so neither is cached. */
  readonly #contested = new Set<string>();

  /** @param field The field that holds a record's text. */
  constructor(private readonly field: Field) {}

  get(key: string): T | undefined {
    return this.#records.get(key);
  }

  /** Offers a record that is current, unless a commit is about to change it. */
  offer(key: string, record: T): void {
    const text = record[this.field];
    if (text === undefined || text.length > LONGEST || this.#writers.has(key)) return;
    const copy: { [name in Field]?: string } = Object.assign({}, record);
    copy[this.field] = detached(text);
    this.#records.set(key, copy as T);
  }

  beginWrite(key: string): void {
    this.#records.delete(key);
    const others = this.#writers.get(key) ?? 0;
    this.#writers.set(key, others + 1);
    if (others > 0) this.#contested.add(key);
  }

  /** `written` is the record, if the commit is on disk. */
  endWrite(key: string, written: T | undefined): void {
    const others = (this.#writers.get(key) ?? 1) - 1;
    if (others > 0) return void this.#writers.set(key, others);
    this.#writers.delete(key);
    if (!this.#contested.delete(key) && written !== undefined) this.offer(key, written);
  }

  /** Forgets everything, and what the commits under way write as well. */
  clear(): void {
    this.#records.clear();
    for (const key of this.#writers.keys()) this.#contested.add(key);
  }
}
