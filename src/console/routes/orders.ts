/** The results of the routes behind the list of orders and an order's page. */
import type { DeliveryView, OrderName, Page, PartyName } from './common.js';
import type { MessageEffects, MessageView } from './messages.js';

/** An order as a row of a list. What is not known is ''. */
export interface OrderRow extends OrderName {
  readonly patientId: string;
  readonly patientIdentifier: string;
  readonly patientName: string;
  readonly tests: readonly string[];
  readonly status: string;
  readonly orderedAt: number;
  /** A filler has answered, or no answer is awaited any more. */
  readonly answered: boolean;
}

export interface OrderView extends OrderRow {
  readonly placer?: PartyName;
  readonly filler?: PartyName;
  /** Why it has its status, where a filler or a rule has said. */
  readonly reason?: string;
  /** For each destination that lacks some change to the order, the first such delivery. */
  readonly undelivered: Undelivered[];
}

export interface Undelivered extends DeliveryView {
  /** Why its destination is down. A delivery that waits behind others has no `reason` yet. */
  readonly outage?: string;
}

/** One message of an order's timeline, with its effects on that order. */
export interface OrderEvent extends MessageEffects {
  readonly message: MessageView;
}

/** An order, and one page of its timeline, oldest first. */
export interface OrderPage extends Page<OrderEvent> {
  readonly order: OrderView;
}
