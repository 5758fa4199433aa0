import type { Side } from '../orders/facts.js';

/** How one sender's messages are read and answered. */
export interface SenderSettings {
  readonly charset?: string;
  /** An IANA zone for times with no offset. */
  readonly timezone?: string;
  readonly side?: Side;
  /** The assigning authority (a name, OID or URI) of identifiers that name none. */
  readonly authority?: string;
  /** `family` (the default) answers ORM with ORR, OML with ORL; `ack` always sends plain ACK. */
  readonly reply?: 'family' | 'ack';
  /** In enhanced mode, the application reply follows the commit acknowledgement on the connection. */
  readonly bothReplies?: boolean;
  /** Answers a sender whose MSH-15 and MSH-16 ask for nothing, but which waits anyway. */
  readonly alwaysReply?: boolean;
  /** Types that are not about orders: `refuse` (the default) with AR, or accept and only `log`. */
  readonly otherTypes?: 'refuse' | 'log';
}

/** Settings for the senders that agree with every one of the three that is given. */
export interface SenderRule extends SenderSettings {
  /** MSH-3: its name or its universal id, in any case. */
  readonly application?: string;
  /** MSH-4, likewise. */
  readonly facility?: string;
  /** A listener's name; `drop` and `http` name those doors. */
  readonly listener?: string;
}
