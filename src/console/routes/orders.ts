/** The results of the routes behind the list of orders and an order's page. */
import type { DeliveryView, OrderName, Page, PartyName, Shortened } from './common.js';
import type { MessageEffects, MessageView } from './messages.js';
import type { RecordView } from './records.js';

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
  readonly patient?: PatientView;
  readonly placer?: PartyName;
  readonly filler?: PartyName;
  readonly fillerNumbers: string[];
  /** It was made by a message whose MSH-11 is not P. */
  readonly isTestData: boolean;
  /** Why it has its status, where a filler or a rule has said. */
  readonly reason?: string;
  /** For each destination that lacks some change to the order, the first such delivery. */
  readonly undelivered: Undelivered[];
  /** Its messages that are still flagged, or in which a filler refused a change. Newest first. */
  readonly notices: Shortened<Notice>;
  /** How many of its other messages have a warning, such as of a value that was left out. */
  readonly messagesWithWarnings: number;
}

export interface PatientView {
  readonly birthDate: string;
  readonly sex: string;
  /** The identifiers that a merge or a change has replaced. */
  readonly formerNumbers: Shortened<string>;
}

export interface Notice extends MessageView {
  /** Why the filler refused a change, where the message's problems do not say. */
  readonly refusalReason?: string;
}

export interface Undelivered extends DeliveryView {
  /** Why its destination is down. A delivery that waits behind others has no `reason` yet. */
  readonly outage?: string;
}

/** One message of an order's timeline, with its effects on that order. */
export interface OrderEvent extends MessageEffects {
  readonly message: MessageView;
}

/** An order, with the first page of its timeline and the first page of what it now holds. */
export interface OrderPage extends Page<OrderEvent> {
  readonly order: OrderView;
  readonly records: Page<RecordView>;
}
