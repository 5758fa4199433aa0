import type { LoggedMessage, Store } from '../store/store.js';

const PAGE = 500;

/** Reads a log once, oldest first, and can go on later with what has come since. */
export class LogReader {
  /** The newest message that was found to be pruned. Ids have no other gaps. */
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
      if (wanted.length === 0) this.position = this.prunedUpTo = last;
      for (const id of wanted) {
        if (signal?.aborted) return;
        const message = await this.store.message(id);
        if (id > this.position + 1) this.prunedUpTo = id - 1;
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
}

/** The id of the newest message that a store has ever logged, pruned or not. */
export async function lastMessageId(store: Store): Promise<number> {
  const senders = await store.log.senders();
  return senders.reduce((last, { lastMessageId }) => Math.max(last, lastMessageId), 0);
}
