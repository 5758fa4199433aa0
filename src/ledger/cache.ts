/** Holds the ledger's entries that one message reads and changes, in decoded form. */
import { digest } from '../common/digest.js';
import { BridgeError } from '../common/problem.js';
import { orderKey, type MergedOrder, type OrderState } from './state.js';

/** Every entry is the JSON text of `[FORMAT, content]`. */
const FORMAT = 1;

/** The entries fetched so far; undefined for a key under which the store has none. */
export type FetchedEntries = Pick<ReadonlyMap<string, string | undefined>, 'get' | 'has'>;

/** The content of an entry. @throws BridgeError 207 for a format that this version does not know. */
export function decodeEntry<T>(text: string): T {
  const [format, content] = JSON.parse(text) as [unknown, T];
  if (format === FORMAT) return content;
  throw new BridgeError(207, 'the store was written by a newer orderbridge; upgrade this one');
}

/** The text under which an entry's content is stored. */
export function encodeEntry(content: unknown): string {
  return JSON.stringify([FORMAT, content]);
}

/** Decodes each entry when it is first read, and remembers which entries were changed. */
export class LedgerCache {
  /** Keys that were read before they had been fetched, and so were taken to be absent. */
  readonly missing: string[] = [];
  private readonly contents = new Map<string, unknown>();
  private readonly changed = new Set<string>();

  /** With no `known` there is no store, as in `convert`: the cache starts empty and is thrown away. */
  constructor(private readonly known?: FetchedEntries) {}

  /** The key of an entry. `text` is hashed, because keys must show no patient data. */
  key(prefix: string, text: string): string {
    return `${prefix}:${this.known === undefined ? text : digest(20, text)}`;
  }

  read<T>(key: string): T | undefined {
    if (this.known !== undefined && !this.contents.has(key)) {
      const text = this.known.get(key);
      if (!this.known.has(key)) this.missing.push(key);
      this.contents.set(key, text === undefined ? undefined : decodeEntry(text));
    }
    return this.contents.get(key) as T | undefined;
  }

  /** Sets an entry. It is encoded only in `entries`, so `content` may still be changed until then. */
  write(key: string, content: object): void {
    // The commit needs the entry's stored version, so the key has to be fetched like any other.
    this.read(key);
    this.contents.set(key, content);
    this.changed.add(key);
  }

  isChanged(key: string): boolean {
    return this.changed.has(key);
  }

  /** The order with this id, or the one that absorbed it. */
  order(id: string): OrderState | undefined {
    const content = this.read<OrderState | MergedOrder>(orderKey(id));
    return content !== undefined && 'into' in content ? this.order(content.into) : content;
  }

  /** The text of each entry that was written. */
  entries(): Map<string, string> {
    const entries = new Map<string, string>();
    if (this.known === undefined) return entries;
    for (const key of this.changed) {
      entries.set(key, encodeEntry(this.contents.get(key)));
    }
    return entries;
  }
}
