/** The parts of a bridge that a reload replaces: the tables, the modules, and what runs on them. */
import { Writes } from '../inbound/fhir/writes.js';
import { Intake } from '../inbound/v2/intake.js';
import type { IntakeOptions } from '../inbound/v2/options.js';
import { loadMapper, tableOptionsOf, type TableMapper } from '../mapping/load.js';
import type { Outbox } from '../outbox/outbox.js';
import type { Subscriptions } from '../outbox/subscriptions/subscriptions.js';
import type { Arrival } from '../pipeline/receipt.js';
import type { Store } from '../store/store.js';
import type { Log } from './log.js';
import type { Metrics } from './metrics.js';
import type { Modules } from './modules.js';
import type { ResolvedSettings } from './resolve.js';
import { senderDefaults, type Settings } from './settings.js';

/** The parts that a reload keeps. */
export interface Services {
  readonly store: Store;
  readonly outbox: Outbox;
  readonly subscriptions: Subscriptions;
  readonly log: Log;
  readonly metrics: Metrics;
}

/** All that is loaded from one reading of the settings. */
export interface Configuration {
  readonly settings: Settings;
  readonly resolved: ResolvedSettings;
  readonly mapper: TableMapper;
  /** These have threads, which the caller must close. */
  readonly modules: Modules | undefined;
  readonly intake: Intake;
  readonly writes: Writes;
}

/** Loads the tables and the modules, and changes nothing that runs. @throws BridgeError */
export async function loadConfiguration(
  settings: Settings,
  resolved: ResolvedSettings,
  { store, outbox, subscriptions, log, metrics }: Services,
): Promise<Configuration> {
  const mapper = loadMapper({ release: store.release, ...tableOptionsOf(settings) });
  const modules = settings.modules?.length
    ? await (await import('./modules.js')).startModules(settings, store, mapper, log, metrics)
    : undefined;
  try {
    const { destinations, routes } = resolved;
    const observe = (arrival: Arrival): void => {
      log.arrival(arrival);
      metrics.arrival(arrival);
    };
    const intake = new Intake({
      ...readingOptions(settings, mapper),
      store,
      destinations,
      routes,
      screener: modules?.screener,
      observe,
      queued: outbox.wake,
      notifier: subscriptions.notificationsFor,
    });
    const writes = new Writes({
      store,
      mapper,
      intake,
      destinations,
      observe,
      screener: modules?.screener,
    });
    return { settings, resolved, mapper, modules, intake, writes };
  } catch (error) {
    await modules?.close();
    throw error;
  }
}

/**
 * What decides how a message is read. `orderbridge test` uses it too, so that it reads as `serve`
 * does.
 */
export function readingOptions(
  settings: Settings,
  mapper: TableMapper,
): Omit<IntakeOptions, 'store'> {
  const { limits, senders } = settings;
  return { mapper, limits, defaults: senderDefaults(settings), senders };
}
