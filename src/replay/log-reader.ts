import type { LoggedMessage, Store } from '../store/store.js';

const PAGE = 500;

/** Reads a log once, oldest first, and can go on later with what has come since. */
export class LogReader {
  /** The newest message that was found to be pruned. */
  prunedUpTo = 0;
  count = 0;

  constructor(
    private readonly store: Store,
    /** Every message up to this one has been read. */
    public position = 0,
  ) {}

  async *upTo(last: number, signal?: AbortSignal): AsyncGenerator<LoggedMessage> {
    while (this.position < last) {
      const filter = { oldestFirst: true, afterId: this.position, limit: PAGE };
      const ids = (await this.store.log.list(filter)).items.map(({ id }) => id);
      const wanted = ids.filter((id) => id <= last);
      if (wanted.length === 0) await this.passGap(last);
      for (const id of wanted) {
        if (signal?.aborted) return;
        const message = await this.store.message(id);
        if (id > this.position + 1) await this.passGap(id - 1);
        this.position = id;
        if (message === undefined) {
          this.prunedUpTo = id;
        } else {
          this.count++;
          yield message;
        }
      }
    }
  }

  /** Moves past ids that no message has: they were pruned, or were taken by a commit that failed. */
  private async passGap(end: number): Promise<void> {
    const { prunedUpTo } = await this.store.log.bounds();
    if (prunedUpTo > this.position) this.prunedUpTo = Math.min(prunedUpTo, end);
    this.position = end;
  }
}
