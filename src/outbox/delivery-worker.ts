import type { Claim, DeliveryWithPayload, Outbox } from '../store/store.js';
import type { Attempt } from './destination.js';
import { backoff, DestinationHealth, type RetryTiming } from './health.js';
import { failureOf, type DeliveryResult, type Transport } from './transport.js';

const MAX_REASON_LENGTH = 2000;
/** On stopping, how long an attempt may still take before it is cut off and left in the queue. */
const GRACE_MS = 3000;

interface DeliveryWorkerOptions {
  readonly destination: string;
  readonly transport: Transport;
  readonly queue: Outbox;
  readonly timing: RetryTiming;
  readonly observe: ((attempt: Attempt) => void) | undefined;
}

interface InFlight {
  claim: Claim;
  /** It was started to find out whether the destination is up. */
  readonly isProbe: boolean;
  ended?: Promise<void>;
}

const isRetry = ({ claim }: InFlight): boolean => claim.attempts > 1;

/**
 * Claims one destination's deliveries from the store, sends them, and records each result. The
 * store keeps an order's deliveries in sequence: it hands out only the first that is undelivered.
 */
export class DeliveryWorker {
  readonly health: DestinationHealth;
  private readonly inFlight = new Map<number, InFlight>();
  private running: Promise<void> | undefined;
  private stopping = false;
  private woken = false;
  private endSleep: (() => void) | undefined;

  constructor(private readonly options: DeliveryWorkerOptions) {
    this.health = new DestinationHealth(options.timing);
  }

  start(): void {
    this.running ??= this.run();
  }

  /** Makes it look at the queue now, rather than at the next poll. */
  wake(): void {
    this.woken = true;
    this.endSleep?.();
  }

  /** Stops claiming, gives the attempts under way a moment to end, and closes the transport. */
  async stop(): Promise<void> {
    const { transport } = this.options;
    this.stopping = true;
    this.wake();
    await this.running;
    const cutOff = setTimeout(() => void transport.close(), GRACE_MS);
    for (const { ended } of [...this.inFlight.values()]) await ended;
    clearTimeout(cutOff);
    await transport.close();
  }

  private async run(): Promise<void> {
    while (!this.stopping) {
      this.woken = false;
      const slots = this.freeSlots();
      if (slots > 0) for (const delivery of await this.claim(slots)) this.begin(delivery);
      if (!this.woken) await this.sleep(this.health.pause || this.options.timing.pollMs);
    }
  }

  private get isProbing(): boolean {
    const { state } = this.health.report;
    return state === 'idle' || state === 'down';
  }

  /** How many attempts may start now. */
  private freeSlots(): number {
    if (this.health.pause > 0) return 0;
    const free = this.options.transport.concurrency - this.inFlight.size;
    if (this.health.report.state === 'up') return free;
    // Until a destination is known to be up, one new delivery at a time probes it.
    return this.probes().some((probe) => !isRetry(probe)) ? 0 : Math.min(free, 1);
  }

  /**
   * The attempts under way that will tell whether the destination is up. None once that is known.
   */
  private probes(): InFlight[] {
    return this.isProbing ? [...this.inFlight.values()].filter(({ isProbe }) => isProbe) : [];
  }

  /** Deliveries that keep failing go after new ones, and take at most half of the slots. */
  private async claim(slots: number): Promise<DeliveryWithPayload[]> {
    const { destination, transport, queue, timing } = this.options;
    // While the store is away there is nothing to claim, and /health says why.
    const take = (limit: number, only?: 'untried'): Promise<DeliveryWithPayload[]> =>
      queue.claim(destination, limit, timing.leaseMs, only).catch(() => []);
    // A retry may hang until its timeout for a cause of its own, so a new delivery probes beside
    // it.
    if (this.health.areRetriesPaused || this.probes().some(isRetry)) return take(slots, 'untried');
    if (!this.health.untriedFirst) return take(slots);
    const untried = await take(slots, 'untried');
    const retrying = [...this.inFlight.values()].filter(isRetry).length;
    const spare = Math.min(slots - untried.length, Math.ceil(transport.concurrency / 2) - retrying);
    return spare > 0 ? [...untried, ...(await take(spare))] : untried;
  }

  private sleep(milliseconds: number): Promise<void> {
    return new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, Math.ceil(milliseconds));
      this.endSleep = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  private begin(delivery: DeliveryWithPayload): void {
    const underWay = this.inFlight.get(delivery.id);
    if (underWay) {
      // Its lease lapsed while this process was held up. The attempt goes on under the new lease.
      underWay.claim = delivery;
      return;
    }
    const attempt: InFlight = { claim: delivery, isProbe: this.isProbing };
    this.inFlight.set(delivery.id, attempt);
    this.health.started();
    attempt.ended = this.deliver(delivery, attempt)
      // If the result cannot be stored, the lease lapses and the delivery is made again.
      .catch(() => undefined)
      .finally(() => {
        this.inFlight.delete(delivery.id);
        this.wake();
      });
  }

  private async deliver(delivery: DeliveryWithPayload, attempt: InFlight): Promise<void> {
    const { destination, transport, queue, timing, observe } = this.options;
    const started = performance.now();
    const renew = (): void =>
      void queue.renew(attempt.claim, timing.leaseMs).catch(() => undefined);
    const renewing = setInterval(renew, timing.leaseMs / 4);
    const outcome = await transport.deliver(delivery).catch(failureOf);
    clearInterval(renewing);
    const milliseconds = performance.now() - started;
    await this.record(attempt.claim, outcome);
    const result =
      outcome.result === 'delivered' || outcome.result === 'refused' ? outcome.result : 'failed';
    const cause = outcome.result === 'delivered' ? undefined : outcome.cause;
    observe?.({ destination, deliveryId: delivery.id, result, cause, milliseconds });
  }

  private record(claim: Claim, outcome: DeliveryResult): Promise<boolean> {
    const { queue, timing } = this.options;
    if (outcome.result === 'delivered') {
      this.health.answered(true);
      return queue.done(claim);
    }
    const reason = [outcome.cause, outcome.detail]
      .filter(Boolean)
      .join(': ')
      .slice(0, MAX_REASON_LENGTH);
    if (outcome.result === 'refused') {
      this.health.answered(false);
      return queue.dead(claim, reason);
    }
    this.health.failed(claim, outcome);
    if (outcome.unsent) return queue.putBack(claim, reason);
    return queue.retryLater(claim, backoff(timing, claim.attempts, outcome.wait), reason);
  }
}
