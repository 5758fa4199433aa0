/**
 * The most messages started together. With more, the store would be idle while they are converted.
 */
const LARGEST = 8;

/**
 * Starts the messages that arrive together side by side. They then go through each step one after
 * another, while its code is in the processor's cache, and share their trips to the store.
 */
export class Batcher {
  private readonly waiting: (() => void)[] = [];

  /** Resolves in the order of the calls. */
  join(): Promise<void> {
    return new Promise((start) => {
      if (this.waiting.push(start) === 1) setImmediate(() => this.startNext());
    });
  }

  private startNext(): void {
    for (const start of this.waiting.splice(0, LARGEST)) start();
    if (this.waiting.length > 0) setImmediate(() => this.startNext());
  }
}
