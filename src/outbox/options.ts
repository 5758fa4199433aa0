import type { Mapper } from '../mapping/mapper.js';
import type { Origin, Receipt } from '../pipeline/receipt.js';
import type { Store } from '../store/store.js';
import type { Message } from '../v2/message.js';
import type { Attempt, Destination } from './destination.js';

/** What the outbox needs of the rest of the bridge. */
export interface OutboxOptions {
  readonly store: Store;
  readonly destinations: readonly Destination[];
  /** Takes in a peer's application reply, such as an ORL, as its order's next state. */
  readonly receive: (bytes: Uint8Array, origin: Origin) => Promise<Receipt>;
  /** The tables that a message's sender is read with today. With no message, the site's tables. */
  readonly mapperFor: (sent?: { readonly origin: Origin; readonly message: Message }) => Mapper;
  /** Called after each attempt. */
  readonly observe?: (attempt: Attempt) => void;
}
