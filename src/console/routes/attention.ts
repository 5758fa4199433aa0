/** The results of the routes behind the Attention screen. */
import type { DeliveryView, OrderName } from './common.js';

/** How many things of each kind wait for a person. */
export interface AttentionCounts {
  readonly dead: number;
  readonly flagged: number;
  readonly refused: number;
}

export interface DeadLetter extends DeliveryView {
  readonly orders: OrderName[];
}

/** The new message that a retry made. */
export interface RetriedMessage {
  readonly outcome: string;
  readonly messageId?: number;
}
