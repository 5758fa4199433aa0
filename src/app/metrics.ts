/**
 * Every label's values come from the settings, the tables or a fixed list. Nothing that a sender
 * or a client writes can make a new series, or put patient data into one.
 */
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { Attempt } from '../outbox/destination.js';
import type { Arrival } from '../pipeline/receipt.js';
import { BridgeError } from '../common/problem.js';
import type { Monitor } from '../console/api/context.js';
import type { HttpAnswer } from '../http/server.js';
import type { Store } from '../store/store.js';
import type { ResolvedSettings } from './resolve.js';

const OUTCOMES = ['accepted', 'flagged', 'duplicate', 'skipped', 'refused'];
const RESULTS = ['delivered', 'failed', 'refused'];
const SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30];

/** A gauge's name, its help, its one label if it has one, and its values by that label. */
type Reading =
  readonly [string, string, number] | readonly [string, string, string, [string, number][]];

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
    const health: Reading = ['store_up', 'Whether the store can take a message.', Number(isUp)];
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

function addGauge(registry: Registry, reading: Reading): void {
  const options = { name: `orderbridge_${reading[0]}`, help: reading[1], registers: [registry] };
  if (reading.length === 3) return new Gauge(options).set(reading[2]);
  const [, , label, values] = reading;
  const gauge = new Gauge({ ...options, labelNames: [label] });
  for (const [name, value] of values) gauge.set({ [label]: name }, value);
}

async function storeReadings(store: Store, monitor: Monitor): Promise<Reading[]> {
  const [destinations, unresolved, unanswered] = await Promise.all([
    monitor.destinations(),
    store.log.unresolved(),
    store.orders.count({ answered: false }),
  ]);
  const now = Date.now();
  const each = (
    name: string,
    help: string,
    value: (status: (typeof destinations)[number]) => number,
  ): Reading => [
    name,
    help,
    'destination',
    destinations.map((status) => [status.name, value(status)]),
  ];
  return [
    each('backlog', 'Deliveries waiting.', ({ backlog }) => backlog),
    each(
      'backlog_age_seconds',
      'Age of the oldest waiting delivery; 0 with none.',
      ({ oldestAt = now }) => Math.max(0, now - oldestAt) / 1000,
    ),
    each(
      'dead_letters',
      'Deliveries that were refused and wait for an operator.',
      ({ deadLetters }) => deadLetters,
    ),
    each('stuck_deliveries', 'Deliveries that keep failing.', ({ stuck }) => stuck),
    each(
      'destination_up',
      '0 while this node finds the destination down or failing.',
      ({ state }) => Number(state === 'idle' || state === 'up'),
    ),
    [
      'unresolved_messages',
      'Messages that wait for an operator.',
      'outcome',
      Object.entries(unresolved),
    ],
    ['unanswered_orders', 'Orders that no filler has answered.', unanswered],
  ];
}

function nodeReadings(monitor: Monitor): Reading[] {
  const [listeners, folders] = [monitor.listeners(), monitor.folders()];
  return [
    [
      'connections',
      'Open MLLP connections.',
      'listener',
      listeners.map(({ name, connections }) => [name, connections]),
    ],
    [
      'drop_files_waiting',
      'Dropped files not yet finished.',
      'folder',
      folders.map(({ folder, waiting }) => [folder, waiting]),
    ],
    [
      'drop_folder_up',
      '0 while the folder cannot be worked.',
      'folder',
      folders.map(({ folder, trouble }) => [folder, Number(trouble === undefined)]),
    ],
    ['resident_memory_bytes', 'Memory that the process holds.', process.memoryUsage.rss()],
    [
      'start_time_seconds',
      'When the process started, since 1970.',
      Math.round(performance.timeOrigin / 1000),
    ],
  ];
}
