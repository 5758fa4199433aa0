/** Where the parts of a bridge are put together. */
import { Intake } from '../bridge/intake.js';
import { Outbox } from '../bridge/outbox/outbox.js';
import { watchFolder } from '../drop/folder.js';
import type { Release } from '../fhir/resource.js';
import { loadMapper } from '../mapping/load.js';
import { listen, type Listener } from '../mllp/listener.js';
import { openStore } from '../store/open.js';
import type { Store } from '../store/store.js';
import { Log } from './log.js';
import type { BridgeOptions } from './options.js';
import { planBridge, type NamedListener, type Plan } from './plan.js';
import { startRetention } from './retention.js';
import { settingsOf, type Settings } from './settings.js';

export interface BoundListener {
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
  const store = await openStore(plan.store);
  const parts: Part[] = [];
  const stop = async (): Promise<void> => {
    const closed = await Promise.allSettled(parts.map((part) => part.close()));
    for (const result of closed) if (result.status === 'rejected') log.fault(result.reason);
    await store.close();
  };
  try {
    const bound = await startParts({ settings, plan, store, log }, parts);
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
  readonly plan: Plan;
  readonly store: Store;
  readonly log: Log;
}

/** Each part joins `parts` as soon as it is open, so that a later failure can close it. */
async function startParts(core: Core, parts: Part[]): Promise<Omit<Bridge, 'close'>> {
  const { settings, plan, store, log } = core;
  const { charset, limits, retention } = settings;
  const { release } = store;
  const { intake, outbox } = connect(core);

  const { listenHttp } = await import('../http/server.js');
  const http = await listenHttp(
    {
      ...plan.http,
      onAnswer: (answer) => log.answer(answer),
      onFault: (fault) => log.fault(fault),
    },
    { store, intake, limits, publicUrl: settings.http.publicUrl },
  );
  parts.push(http);

  const listeners: BoundListener[] = [];
  for (const options of plan.listeners) {
    const listener = await listenMllp(options, intake, log);
    parts.push(listener);
    listeners.push({ name: options.name, host: options.host, port: listener.status().port });
  }

  for (const drop of settings.drop ?? []) {
    const reader = { intake, release, charset, limits, leases: store.leases };
    parts.push(
      await watchFolder({ ...drop, ...reader, onEvent: (event) => log.drop(drop.folder, event) }),
    );
  }

  outbox.start();
  parts.push({ close: () => outbox.stop() });
  if (retention) parts.push(startRetention(store.log, retention.days, log));

  const mllpPort = (listeners.find(({ name }) => name === 'mllp') ?? listeners[0])?.port;
  return { release, listeners, mllpPort, httpPort: http.port, url: http.url };
}

/** The intake queues what the outbox delivers, and takes the replies that it brings back. */
function connect({ settings, plan, store, log }: Core): { intake: Intake; outbox: Outbox } {
  const { destinations, routes } = plan;
  const intake: Intake = new Intake({
    store,
    mapper: loadMapper({ release: store.release, overlays: settings.mappings }),
    limits: settings.limits,
    defaults: { charset: settings.charset, timezone: settings.timezone },
    senders: settings.senders,
    destinations,
    routes,
    observe: (arrival) => log.arrival(arrival),
    queued: (destination) => outbox.wake(destination),
  });
  const outbox = new Outbox({
    store,
    destinations,
    receive: (bytes, origin) => intake.receive(bytes, origin),
    observe: (attempt) => log.delivery(attempt),
  });
  return { intake, outbox };
}

function listenMllp(options: NamedListener, intake: Intake, log: Log): Promise<Listener> {
  const { name } = options;
  return listen(
    { ...options, onEvent: (event) => log.connection(name, event) },
    async ({ bytes, peer, refusal }) => {
      const receipt = await intake.receive(bytes, { door: 'mllp', source: name, peer, refusal });
      return { replies: receipt.replies, stored: !receipt.unavailable && refusal === undefined };
    },
  );
}
