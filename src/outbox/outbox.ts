import type { OutboxOptions } from './options.js';
import type { Carrier } from './transport.js';
import { USUAL_PACE, type Pace } from './health.js';
import { Courier } from './delivery-worker.js';
import { addressOf, type Destination, type DestinationStatus } from './destination.js';
import { FhirCarrier } from './fhir-transport.js';
import { MllpCarrier } from './mllp-transport.js';

const DEFAULT_TIMEOUT_SECONDS = 30;

/** Delivers what commits have queued: at least once, and each order's changes in order. */
export class Outbox {
  private readonly couriers = new Map<string, Courier>();

  constructor(
    private readonly options: OutboxOptions,
    pace: Pace = USUAL_PACE,
  ) {
    const { store, observe } = options;
    for (const destination of options.destinations) {
      const { name } = destination;
      const carrier = carrierFor(destination, options);
      const courier = new Courier({
        destination: name,
        carrier,
        queue: store.outbox,
        pace,
        observe,
      });
      this.couriers.set(name, courier);
    }
  }

  start(): void {
    for (const courier of this.couriers.values()) courier.start();
  }

  /** Something was queued for a destination, or made due: look now rather than at the next poll. */
  readonly wake = (destination: string): void => {
    this.couriers.get(destination)?.wake();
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
      const report = this.couriers.get(name)?.condition.report ?? { state: 'idle' };
      const address = addressOf(destination);
      return { name, kind, address, ...report, backlog: waiting, oldestAt, deadLetters: dead };
    });
  }

  /** Gives the attempts under way a moment to finish. The rest stays in the store. */
  async stop(): Promise<void> {
    await Promise.all([...this.couriers.values()].map((courier) => courier.stop()));
  }
}

function carrierFor(destination: Destination, { store, receive }: OutboxOptions): Carrier {
  const timeoutMs = (destination.timeoutSeconds ?? DEFAULT_TIMEOUT_SECONDS) * 1000;
  return destination.kind === 'fhir'
    ? new FhirCarrier(destination, store, timeoutMs)
    : new MllpCarrier(destination, receive, timeoutMs);
}
