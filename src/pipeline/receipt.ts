/** The input and the result of the intake, for every door. */
import type { BridgeError, Problem } from '../common/problem.js';
import type { IdentifiedResource } from '../fhir/resource.js';
import type { Outcome } from '../store/store.js';

export interface Origin {
  readonly door: 'mllp' | 'drop' | 'http';
  /** The listener's name, or the dropped file's. */
  readonly source: string;
  readonly peer: string;
  /** The character set that the door found, from a byte-order mark or a Content-Type. */
  readonly charset?: string;
  /** Why the door has already refused it; the bytes are then only its start. */
  readonly refusal?: BridgeError;
  /** A key that makes this very arrival idempotent: a dropped file's digest and message number. */
  readonly once?: string;
  /** Now, unless given: `orderbridge test` plays messages at the time that they were sent. */
  readonly receivedAt?: number;
  readonly wantsResources?: boolean;
  /** It came as the reply to a message of ours, so it draws at most a commit acknowledgement. */
  readonly isReply?: boolean;
  /** An operator has it taken in again, outside any numbered stream. */
  readonly isRetry?: boolean;
  /** An operator has confirmed that its patient is the patient of the orders that it names. */
  readonly samePatient?: boolean;
  /** Asked as it is about to start: was something that the door handed on before it put off? */
  readonly isHeldBack?: () => boolean;
}

export interface Receipt {
  readonly outcome: Outcome;
  /** Its place in the log; absent when the store could not take it. */
  readonly messageId?: number;
  /** What goes back on the connection, in order; maybe nothing. */
  readonly replies: readonly Uint8Array[];
  /** Errors first, then warnings. */
  readonly problems: readonly Problem[];
  /** The message's resources as they now stand, if the origin wants them. */
  readonly resources?: readonly IdentifiedResource[];
  /** The store could not take it, and nothing was written: try again later. */
  readonly unavailable?: true;
}

/** One arrival, for logs and metrics. It holds no patient data. */
export interface Arrival {
  readonly outcome: Outcome;
  readonly door: Origin['door'] | 'fhir';
  readonly source: string;
  /** MSH-9 as `ORM^O01`; `other` for a type that is not about orders; '' if unreadable. */
  readonly type: string;
  readonly messageId?: number;
  /** From the call to the reply. */
  readonly milliseconds: number;
  readonly problems: readonly Pick<Problem, 'code' | 'location'>[];
  readonly unavailable?: true;
  /** An application reply was due, and no route leads back to the sender. */
  readonly unrouted?: true;
  /** The exception behind an internal error. Its stack is safe to log; its message may not be. */
  readonly fault?: unknown;
}
