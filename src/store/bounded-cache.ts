/**
 * A map that forgets what has not been used for longest. It has two generations: when the newer is
 * full the older is dropped, and a value that is read moves to the newer.
 */
export class BoundedCache<Key, Value> {
  #newer = new Map<Key, Value>();
  #older = new Map<Key, Value>();
  #size = 0;

  /** @param capacity Of each generation, in the units of `sizeOf`. */
  constructor(
    private readonly capacity: number,
    private readonly sizeOf: (value: Value) => number,
  ) {}

  get(key: Key): Value | undefined {
    const value = this.#newer.get(key);
    if (value !== undefined) return value;
    const older = this.#older.get(key);
    if (older !== undefined) this.set(key, older);
    return older;
  }

  /** A value that would push out very many others is not kept. */
  set(key: Key, value: Value): void {
    const size = this.sizeOf(value);
    if (size > this.capacity / 8) return this.delete(key);
    if (this.#size + size > this.capacity) {
      [this.#older, this.#newer, this.#size] = [this.#newer, new Map<Key, Value>(), 0];
    }
    this.#newer.set(key, value);
    this.#size += size;
  }

  delete(key: Key): void {
    this.#newer.delete(key);
    this.#older.delete(key);
  }

  clear(): void {
    this.#newer.clear();
    this.#older.clear();
    this.#size = 0;
  }
}
