import { isDeepStrictEqual } from 'node:util';
import { DeliveryWorker } from './delivery-worker.js';
import { addressOf, type Destination, type DestinationStatus } from './destination.js';
import { FhirTransport } from './fhir/transport.js';
import { DEFAULT_TIMING, type RetryTiming } from './health.js';
import { MllpTransport } from './mllp-transport.js';
import type { OutboxOptions } from './options.js';
import type { Transport } from './transport.js';

const DEFAULT_TIMEOUT_SECONDS = 30;

/** How the status names a queue. */
type QueueLabel = Pick<DestinationStatus, 'name' | 'kind' | 'address'>;

interface Queue {
  readonly label: QueueLabel;
  readonly worker: DeliveryWorker;
  /** Absent for a queue that was attached, which the settings do not list. */
  readonly destination?: Destination;
}

/** Delivers what commits have queued: at least once, and each order's deliveries in sequence. */
export class Outbox {
  private readonly queues = new Map<string, Queue>();
  /** The workers that were replaced or removed and are still finishing, by their queue's name. */
  private readonly draining = new Map<string, Promise<unknown>>();
  private state: 'new' | 'running' | 'stopped' = 'new';

  constructor(
    private readonly options: OutboxOptions,
    private readonly timing: RetryTiming = DEFAULT_TIMING,
  ) {
    void this.setDestinations(options.destinations);
  }

  start(): void {
    this.state = 'running';
    for (const queue of this.queues.values()) this.startWorker(queue);
  }

  /**
   * Replaces the destinations of the settings, at once. One that is unchanged keeps its connections
   * and its state. One that is changed or gone finishes its attempts as on `stop`, and its backlog
   * stays in the store. Resolves when those have finished.
   */
  async setDestinations(destinations: readonly Destination[]): Promise<void> {
    const wanted = new Map(destinations.map((each) => [each.name, each]));
    const outdated = [...this.queues].filter(([name, { destination }]) => {
      return destination !== undefined && !isDeepStrictEqual(destination, wanted.get(name));
    });
    const finished = outdated.map(([name]) => this.detach(name));
    for (const destination of destinations) {
      const { name, kind } = destination;
      if (this.queues.has(name)) continue;
      const label = { name, kind, address: addressOf(destination) };
      this.add(label, transportFor(destination, this.options), destination);
    }
    await Promise.all(finished);
  }

  /**
   * Starts to deliver a queue that the settings do not list, such as a Subscription's, in place of
   * any of that name. A name with a `/` in it cannot be a destination's.
   */
  attach(label: QueueLabel, transport: Transport): void {
    void this.detach(label.name);
    this.add(label, transport);
  }

  /** Stops delivering a queue. Its backlog stays in the store. */
  async detach(name: string): Promise<void> {
    const queue = this.queues.get(name);
    if (queue === undefined) return;
    this.queues.delete(name);
    const stopped = Promise.allSettled([this.draining.get(name), queue.worker.stop()]);
    this.draining.set(name, stopped);
    await stopped;
    if (this.draining.get(name) === stopped) this.draining.delete(name);
  }

  /** Tells a destination's worker that something was queued for it, or made due. */
  readonly wake = (destination: string): void => {
    this.queues.get(destination)?.worker.wake();
  };

  /** The state and the backlog of each queue. @throws BridgeError when the store is away. */
  async status(): Promise<DestinationStatus[]> {
    const backlogs = this.queues.size > 0 ? await this.options.store.outbox.backlog() : [];
    return Array.from(this.queues.values(), ({ label, worker }) => {
      const backlog = backlogs.find(({ destination }) => destination === label.name);
      const { waiting = 0, dead = 0, failing = 0, stuck = 0, oldestAt } = backlog ?? {};
      const counts = { backlog: waiting, oldestAt, deadLetters: dead, failing, stuck };
      return { ...label, ...worker.health.report, ...counts };
    });
  }

  /** Gives the attempts under way a moment to finish. The rest stays in the store. */
  async stop(): Promise<void> {
    this.state = 'stopped';
    const stopping = Array.from(this.queues.values(), ({ worker }) => worker.stop());
    await Promise.all([...stopping, ...this.draining.values()]);
  }

  private add(label: QueueLabel, transport: Transport, destination?: Destination): void {
    const { timing } = this;
    const { store, observe } = this.options;
    const options = { destination: label.name, transport, queue: store.outbox, timing, observe };
    const queue = { label, worker: new DeliveryWorker(options), destination };
    this.queues.set(label.name, queue);
    if (this.state === 'running') this.startWorker(queue);
  }

  /** Waits for the queue's earlier worker, since many MLLP peers take one connection at a time. */
  private startWorker({ label, worker }: Queue): void {
    void Promise.resolve(this.draining.get(label.name)).then(() => worker.start());
  }
}

function transportFor(destination: Destination, options: OutboxOptions): Transport {
  const timeoutMs = (destination.timeoutSeconds ?? DEFAULT_TIMEOUT_SECONDS) * 1000;
  return destination.kind === 'fhir'
    ? new FhirTransport(destination, options, timeoutMs)
    : new MllpTransport(destination, options, timeoutMs);
}
