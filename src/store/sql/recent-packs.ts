/**
 * The packs that the intake read last, kept inflated. A committed pack never changes, so no node
 * can make these stale, and they serve on PostgreSQL too, where current records are not cached.
 */
import { BoundedCache } from '../bounded-cache.js';
import type { Connection } from './statement.js';

/** The texts of inflated packs, by the pack's number. */
export interface OpenPacks {
  get(pack: number): string[] | undefined;
  set(pack: number, texts: string[]): void;
}

/** In characters, for each of a connection's two generations. */
const GENERATION_SIZE = 2_000_000;

const byConnection = new WeakMap<Connection, OpenPacks>();

const sizeOf = (texts: string[]): number => texts.reduce((sum, { length }) => sum + length, 0);

/** Only for reads outside a write: the number of a pack that was rolled back may be given again. */
export function recentPacksOf(db: Connection): OpenPacks {
  const packs = byConnection.get(db) ?? new BoundedCache<number, string[]>(GENERATION_SIZE, sizeOf);
  byConnection.set(db, packs);
  return packs;
}
