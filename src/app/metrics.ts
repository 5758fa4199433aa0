/**
 * Every label's values come from the settings, the tables or a fixed list. Nothing that a sender
 * or a client writes can make a new series, or put patient data into one.
 */
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { Attempt, DestinationStatus } from '../outbox/destination.js';
import type { Arrival } from '../pipeline/receipt.js';
import { BridgeError } from '../common/problem.js';
import type { Monitor } from '../console/api/context.js';
import type { HttpAnswer } from '../http/server.js';
import type { Store } from '../store/store.js';
import type { ResolvedSettings } from './resolve.js';

const OUTCOMES = ['accepted', 'flagged', 'duplicate', 'skipped', 'refused'];
const RESULTS = ['delivered', 'failed', 'refused'];
const SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30];

/** A gauge at the time of a scrape. */
interface GaugeReading {
  readonly name: string;
  readonly help: string;
  /** Its one value, or with a label, its value for each of the label's. */
  readonly value: number | { readonly label: string; readonly series: [string, number][] };
}

/** The Prometheus metrics of one running bridge. */
export class Metrics {
  readonly contentType = Registry.PROMETHEUS_CONTENT_TYPE;
  private readonly registry = new Registry();
  private readonly messages = this.counter('messages_total', 'Messages and FHIR writes received.', [
    'listener',
    'outcome',
  ]);
  private readonly unstored = this.counter(
    'messages_unstored_total',
    'Messages turned away because the store could not take them.',
    [],
  );
  private readonly replies = this.histogram(
    'reply_seconds',
    'Time from a whole message to its reply, the commit included.',
    'listener',
  );
  private readonly deliveries = this.counter('delivery_attempts_total', 'Attempts to deliver.', [
    'destination',
    'result',
  ]);
  private readonly deliveryTimes = this.histogram(
    'delivery_seconds',
    'Time that an attempt to deliver took.',
    'destination',
  );
  private readonly requests = this.counter('http_requests_total', 'HTTP requests answered.', [
    'route',
    'status',
  ]);
  private readonly ruleFailures = this.counter(
    'rule_failures_total',
    'Times that a rule failed or overran, and so let an order pass unscreened.',
    [],
  );
  private readonly listeners: ReadonlySet<string>;

  constructor({ listeners, destinations }: Pick<ResolvedSettings, 'listeners' | 'destinations'>) {
    this.listeners = new Set(listeners.map(({ name }) => name));
    // Prometheus sees no increase in a series that begins with its first event.
    for (const listener of [...this.listeners, 'drop', 'http', 'fhir']) {
      for (const outcome of OUTCOMES) this.messages.inc({ listener, outcome }, 0);
    }
    this.addDestinations(destinations);
  }

  /** Starts the series of these destinations at zero, unless they have begun. */
  addDestinations(destinations: ResolvedSettings['destinations']): void {
    for (const { name: destination } of destinations) {
      for (const result of RESULTS) this.deliveries.inc({ destination, result }, 0);
    }
  }

  arrival({ door, source, outcome, milliseconds, unavailable }: Arrival): void {
    // An MLLP source that is no listener is a destination that replied.
    const named = this.listeners.has(source) ? source : 'other';
    const listener = door === 'mllp' ? named : door;
    this.messages.inc({ listener, outcome });
    this.replies.observe({ listener }, milliseconds / 1000);
    if (unavailable) this.unstored.inc();
  }

  delivery({ destination, result, milliseconds }: Attempt): void {
    this.deliveries.inc({ destination, result });
    this.deliveryTimes.observe({ destination }, milliseconds / 1000);
  }

  unscreened(): void {
    this.ruleFailures.inc();
  }

  answer({ route, status }: HttpAnswer): void {
    this.requests.inc({ route: route || 'none', status });
  }

