/** The results of the routes behind the Attention screen. */
import type { DeliveryView, OrderLinks, Page } from './common.js';
import type { MessageView } from './messages.js';

/** What can wait for a person: dead letters, failing deliveries, flagged and refused messages. */
export type AttentionKind = 'dead' | 'failing' | 'flagged' | 'refused';

export type AttentionCounts = Readonly<Record<AttentionKind, number>>;

export type OpenDelivery = DeliveryView & OrderLinks;

/** Items that have one reason, apart from the values and numbers in it. */
export interface Cause {
  /** Names the cause in an address. It is a digest, since a reason may quote patient data. */
  readonly key: string;
  /** The destination, or the message's type and the field that the problem is in. */
  readonly place: string;
  /** The reason, with an ellipsis for each value if its items differ in them. */
  readonly reason: string;
  readonly count: number;
  readonly oldestAt: number;
}

/** One page of the items of one kind, in order of arrival. */
export interface AttentionPage extends Page<OpenDelivery | MessageView> {
  /** The ids of all that match, in order of arrival. Only on the first page. */
  readonly ids?: number[];
  /** The most frequent causes, whichever cause was asked for. */
  readonly causes: Cause[];
  readonly otherCauses: number;
  /** Set if there are too many to read at once: only this many of the oldest were. */
  readonly readLimit?: number;
}

/** What came of retrying or dismissing one delivery or message. */
export interface ActionResult {
  readonly id: number;
  /** A delivery's state or a message's outcome; `unchanged` if the action could not be taken. */
  readonly outcome: string;
  readonly reason?: string;
  /** The new message that a retry made. */
  readonly messageId?: number;
}
