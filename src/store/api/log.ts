import type { Problem } from '../../common/problem.js';
import type { RuleVerdict } from '../../ledger/verdicts.js';
import type { Page, Paging, Period } from './page.js';

/** What the bridge did with a message. */
export type Outcome = 'accepted' | 'flagged' | 'duplicate' | 'skipped' | 'refused';

/** What became of a message. */
export interface Verdict {
  readonly outcome: Outcome;
  readonly problems: readonly Problem[];
  /** The orders that it is about. */
  readonly orderIds: readonly string[];
  /** What rules decided about its orders. Absent if no rule gave a verdict. */
  readonly ruleVerdicts?: readonly RuleVerdict[];
}

/** A message as it arrived. The log keeps 250 characters of sender, type and control id. */
export interface LogRecord extends Verdict {
  readonly receivedAt: number;
  readonly door: 'mllp' | 'drop' | 'http' | 'fhir';
  /** The listener's name, or the dropped file's. */
  readonly source: string;
  readonly peer: string;
  readonly application: string;
  readonly facility: string;
  /** MSH-9, as `ORM^O01`. */
  readonly type: string;
  readonly controlId: string;
  /** The character set that it was read in. */
  readonly charset: string;
  readonly bytes: Uint8Array;
  readonly replies: readonly Uint8Array[];
  /** An operator had it taken in again, so it does not count as its sender's activity. Not stored. */
  readonly isRetry?: boolean;
}

/** How a flagged or refused message was closed: by an operator, or as a fragment whose continuation came. */
export type Resolution = 'dismissed' | 'retried' | 'joined';

/** A message as the log holds it. */
export interface LoggedMessage extends LogRecord {
  /** Rises with each message about one order. A failed commit can leave a gap. */
  readonly id: number;
  readonly resolution?: Resolution;
}

/** A logged message without its bytes and replies. */
export interface MessageSummary extends Omit<LoggedMessage, 'bytes' | 'replies'> {
  /** The length of its bytes. */
  readonly size: number;
}

/** Selects logged messages. All that is given must hold. */
export interface MessageFilter extends Paging, Period {
  readonly application?: string;
  readonly facility?: string;
  /** `ORM^O01`, or `ORM` for every event. */
  readonly type?: string;
  readonly outcome?: Outcome;
  /** Only flagged and refused messages that have no resolution. */
  readonly unresolved?: boolean;
  readonly orderId?: string;
  readonly controlId?: string;
  /** `Type/id`: only the messages that wrote a version of it. */
  readonly resource?: string;
  /** Only the messages about which a rule gave a verdict. */
  readonly withRuleVerdicts?: boolean;
  /** Only the messages that were logged after this one. */
  readonly afterId?: number;
  /** Newest first unless set. */
  readonly oldestFirst?: boolean;
}

/** How many messages had one outcome in one period. */
export interface TrafficCount {
  /** The start of the bucket. */
  readonly at: number;
  readonly outcome: Outcome;
  readonly count: number;
}

/** A sending application and facility (MSH-3 and MSH-4), with its activity. */
export interface Sender {
  readonly application: string;
  readonly facility: string;
  readonly messages: number;
  readonly lastMessageId: number;
  readonly lastReceivedAt: number;
}

/** How far the log reaches. Each is 0 if there is no such message. */
export interface LogBounds {
  /** The newest message that was ever logged, pruned or not. No lower id is still to come. */
  readonly lastId: number;
  /** The newest message that was pruned. */
  readonly prunedUpTo: number;
}

/** The log of messages. Commits write it. */
export interface MessageLog {
  bounds(): Promise<LogBounds>;
  /** A message is listed only once every commit with a lower id has ended, so paging skips none. */
  list(filter?: MessageFilter): Promise<Page<MessageSummary>>;
  /** The `messageKeys` that a message was committed with. */
  keys(id: number): Promise<string[]>;
  /** False unless the message is flagged or refused, and had no resolution. */
  resolve(id: number, resolution: Resolution): Promise<boolean>;
  unresolved(): Promise<{ flagged: number; refused: number }>;
  /**
   * Arrivals by their first outcome, oldest first. Empty buckets are left out. For one sender, it
   * counts the messages that the log still has, by their present outcome.
   */
  traffic(
    period: Period,
    bucketMinutes: number,
    sender?: Pick<Sender, 'application' | 'facility'>,
  ): Promise<TrafficCount[]>;
  senders(): Promise<Sender[]>;
  /**
   * Deletes the messages received before a time, a few at a time, and says how many. It keeps
   * those that are flagged and unresolved or have something undelivered. Resources stay.
   */
  prune(before: number, signal?: AbortSignal): Promise<number>;
}
