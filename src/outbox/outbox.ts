import type { OutboxOptions } from './options.js';
import type { Transport } from './transport.js';
import { DEFAULT_TIMING, type RetryTiming } from './health.js';
import { DeliveryWorker } from './delivery-worker.js';
import { addressOf, type Destination, type DestinationStatus } from './destination.js';
import { FhirTransport } from './fhir/transport.js';
import { MllpTransport } from './mllp-transport.js';

const DEFAULT_TIMEOUT_SECONDS = 30;

/** Delivers what commits have queued: at least once, and each order's changes in order. */
export class Outbox {
  private readonly workers = new Map<string, DeliveryWorker>();

  constructor(
    private readonly options: OutboxOptions,
    timing: RetryTiming = DEFAULT_TIMING,
  ) {
    const { store, observe } = options;
    for (const destination of options.destinations) {
      const { name } = destination;
      const transport = transportFor(destination, options);
      const worker = new DeliveryWorker({
        destination: name,
        transport,
        queue: store.outbox,
        timing,
        observe,
      });
      this.workers.set(name, worker);
    }
  }

  start(): void {
    for (const worker of this.workers.values()) worker.start();
  }

  /** Something was queued for a destination, or made due: look now rather than at the next poll. */
  readonly wake = (destination: string): void => {
    this.workers.get(destination)?.wake();
  };

  /** @throws BridgeError when the store is away. */
  async status(): Promise<DestinationStatus[]> {
    const { store, destinations } = this.options;
    const backlogs = destinations.length > 0 ? await store.outbox.backlog() : [];
    return destinations.map((destination) => {
      const { name, kind } = destination;
      const {
        waiting = 0,
        dead = 0,
        oldestAt,
      } = backlogs.find((each) => each.destination === name) ?? {};
      const report = this.workers.get(name)?.health.report ?? { state: 'idle' };
      const address = addressOf(destination);
      return { name, kind, address, ...report, backlog: waiting, oldestAt, deadLetters: dead };
    });
  }

  /** Gives the attempts under way a moment to finish. The rest stays in the store. */
  async stop(): Promise<void> {
    await Promise.all([...this.workers.values()].map((worker) => worker.stop()));
  }
}

function transportFor(destination: Destination, { store, receive }: OutboxOptions): Transport {
  const timeoutMs = (destination.timeoutSeconds ?? DEFAULT_TIMEOUT_SECONDS) * 1000;
  return destination.kind === 'fhir'
    ? new FhirTransport(destination, store, timeoutMs)
    : new MllpTransport(destination, receive, timeoutMs);
}
