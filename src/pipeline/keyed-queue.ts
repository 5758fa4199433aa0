/** Says which earlier work a piece of work must wait for. */
export interface Precedence {
  /** Work that shares a key runs one piece at a time, in the order of arrival. */
  readonly keys: readonly string[];
  /**
   * Later work that names one of these in `follows` waits for this. Sharing a mark makes nothing
   * wait.
   */
  readonly marks?: readonly string[];
  readonly follows?: readonly string[];
}

/** The error for which a piece of work was refused for now, if it was. */
type Deferral = Error | undefined;

export interface QueueTicket {
  /** Resolves when all the earlier work has ended, with how each ended. Absent if there is none. */
  readonly ready?: Promise<Deferral[]>;
  leave(deferral?: Deferral): void;
}

/** Runs related work in the order of its arrival. Unrelated work does not wait. */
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
