/**
 * The packs that the intake read last, kept inflated. Message after message reads the same doctors,
 * facilities and open orders. A committed pack never changes, so no node can make these stale.
 */
import type { Connection } from './statement.js';

/** The texts of inflated packs, by the pack's number. */
export interface OpenPacks {
  get(pack: number): string[] | undefined;
  set(pack: number, texts: string[]): void;
}

/** In characters, for each of a connection's two generations. */
const GENERATION_SIZE = 2_000_000;

/** When the newer generation is full, the older is dropped. A pack in use moves to the newer. */
class RecentPacks implements OpenPacks {
  #newer = new Map<number, string[]>();
  #older = new Map<number, string[]>();
  #size = 0;

  get(pack: number): string[] | undefined {
    const texts = this.#newer.get(pack);
    if (texts !== undefined) return texts;
    const older = this.#older.get(pack);
    if (older !== undefined) this.set(pack, older);
    return older;
  }

  set(pack: number, texts: string[]): void {
    const size = texts.reduce((sum, { length }) => sum + length, 0);
    // Only a single large document makes a pack this large.
    if (size > GENERATION_SIZE / 8) return;
    if (this.#size + size > GENERATION_SIZE) {
      [this.#older, this.#newer, this.#size] = [this.#newer, new Map<number, string[]>(), 0];
    }
    this.#newer.set(pack, texts);
    this.#size += size;
  }
}

const byConnection = new WeakMap<Connection, RecentPacks>();

/** Only for reads outside a write: the number of a pack that was rolled back may be given again. */
export function recentPacksOf(db: Connection): OpenPacks {
  const packs = byConnection.get(db) ?? new RecentPacks();
  byConnection.set(db, packs);
  return packs;
}
