/** Reads and writes entries: the ledger's state, and other small versioned records. */
import { digest } from '../../common/digest.js';

import type { Entry } from '../store.js';
import { packEntry, unpackEntry } from './entry-format.js';
import type { Session } from './session.js';
import { among, sql, upsert, type Connection, type Row } from './statement.js';

/** The table of entries. A row replaces the one with its key. */
export const ENTRIES = upsert('entries', ['key', 'version', 'value']);

/** A key as an index can hold it: PostgreSQL limits the size of an index row. */
export function boundedKey(key: string): string {
  return key.length > 250 ? digest(64, key) : key;
}

/** An entry as a row of `ENTRIES`. */
export function entryRow({ key, version, value }: Entry): Row {
  return [boundedKey(key), version, packEntry(value)];
}

/** The entries that exist, by key. */
export async function readEntries(
  { db }: Session,
  keys: readonly string[],
): Promise<Map<string, Entry>> {
  const entries = new Map<string, Entry>();
  const asked = new Map(keys.map((key) => [boundedKey(key), key]));
  const rows = await db.all<{ key: string; version: number; value: Uint8Array }>(
    sql`SELECT key, version, value FROM entries WHERE key ${among([...asked.keys()])}`,
  );
  for (const { key: stored, version, value } of rows) {
    const key = asked.get(stored) ?? stored;
    entries.set(key, { key, version, value: unpackEntry(value) });
  }
  return entries;
}

/** The stored versions of some entries, by bounded key. */
export async function readEntryVersions(
  db: Connection,
  entries: readonly Entry[],
): Promise<Map<string, number>> {
  if (entries.length === 0) return new Map();
  const rows = await db.all<Omit<Entry, 'value'>>(sql`
    SELECT key, version FROM entries WHERE key ${among(entries.map(({ key }) => boundedKey(key)))}`);
  return new Map(rows.map(({ key, version }) => [key, version]));
}
