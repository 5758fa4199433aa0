/** Builds the one commit in which a message or a write, and all that follows from it, is stored. */
import type { Commit, Entry, LogRecord, NewDelivery, Verdict } from '../store/store.js';
import type { Result } from './result.js';

/** A message or a write as it arrived: the part of its log record that processing does not decide. */
export type Received = Omit<LogRecord, keyof Verdict | 'replies'>;

/** What a door adds to the commit. */
export interface CommitExtras {
  readonly replies?: readonly Uint8Array[];
  /** Entries of the door's own, such as a sender's sequence number. */
  readonly entries?: readonly Entry[];
  readonly messageKeys?: readonly string[];
  readonly deliveries?: readonly NewDelivery[];
}

/** The commit for one arrival: its log record, its changes, and the door's additions. */
export function commitOf(
  received: Received,
  { verdict, applied }: Result,
  { replies = [], entries = [], messageKeys, deliveries }: CommitExtras = {},
): Commit {
  return {
    message: { replies, ...received, ...verdict },
    entries: [...(applied?.entries ?? []), ...entries],
    resources: applied?.resources ?? [],
    orders: applied?.orders,
    messageKeys,
    deliveries,
  };
}
