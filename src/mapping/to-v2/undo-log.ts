/** Lets a row be tried and taken back, so that a value is written whole or not at all. */
export class UndoLog {
  /** How much of the FHIR input has been written. Alternative rows are compared by it. */
  score = 0;
  /** How often a field has been found to hold another value. It is never taken back. */
  conflicts = 0;
  readonly #undo: (() => void)[] = [];

  set<T extends object, K extends keyof T>(holder: T, key: K, value: T[K]): void {
    const before = holder[key];
    holder[key] = value;
    this.#undo.push(() => (holder[key] = before));
  }

  push<T>(list: T[], item: T): T {
    list.push(item);
    this.#undo.push(() => list.pop());
    return item;
  }

  add<T>(set: Set<T>, item: T): void {
    set.add(item);
    this.#undo.push(() => set.delete(item));
  }

  /** Keeps what `write` did only if it says that it succeeded. */
  attempt(write: () => boolean): boolean {
    const [mark, score] = [this.#undo.length, this.score];
    if (write()) return true;
    while (this.#undo.length > mark) this.#undo.pop()?.();
    this.score = score;
    return false;
  }

  /** What `write` would add to the score. Nothing is kept. */
  trial(write: () => boolean): number {
    const before = this.score;
    let gain = 0;
    this.attempt(() => {
      if (write()) gain = this.score - before;
      return false;
    });
    return gain;
  }
}
