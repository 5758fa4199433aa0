import type { Failure } from './transport.js';
import type { DestinationStatus } from './destination.js';

export interface RetryTiming {
  /** The first wait after a failure. It doubles up to `longestWaitMs`. */
  readonly firstWaitMs: number;
  readonly longestWaitMs: number;
  /** How often to look for what other nodes, or an operator, have made due. */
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

/** A Retry-After beyond this is more likely a mistake than a plan. */
const LONGEST_ASKED_WAIT_MS = 3_600_000;

export function backoff(timing: RetryTiming, failures: number, asked = 0): number {
  const wait = Math.min(timing.firstWaitMs * 2 ** (failures - 1), timing.longestWaitMs);
  return Math.max(wait, Math.min(asked, LONGEST_ASKED_WAIT_MS));
}

/** Whether a destination is up, and if it is not, when to probe it next. */
export class DestinationHealth {
  report: Pick<DestinationStatus, 'state' | 'cause' | 'lastDeliveredAt'> = { state: 'idle' };
  private outages = 0;
  private resumeAt = 0;
  private lastFailed: number | undefined;

  constructor(private readonly timing: RetryTiming) {}

  /** Milliseconds until anything may be sent. */
  get pause(): number {
    return Math.max(0, this.resumeAt - performance.now());
  }

  /** The peer gave a final answer, so it is up. A pause that it has asked for still runs out. */
  answered(delivered: boolean): void {
    const lastDeliveredAt = delivered ? Date.now() : this.report.lastDeliveredAt;
    this.report = { state: 'up', lastDeliveredAt };
    this.outages = 0;
    this.lastFailed = undefined;
  }

  failed(deliveryId: number, { result, cause, wait }: Failure): void {
    // One delivery that keeps failing says nothing about the others. Two in a row do.
    const isAlone = (this.lastFailed ?? deliveryId) === deliveryId && this.outages === 0;
    this.lastFailed = deliveryId;
    if (result === 'failed' && isAlone && wait === undefined) return;
    // Attempts that were under way together are one outage.
    if (this.pause === 0 || this.outages === 0) this.outages++;
    const resumeAt = performance.now() + backoff(this.timing, this.outages, wait);
    this.resumeAt = Math.max(this.resumeAt, resumeAt);
    this.report = { ...this.report, state: 'down', cause };
  }
}
