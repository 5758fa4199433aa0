/** The options of a replay, and the findings that it reports. */
import type { Problem } from '../common/problem.js';
import type { TableMapper } from '../mapping/load.js';
import type { LogRecord, Outcome, Period, Store } from '../store/store.js';
import type { Examiner } from '../inbound/v2/inbound.js';
import type { Difference } from './difference.js';

/** Selects messages by sender and by time of arrival. A part that is left out selects all. */
interface Limit extends Period {
  /** Each is `APPLICATION@FACILITY`, or a name that may be either. */
  readonly senders?: readonly string[];
}

/** What every kind of replay is given. */
export interface ReplayOptions extends Examiner {
  readonly mapper: TableMapper;
  /** The store whose log is run. */
  readonly store: Store;
  /** An empty store of its release, to be thrown away. */
  readonly scratch: Store;
  readonly limit?: Limit;
  /** Tries again the messages that were refused, or flagged and not applied at all. */
  readonly refused?: boolean;
  /** Stops the run between two commits. */
  readonly signal?: AbortSignal;
  /** The run waits for it, so a slow reader does not fill the memory. */
  readonly report: (finding: Finding) => Promise<void> | void;
  readonly progress?: (stage: ReplayPhase, done: number, total: number) => void;
}

/** A replay first runs the messages, and then compares the orders. */
export type ReplayPhase = 'messages' | 'orders';

/** A resource that comes out differently, and gets a new version. */
export interface ResourceChange {
  readonly kind: 'resource';
  /** `Type/id` */
  readonly resource: string;
  readonly action: 'create' | 'update' | 'delete';
  /** The new one. */
  readonly version: number;
  readonly differences: readonly Difference[];
}

interface OutcomeChange {
  readonly kind: 'message';
  readonly message: number;
  readonly was: Outcome;
  readonly now: Outcome;
}

/** Why something is left as it is. */
export interface SkipReason {
  readonly cause: 'pruned' | 'failed' | 'busy';
  readonly reason: string;
}

/** An order, message or resource that the replay leaves as it is, and why. */
export interface Skipped extends SkipReason {
  readonly kind: 'left';
  /** `order ID`, `message ID` or `Type/id`. */
  readonly subject: string;
}

/** What was lost when a FHIR write was converted to another release. */
interface Loss {
  readonly kind: 'lost';
  readonly message: number;
  readonly problems: readonly Problem[];
}

/** One line of a replay's report. */
export type Finding = ResourceChange | OutcomeChange | Skipped | Loss;

/** How much of the log a replay has read. */
export interface Totals {
  /** How many logged messages were read. */
  readonly messages: number;
  /** The newest message that retention has pruned; 0 if none is. */
  readonly prunedUpTo: number;
}

type Named = Pick<LogRecord, 'application' | 'facility'>;

/** Whether the limit selects a message. */
export function isWithin({ senders = [], since, before }: Limit, message: LogRecord): boolean {
  const { receivedAt } = message;
  if (receivedAt < (since ?? -Infinity) || receivedAt >= (before ?? Infinity)) return false;
  return senders.length === 0 || senders.some((name) => namesSender(name, message));
}

/** Whether a name from `--sender` means this sender. */
export function namesSender(name: string, { application, facility }: Named): boolean {
  const names = [application, facility, `${application}@${facility}`];
  return names.some((each) => each.toLowerCase() === name.toLowerCase());
}
