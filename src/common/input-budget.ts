/** One bound on the bytes of input that are in memory, over all connections and doors. */
import { BridgeError } from './problem.js';

/** An input this small is never refused, so ordinary messages get through beside large ones. */
const SMALL_BYTES = 64 * 1024;
/** An unfinished input that has not grown for this long gives way to one that needs the room. */
const STALLED_MS = 2000;

/** One input's share of the budget, from its first byte until it has been handled. */
export interface Reservation {
  /** Sets the size of an input that is still arriving. False if there is no room for that. */
  resize(bytes: number): boolean;
  /** Sets the size of an input that is whole. It is in memory already, so this cannot fail. */
  complete(bytes: number): void;
  release(): void;
}

interface Holder {
  bytes: number;
  grewAt: number;
  readonly onEvict: () => void;
}

/** Counts the input that is in memory against `limits.inputBytes`. */
export class InputBudget {
  private used = 0;
  /** The unfinished inputs that are not small, and so can be evicted. */
  private readonly evictable = new Set<Holder>();

  constructor(
    private readonly limit: number,
    private readonly now: () => number = () => performance.now(),
  ) {}

  get isExhausted(): boolean {
    return this.used >= this.limit;
  }

  /** The error for an input that found no room, or was evicted. */
  refusal(): BridgeError {
    const reason = `all input in memory is at the limit of ${this.limit} bytes (inputBytes); send it again later`;
    return new BridgeError(104, reason);
  }

  /** @param onEvict Must drop the input and refuse it. Its share has been released by then. */
  reserve(onEvict: () => void = () => undefined): Reservation {
    const holder: Holder = { bytes: 0, grewAt: 0, onEvict };
    return {
      resize: (bytes) => this.resize(holder, bytes),
      complete: (bytes) => this.set(holder, bytes),
      release: () => this.set(holder, 0),
    };
  }

  private resize(holder: Holder, bytes: number): boolean {
    if (bytes === holder.bytes) return true;
    const isSmall = bytes <= SMALL_BYTES;
    if (!isSmall && !this.makeRoom(holder, bytes)) return false;
    this.set(holder, bytes);
    if (isSmall) return true;
    holder.grewAt = this.now();
    this.evictable.add(holder);
    return true;
  }

  private makeRoom(holder: Holder, bytes: number): boolean {
    // An input that is alone may exceed the budget, so that `messageBytes` can always be reached.
    const fits = (): boolean =>
      this.used === holder.bytes || this.used - holder.bytes + bytes <= this.limit;
    if (fits()) return true;
    const stalledBefore = this.now() - STALLED_MS;
    const stalled = [...this.evictable]
      .filter((other) => other !== holder && other.grewAt <= stalledBefore)
      .sort((a, b) => b.bytes - a.bytes);
    for (const other of stalled) {
      this.set(other, 0);
      other.onEvict();
      if (fits()) return true;
    }
    return false;
  }

  private set(holder: Holder, bytes: number): void {
    this.used += bytes - holder.bytes;
    holder.bytes = bytes;
    this.evictable.delete(holder);
  }
}
