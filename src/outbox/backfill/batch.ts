import type { Entry, NewDelivery } from '../../store/store.js';

/** What a backfill queues in one commit. */
export interface Batch {
  readonly deliveries: readonly NewDelivery[];
  /** The logged message that the deliveries belong to, if they belong to one. */
  readonly messageId?: number;
  /** Entries that are written again unchanged, so that a change to them meanwhile is a conflict. */
  readonly guards?: readonly Entry[];
  /** How many messages were left out: superseded at the peer, stopped by a rule, or fragments. */
  readonly leftOut?: number;
  /** The cursor of the next batch. Absent after the last. */
  readonly next: string | undefined;
  /** About how much of the whole is done after it, from 0 to 1. */
  readonly share: number;
}
