import { digest } from '../../common/digest.js';
import type { Entry } from '../store.js';
import type { Session } from './session.js';
import { among, sql, upsert, type Connection } from './statement.js';

const ENTRIES = upsert('entries', ['key', 'version', 'value']);

/** A key as an index can hold it: PostgreSQL limits the size of an index row. */
export function boundedKey(key: string): string {
  return key.length > 250 ? digest(64, key) : key;
}

export async function readEntries(
  { db }: Session,
  keys: readonly string[],
): Promise<Map<string, Entry>> {
  const entries = new Map<string, Entry>();
  const asked = new Map(keys.map((key) => [boundedKey(key), key]));
  const rows = await db.all<Entry>(
    sql`SELECT key, version, value FROM entries WHERE key ${among([...asked.keys()])}`,
  );
  for (const { key: stored, version, value } of rows) {
    const key = asked.get(stored) ?? stored;
    entries.set(key, { key, version, value });
  }
  return entries;
}

/** The entries that a batch of commits writes. */
export class EntryWrites {
  private readonly written = new Map<string, Entry>();

  /** `versions` is by bounded key. */
  private constructor(private readonly versions: Map<string, number>) {}

  static async load(db: Connection, entries: readonly Entry[]): Promise<EntryWrites> {
    const rows = await db.all<Omit<Entry, 'value'>>(sql`
      SELECT key, version FROM entries WHERE key ${among(entries.map(({ key }) => boundedKey(key)))}`);
    return new EntryWrites(new Map(rows.map(({ key, version }) => [key, version])));
  }

  allows({ key, version }: Entry): boolean {
    return version === (this.versions.get(boundedKey(key)) ?? 0) + 1;
  }

  add(entry: Entry): void {
    this.written.set(entry.key, entry);
    this.versions.set(boundedKey(entry.key), entry.version);
  }

  write(db: Connection): Promise<void> {
    const rows = [...this.written.values()].map(({ key, version, value }) => [
      boundedKey(key),
      version,
      value,
    ]);
    return db.insert(ENTRIES, rows);
  }
}
