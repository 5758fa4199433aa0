import { setTimeout as sleep } from 'node:timers/promises';
import type { Receipt } from '../../pipeline/receipt.js';
import type { FileItem } from '../../v2/file.js';

/** Enough at once for commits to share a flush, and few enough to leave room for other senders. */
const IN_FLIGHT = { messages: 32, bytes: 4 * 1024 * 1024 };
const RETRY_MS = { first: 100, longest: 5000 };

export interface Received {
  readonly item: FileItem;
  readonly receipt: Receipt;
}

interface Flight {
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
  const flights: Flight[] = [];
  let bytes = 0;
  let stalled = false;

  const start = async (item: FileItem): Promise<Receipt> => {
    const receipt = await receive(item, () => stalled);
    if (receipt.unavailable) stalled = true;
    return receipt;
  };
  const allBack = (): Promise<unknown> => Promise.all(flights.map(({ receipt }) => receipt));
  const isFull = (): boolean => flights.length >= IN_FLIGHT.messages || bytes >= IN_FLIGHT.bytes;

  async function* landWhile(condition: () => boolean): AsyncGenerator<Received> {
    for (let flight; condition() && (flight = flights.shift());) {
      const { item } = flight;
      bytes -= item.bytes.length;
      let receipt = await flight.receipt;
      if (receipt.unavailable) {
        await allBack();
        receipt = await insist(() => receive(item), signal);
      }
      if (flights.length === 0) stalled = false;
      yield { item, receipt };
    }
  }

  try {
    for await (const item of items) {
      yield* landWhile(() => stalled || isFull());
      signal.throwIfAborted();
      flights.push({ item, receipt: start(item) });
      bytes += item.bytes.length;
    }
    yield* landWhile(() => true);
  } finally {
    await allBack();
  }
}

async function insist(attempt: () => Promise<Receipt>, signal: AbortSignal): Promise<Receipt> {
  for (let wait = RETRY_MS.first; ; wait = Math.min(wait * 2, RETRY_MS.longest)) {
    const receipt = await attempt();
    if (!receipt.unavailable) return receipt;
    await sleep(wait, undefined, { signal });
  }
}
