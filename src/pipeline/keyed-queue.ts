/** What a piece of work is known by, and what earlier work it has to follow. */
export interface Precedence {
  /** It follows, and is followed by, all other work with one of these. */
  readonly keys: readonly string[];
  /** Marks by which later work may follow it. Work that only shares a mark does not wait. */
  readonly marks?: readonly string[];
  readonly follows?: readonly string[];
}

/** The error that put work off until later, if one did. */
type Parting = Error | undefined;

export interface Turn {
  /** Resolves when the work that it follows has left, with how each did; absent if there was none. */
  readonly ready?: Promise<Parting[]>;
  leave(parting?: Parting): void;
}

/** First come, first served, among related work. Other work does not wait. */
export class Turns {
  private readonly lastWithKey = new Map<string, Promise<Parting>>();
  private readonly allWithMark = new Map<string, Set<Promise<Parting>>>();

  take({ keys, marks = [], follows = [] }: Precedence): Turn {
    let release: (parting: Parting) => void;
    const left = new Promise<Parting>((resolve) => (release = resolve));
    const earlier = new Set<Promise<Parting>>();
    for (const key of keys) {
      earlier.add(this.lastWithKey.get(key) ?? left);
      this.lastWithKey.set(key, left);
    }
    earlier.delete(left);
    for (const mark of follows) this.allWithMark.get(mark)?.forEach((other) => earlier.add(other));
    for (const mark of marks) {
      this.allWithMark.set(mark, (this.allWithMark.get(mark) ?? new Set()).add(left));
    }
    const leave = (parting?: Parting): void => {
      for (const key of keys) if (this.lastWithKey.get(key) === left) this.lastWithKey.delete(key);
      for (const mark of marks) {
        const bearers = this.allWithMark.get(mark);
        if (bearers?.delete(left) && bearers.size === 0) this.allWithMark.delete(mark);
      }
      release(parting);
    };
    return { ready: earlier.size > 0 ? Promise.all(earlier) : undefined, leave };
  }

  get idle(): boolean {
    return this.lastWithKey.size === 0;
  }

  isTaken(key: string): boolean {
    return this.lastWithKey.has(key);
  }
}
