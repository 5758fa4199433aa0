/** When to try a delivery again, and whether its destination is working. */
import type { Delivery } from '../store/store.js';
import type { DestinationStatus } from './destination.js';
import type { Failure } from './transport.js';

/** The waits and intervals of a delivery worker. */
export interface RetryTiming {
  /** The first wait after a failure. It doubles up to `longestWaitMs`. */
  readonly firstWaitMs: number;
  readonly longestWaitMs: number;
  /** How often to look for deliveries that another node, or an operator, has made due. */
  readonly pollMs: number;
  /** How long after a node's death its deliveries can be taken over. */
  readonly leaseMs: number;
}

export const DEFAULT_TIMING: RetryTiming = {
  firstWaitMs: 1000,
  longestWaitMs: 30_000,
  pollMs: 500,
  leaseMs: 10_000,
};

/** A longer Retry-After is more likely a mistake than a plan. */
const MAX_RETRY_AFTER_MS = 3_600_000;
/** A destination is failing when this many deliveries in a row fail their first attempt. */
const FAILING_AFTER = 5;
/** A failing destination gets at most this many attempts in `firstWaitMs`. */
const ATTEMPTS_WHILE_FAILING = 20;

/** The wait in milliseconds after a number of failures, or the wait that the peer asked for. */
export function backoff(timing: RetryTiming, failures: number, asked = 0): number {
  const wait = Math.min(timing.firstWaitMs * 2 ** (failures - 1), timing.longestWaitMs);
  return Math.max(wait, Math.min(asked, MAX_RETRY_AFTER_MS));
}

type Report = Pick<DestinationStatus, 'state' | 'cause' | 'downSince' | 'lastDeliveredAt'>;

/**
 * The state of one destination, as this node's attempts show it. Only a failure that is about the
 * destination pauses it. A failure that may be about one order never holds up the others.
 */
export class DestinationHealth {
  report: Report = { state: 'idle' };
  private failedProbes = 0;
  private failedFirstAttempts = 0;
  private failedRetries = 0;
  private resumeAt = 0;
  private resumeRetriesAt = 0;
  private untriedFirstUntil = 0;

  constructor(private readonly timing: RetryTiming) {}

  /** Milliseconds until anything may be sent. */
  get pause(): number {
    return Math.max(0, this.resumeAt - performance.now());
  }

  /** Whether deliveries that have failed before must wait, while new ones may go. */
  get areRetriesPaused(): boolean {
    return performance.now() < this.resumeRetriesAt;
  }

  /** Whether retries have lately failed again, so that new deliveries should go before them. */
  get untriedFirst(): boolean {
    return performance.now() < this.untriedFirstUntil;
  }

  /** Notes that an attempt has begun. Those to a failing destination are spaced out. */
  started(): void {
    if (this.report.state !== 'failing') return;
    this.pauseFor(this.timing.firstWaitMs / ATTEMPTS_WHILE_FAILING);
  }

  /** Notes a final answer, good or bad. A pause that the peer has asked for is still kept. */
  answered(delivered: boolean): void {
    const lastDeliveredAt = delivered ? Date.now() : this.report.lastDeliveredAt;
    this.enterUp(lastDeliveredAt);
    this.failedFirstAttempts = 0;
  }

  /** Notes an attempt that will be repeated. */
  failed({ attempts }: Pick<Delivery, 'attempts'>, failure: Failure): void {
    const { result, cause, wait, unsent } = failure;
    if (attempts > 1 && !unsent) {
      this.untriedFirstUntil = performance.now() + 2 * this.timing.longestWaitMs;
      if (result === 'down' && failure.mayBeThisDelivery && wait === undefined) {
        return this.failedAgain(cause);
      }
    }
    if (result === 'down' || (result === 'failed' && wait !== undefined)) {
      // Attempts that were under way together count as one probe.
      if (this.pause === 0 || this.failedProbes === 0) this.failedProbes++;
      this.pauseFor(backoff(this.timing, this.failedProbes, wait));
      return this.enter('down', cause);
    }
    if (result === 'failed' && attempts === 1) this.failedFirstAttempts++;
    if (this.failedFirstAttempts >= FAILING_AFTER) return this.enter('failing', cause);
    // The destination answered, so an outage is over.
    this.enterUp(this.report.lastDeliveredAt);
  }

  /**
   * Notes that a delivery has drawn a timeout or a gateway's error once more. That is no news about
   * the destination, so new deliveries do not wait for it.
   */
  private failedAgain(cause: string): void {
    if (this.report.state === 'up') return;
    this.resumeRetriesAt = performance.now() + backoff(this.timing, ++this.failedRetries);
    this.enter('down', cause);
  }

  private enterUp(lastDeliveredAt: number | undefined): void {
    this.report = { state: 'up', lastDeliveredAt };
    this.failedProbes = this.failedRetries = this.resumeRetriesAt = 0;
  }

  private pauseFor(milliseconds: number): void {
    this.resumeAt = Math.max(this.resumeAt, performance.now() + milliseconds);
  }

  private enter(state: 'down' | 'failing', cause: string): void {
    this.report = { ...this.report, state, cause, downSince: this.report.downSince ?? Date.now() };
  }
}