  /** Gauges are made afresh, so that one which cannot be read is absent rather than stale. */
  async scrape(store: Store, monitor: Monitor): Promise<string> {
    const gauges = new Registry();
    const stored = await storeReadings(store, monitor).catch((error: unknown) => {
      if (error instanceof BridgeError) return [];
      throw error;
    });
    const isUp = stored.length > 0 && (await store.health()).ok;
    const health = gauge('store_up', 'Whether the store can take a message.', Number(isUp));
    for (const reading of [health, ...stored, ...nodeReadings(monitor)]) addGauge(gauges, reading);
    return Registry.merge([this.registry, gauges]).metrics();
  }

  private counter(name: string, help: string, labelNames: string[]): Counter {
    return new Counter({
      name: `orderbridge_${name}`,
      help,
      labelNames,
      registers: [this.registry],
    });
  }

  private histogram(name: string, help: string, label: string): Histogram {
    const options = { help, labelNames: [label], buckets: SECONDS, registers: [this.registry] };
    return new Histogram({ name: `orderbridge_${name}`, ...options });
  }
}

function gauge(name: string, help: string, value: GaugeReading['value']): GaugeReading {
  return { name, help, value };
}

function addGauge(registry: Registry, { name, help, value }: GaugeReading): void {
  const options = { name: `orderbridge_${name}`, help, registers: [registry] };
  if (typeof value === 'number') return new Gauge(options).set(value);
  const labelled = new Gauge({ ...options, labelNames: [value.label] });
  for (const [key, each] of value.series) labelled.set({ [value.label]: key }, each);
}

async function storeReadings(store: Store, monitor: Monitor): Promise<GaugeReading[]> {
  const [destinations, unresolved, unanswered] = await Promise.all([
    monitor.destinations(),
    store.log.unresolved(),
    store.orders.count({ answered: false }),
  ]);
  const now = Date.now();
  const byDestination = (
    valueOf: (status: DestinationStatus) => number,
  ): GaugeReading['value'] => ({
    label: 'destination',
    series: destinations.map((status) => [status.name, valueOf(status)]),
  });
  return [
    gauge(
      'backlog',
      'Deliveries waiting.',
      byDestination(({ backlog }) => backlog),
    ),
    gauge(
      'backlog_age_seconds',
      'Age of the oldest waiting delivery; 0 with none.',
      byDestination(({ oldestAt = now }) => Math.max(0, now - oldestAt) / 1000),
    ),
    gauge(
      'dead_letters',
      'Deliveries that were refused and wait for an operator.',
      byDestination(({ deadLetters }) => deadLetters),
    ),
    gauge(
      'stuck_deliveries',
      'Deliveries that keep failing.',
      byDestination(({ stuck }) => stuck),
    ),
    gauge(
      'destination_up',
      '0 while this node finds the destination down or failing.',
      byDestination(({ state }) => Number(state === 'idle' || state === 'up')),
    ),
    gauge('unresolved_messages', 'Messages that wait for an operator.', {
      label: 'outcome',
      series: Object.entries(unresolved),
    }),
    gauge('unanswered_orders', 'Orders that no filler has answered.', unanswered),
  ];
}

function nodeReadings(monitor: Monitor): GaugeReading[] {
  const [listeners, folders] = [monitor.listeners(), monitor.folders()];
  const startedAt = Math.round(performance.timeOrigin / 1000);
  return [
    gauge('connections', 'Open MLLP connections.', {
      label: 'listener',
      series: listeners.map(({ name, connections }) => [name, connections]),
    }),
    gauge('drop_files_waiting', 'Dropped files not yet finished.', {
      label: 'folder',
      series: folders.map(({ folder, waiting }) => [folder, waiting]),
    }),
    gauge('drop_folder_up', '0 while the folder cannot be worked.', {
      label: 'folder',
      series: folders.map(({ folder, trouble }) => [folder, Number(trouble === undefined)]),
    }),
    gauge('resident_memory_bytes', 'Memory that the process holds.', process.memoryUsage.rss()),
    gauge('start_time_seconds', 'When the process started, since 1970.', startedAt),
  ];
}
