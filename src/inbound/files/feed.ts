import { setTimeout as sleep } from 'node:timers/promises';
import type { Receipt } from '../../pipeline/receipt.js';
import type { FileItem } from '../../v2/file.js';

/**
 * How much of a file is with the intake at once: enough for commits to share a flush, and little
 * enough to leave room for other senders.
 */
const IN_FLIGHT = { messages: 32, bytes: 4 * 1024 * 1024 };
const RETRY_MS = { first: 100, longest: 5000 };

/** A message of a file, and what became of it. */
export interface Received {
  readonly item: FileItem;
  readonly receipt: Receipt;
}

interface PendingMessage {
  readonly item: FileItem;
  readonly receipt: Promise<Receipt>;
}

/**
 * Hands on several messages at a time, and gives their receipts in the order of the file. While the
 * store is unavailable nothing new is handed on, and what it did not take is tried again in order.
 */
export async function* feed(
  items: AsyncIterable<FileItem>,
  receive: (item: FileItem, isHeldBack?: () => boolean) => Promise<Receipt>,
  signal: AbortSignal,
): AsyncGenerator<Received> {
  const pending: PendingMessage[] = [];
  let bytes = 0;
  let stalled = false;

  const start = async (item: FileItem): Promise<Receipt> => {
    const receipt = await receive(item, () => stalled);
    if (receipt.unavailable) stalled = true;
    return receipt;
  };
  const allAnswered = (): Promise<unknown> => Promise.all(pending.map(({ receipt }) => receipt));
  const isFull = (): boolean => pending.length >= IN_FLIGHT.messages || bytes >= IN_FLIGHT.bytes;

  async function* collectWhile(condition: () => boolean): AsyncGenerator<Received> {
    for (let oldest; condition() && (oldest = pending.shift());) {
      const { item } = oldest;
      bytes -= item.bytes.length;
      let receipt = await oldest.receipt;
      if (receipt.unavailable) {
        await allAnswered();
        receipt = await retryUntilTaken(() => receive(item), signal);
      }
      if (pending.length === 0) stalled = false;
      yield { item, receipt };
    }
  }

  try {
    for await (const item of items) {
      yield* collectWhile(() => stalled || isFull());
      signal.throwIfAborted();
      pending.push({ item, receipt: start(item) });
      bytes += item.bytes.length;
    }
    yield* collectWhile(() => true);
  } finally {
    await allAnswered();
  }
}

async function retryUntilTaken(
  attempt: () => Promise<Receipt>,
  signal: AbortSignal,
): Promise<Receipt> {
  for (let wait = RETRY_MS.first; ; wait = Math.min(wait * 2, RETRY_MS.longest)) {
    const receipt = await attempt();
    if (!receipt.unavailable) return receipt;
    await sleep(wait, undefined, { signal });
  }
}
