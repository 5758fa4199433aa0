/** What a piece of work is known by, and what earlier work it has to follow. */
export interface Precedence {
  /** It follows, and is followed by, all other work with one of these. */
  readonly keys: readonly string[];
  /** Marks by which later work may follow it. Work that only shares a mark does not wait. */
  readonly marks?: readonly string[];
  readonly follows?: readonly string[];
}

/** The error that put work off until later, if one did. */
type Deferral = Error | undefined;

export interface QueueTicket {
  /** Resolves when the work that it follows has left, with how each did; absent if there was none. */
  readonly ready?: Promise<Deferral[]>;
  leave(deferral?: Deferral): void;
}

/** First come, first served, among related work. Other work does not wait. */
export class KeyedQueue {
  private readonly lastWithKey = new Map<string, Promise<Deferral>>();
  private readonly allWithMark = new Map<string, Set<Promise<Deferral>>>();

  take({ keys, marks = [], follows = [] }: Precedence): QueueTicket {
    let release: (deferral: Deferral) => void;
    const left = new Promise<Deferral>((resolve) => (release = resolve));
    const earlier = new Set<Promise<Deferral>>();
    for (const key of keys) {
      earlier.add(this.lastWithKey.get(key) ?? left);
      this.lastWithKey.set(key, left);
    }
    earlier.delete(left);
    for (const mark of follows) this.allWithMark.get(mark)?.forEach((other) => earlier.add(other));
    for (const mark of marks) {
      this.allWithMark.set(mark, (this.allWithMark.get(mark) ?? new Set()).add(left));
    }
    const leave = (deferral?: Deferral): void => {
      for (const key of keys) if (this.lastWithKey.get(key) === left) this.lastWithKey.delete(key);
      for (const mark of marks) {
        const bearers = this.allWithMark.get(mark);
        if (bearers?.delete(left) && bearers.size === 0) this.allWithMark.delete(mark);
      }
      release(deferral);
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
