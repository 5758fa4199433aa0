/** Where the parts of a bridge are put together. */
import { Intake } from '../inbound/v2/intake.js';
import { Outbox } from '../outbox/outbox.js';
import type { Arrival } from '../pipeline/receipt.js';
import { Writes } from '../inbound/fhir/writes.js';
import { watchFolder } from '../inbound/files/folder.js';
import type { Release } from '../fhir/resource.js';
import { loadMapper, type TableMapper } from '../mapping/load.js';
import { listen, type Listener } from '../mllp/listener.js';
import { openStore } from '../store/open.js';
import type { Store } from '../store/store.js';
import { consoleContext } from './console.js';
import { Log } from './log.js';
import { Metrics } from './metrics.js';
import type { Modules } from './modules.js';
import { PartsMonitor } from './monitor.js';
import type { BridgeOptions } from './options.js';
import { planBridge, type NamedListener, type ResolvedSettings } from './plan.js';
import { checkBeforeFirstStart } from './first-start.js';
import { startRetention } from './retention.js';
import { settingsOf, type Settings } from './settings.js';

interface BoundListener {
  readonly name: string;
  readonly host: string;
  readonly port: number;
}

export interface Bridge {
  readonly release: Release;
  readonly listeners: readonly BoundListener[];
  /** The port of the listener named `mllp`, else of the first; absent if there is none. */
  readonly mllpPort?: number;
  readonly httpPort: number;
  /** Such as `http://127.0.0.1:8080`. The FHIR API is at `/fhir` under it. */
  readonly url: string;
  /** Stops listening, finishes what is in hand, and closes the store. */
  readonly close: () => Promise<void>;
}

/**
 * Opens the store and starts to listen.
 * @throws BridgeError for a wrong setting, or a port or folder that is taken. Nothing stays open.
 */
export async function startBridge(options: BridgeOptions = {}): Promise<Bridge> {
  return startWith(settingsOf(options));
}

export async function startWith(settings: Settings): Promise<Bridge> {
  const plan = planBridge(settings);
  const log = new Log(settings.logLevel);
  const store = await openStore({
    ...plan.store,
    beforeMaking: (release) => checkBeforeFirstStart(settings, plan, release),
  });
  const parts: Part[] = [];
  let modules: Modules | undefined;
  const stop = async (): Promise<void> => {
    // The modules go last, because the orders in hand are still to be screened.
    for (const group of [parts, modules ? [modules] : []]) {
      const closed = await Promise.allSettled(group.map((part) => part.close()));
      for (const result of closed) if (result.status === 'rejected') log.fault(result.reason);
    }
    await store.close();
  };
  try {
    const mapper = loadMapper({ release: store.release, overlays: settings.mappings });
    const metrics = new Metrics(plan);
    if (settings.modules?.length) {
      const { startModules } = await import('./modules.js');
      modules = await startModules(settings, store, mapper, log, metrics);
    }
    const bound = await startParts({ settings, plan, store, mapper, modules, log, metrics }, parts);
    for (const warning of plan.warnings) log.setting(warning);
    log.started(bound);
    let closing: Promise<void> | undefined;
    return { ...bound, close: () => (closing ??= stop().then(() => log.stopped())) };
  } catch (error) {
    await stop();
    throw error;
  }
}

/** Something that uses the store, and so is closed before it. */
interface Part {
  close(): Promise<void>;
}

interface Core {
  readonly settings: Settings;
  readonly plan: ResolvedSettings;
  readonly store: Store;
  readonly mapper: TableMapper;
  readonly modules: Modules | undefined;
  readonly log: Log;
  readonly metrics: Metrics;
}

/** Each part joins `parts` as soon as it is open, so that a later failure can close it. */
async function startParts(core: Core, parts: Part[]): Promise<Omit<Bridge, 'close'>> {
  const { settings, plan, store, mapper, modules, log, metrics } = core;
  const { charset, limits, retention } = settings;
  const { release } = store;
  const { intake, writes, outbox } = connect(core);
  const monitor = new PartsMonitor(outbox);

  const { listenHttp } = await import('../http/server.js');
  const http = await listenHttp(
    {
      ...plan.http,
      onAnswer(answer) {
        log.answer(answer);
        metrics.answer(answer);
      },
      onFault: (fault) => log.fault(fault),
    },
    {
      store,
      intake,
      writes,
      limits,
      console: consoleContext(settings, mapper, { store, intake, monitor }),
      metrics: { contentType: metrics.contentType, scrape: () => metrics.scrape(store, monitor) },
      modules: modules?.api,
      publicUrl: settings.http.publicUrl,
    },
  );
  parts.push(http);

  const listeners: BoundListener[] = [];
  for (const options of plan.listeners) {
    const listener = await listenMllp(options, intake, log);
    parts.push(listener);
    monitor.openListeners.set(options.name, listener);
    listeners.push({ name: options.name, host: options.host, port: listener.status().port });
  }

  for (const drop of settings.drop ?? []) {
    const folder = await watchFolder({
      ...drop,
      ...{ intake, release, charset, limits, leases: store.leases },
      onEvent: (event) => log.drop(drop.folder, event),
    });
    parts.push(folder);
    monitor.openFolders.push(folder);
  }

  outbox.start();
  parts.push({ close: () => outbox.stop() });
  if (retention) parts.push(startRetention(store.log, retention.days, log));

  const mllpPort = (listeners.find(({ name }) => name === 'mllp') ?? listeners[0])?.port;
  return { release, listeners, mllpPort, httpPort: http.port, url: http.url };
}

/** Messages and writes queue what the outbox delivers; the intake takes the replies it gets. */
function connect(core: Core): { intake: Intake; writes: Writes; outbox: Outbox } {
  const { settings, plan, store, mapper, modules, log, metrics } = core;
  const { destinations, routes } = plan;
  const observe = (arrival: Arrival): void => {
    log.arrival(arrival);
    metrics.arrival(arrival);
  };
  const intake: Intake = new Intake({
    store,
    mapper,
    limits: settings.limits,
    defaults: { charset: settings.charset, timezone: settings.timezone },
    senders: settings.senders,
    destinations,
    routes,
    screener: modules?.screener,
    observe,
    queued: (destination) => outbox.wake(destination),
  });
  const writes = new Writes({ store, mapper, intake, destinations, observe });
  const outbox = new Outbox({
    store,
    destinations,
    receive: (bytes, origin) => intake.receive(bytes, origin),
    observe(attempt) {
      log.delivery(attempt);
      metrics.delivery(attempt);
    },
  });
  return { intake, writes, outbox };
}

function listenMllp(options: NamedListener, intake: Intake, log: Log): Promise<Listener> {
  const { name } = options;
  return listen(
    { ...options, onEvent: (event) => log.connection(name, event) },
    async ({ bytes, peer, refusal }) => {
      const receipt = await intake.receive(bytes, { door: 'mllp', source: name, peer, refusal });
      return { replies: receipt.replies, stored: !receipt.unavailable };
    },
  );
}
