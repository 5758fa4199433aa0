import type { Origin, Receipt } from '../pipeline/receipt.js';
import type { Store } from '../store/store.js';
import type { Attempt, Destination } from './destination.js';

export interface OutboxOptions {
  readonly store: Store;
  readonly destinations: readonly Destination[];
  /** Takes a peer's application reply, such as ORL, as its order's next state. */
  readonly receive: (bytes: Uint8Array, origin: Origin) => Promise<Receipt>;
  readonly observe?: (attempt: Attempt) => void;
}
