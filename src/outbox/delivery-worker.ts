import type { Claim, DeliveryWithPayload, Outbox } from '../store/store.js';
import { failureOf, type Transport, type DeliveryResult } from './transport.js';
import { backoff, DestinationHealth, type RetryTiming } from './health.js';
import type { Attempt } from './destination.js';

const MAX_REASON_LENGTH = 2000;
/** On stopping, how long an attempt may still take before it is cut off and left for next time. */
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
  ended?: Promise<void>;
}

/** Works off one destination's backlog. The store hands out each order's deliveries in order. */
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

  /** There may be something to do. */
  wake(): void {
    this.woken = true;
    this.endSleep?.();
  }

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
    const { destination, transport, queue, timing } = this.options;
    while (!this.stopping) {
      this.woken = false;
      const { pause, report } = this.health;
      // Until a destination is known to be up, one delivery at a time probes it.
      const room = (report.state === 'up' ? transport.concurrency : 1) - this.inFlight.size;
      if (pause === 0 && room > 0) {
        // While the store is away there is nothing to claim, and /health says why.
        const claimed = await queue.claim(destination, room, timing.leaseMs).catch(() => []);
        for (const delivery of claimed) this.dispatch(delivery);
      }
      if (!this.woken) await this.sleep(pause || timing.pollMs);
    }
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

  private dispatch(delivery: DeliveryWithPayload): void {
    const underWay = this.inFlight.get(delivery.id);
    if (underWay) {
      // Its lease lapsed while this process was held up. The attempt goes on under the new one.
      underWay.claim = delivery;
      return;
    }
    const attempt: InFlight = { claim: delivery };
    this.inFlight.set(delivery.id, attempt);
    attempt.ended = this.deliver(delivery, attempt)
      // If the outcome cannot be stored, the lease lapses and the delivery is made again.
      .catch(() => undefined)
      .finally(() => {
        this.inFlight.delete(delivery.id);
        this.wake();
      });
  }

  private async deliver(delivery: DeliveryWithPayload, attempt: InFlight): Promise<void> {
    const { destination, transport, queue, timing, observe } = this.options;
    const started = performance.now();
    const renew = (): void => void queue.renew(attempt.claim, timing.leaseMs).catch(() => undefined);
    const renewing = setInterval(renew, timing.leaseMs / 4);
    const outcome = await transport.deliver(delivery).catch(failureOf);
    clearInterval(renewing);
    const milliseconds = performance.now() - started;
    await this.record(attempt.claim, outcome);
    const result = outcome.result === 'down' ? 'failed' : outcome.result;
    const cause = outcome.result === 'delivered' ? undefined : outcome.cause;
    observe?.({ destination, deliveryId: delivery.id, result, cause, milliseconds });
  }

  private record({ id, attempts }: Claim, outcome: DeliveryResult): Promise<boolean> {
    const { queue, timing } = this.options;
    const claim = { id, attempts };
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
    this.health.failed(id, outcome);
    return queue.retryLater(claim, backoff(timing, attempts, outcome.wait), reason);
  }
}
