/** Puts a replay together from the settings that a bridge would run with. */
import { resolve } from 'node:path';
import { replayInPlace } from '../replay/in-place.js';
import { replayInto } from '../replay/into.js';
import { namesSender, type ReplayOptions, type Totals } from '../replay/options.js';
import { Senders } from '../inbound/v2/senders.js';
import { BridgeError, quote } from '../common/problem.js';
import { suggest } from '../common/suggest.js';
import type { Release } from '../fhir/resource.js';
import { loadMapper, tableOptionsOf, type TableMapper } from '../mapping/load.js';
import { Subscriptions } from '../outbox/subscriptions/subscriptions.js';
import { openStore, type StoreOptions } from '../store/open.js';
import type { Store } from '../store/store.js';
import { withShorthands } from './destinations.js';
import { storeOptions } from './resolve.js';
import { withScratchStore } from './scratch-store.js';
import { senderDefaults, type Settings } from './settings.js';
import { subscriptionPolicy } from './subscription-policy.js';

type CommonOptions = Omit<ReplayOptions, 'store' | 'scratch' | 'mapper' | 'senders' | 'limits'>;

/** What `orderbridge replay` was asked to do. */
export interface ReplayRequest extends CommonOptions {
  readonly dryRun?: boolean;
  readonly deliver?: boolean;
  /** A folder or a PostgreSQL URL for a new store. */
  readonly into?: string;
  /** Who runs it, for the audit log. */
  readonly actor: string;
}

/** The totals of a replay. */
export interface Replayed extends Totals {
  /** Deliveries that are waiting or dead in the old store, which a new one does not take over. */
  readonly undelivered?: number;
}

/** Replays the log in place, or with `into`, into a new store. @throws BridgeError */
export async function replay(settings: Settings, request: ReplayRequest): Promise<Replayed> {
  const { into } = request;
  const place = storeOptions(settings);
  // With --into, the `fhir` setting is the release of the new store, and not of the old.
  const release = into === undefined ? place.release : undefined;
  const store = await openStore({ ...place, release, secondary: true });
  try {
    if (into === undefined) return await inPlace(store, settings, request);
    return await intoNew(store, targetOf(into, place), settings, request);
  } finally {
    await store.close();
  }
}

function readerOf(
  settings: Settings,
  release: Release,
): Pick<ReplayOptions, 'mapper' | 'senders' | 'limits'> {
  const mapper = loadMapper({ release, ...tableOptionsOf(settings) });
  const senders = new Senders(senderDefaults(settings), settings.senders);
  return { mapper, senders, limits: settings.limits };
}

async function inPlace(store: Store, settings: Settings, request: ReplayRequest): Promise<Totals> {
  const { dryRun, deliver, actor } = request;
  const reader = readerOf(settings, store.release);
  const deliverTo = deliver ? serversOf(settings) : [];
  const subscriptions = new Subscriptions(store, subscriptionPolicy(settings));
  const notifier = deliver ? subscriptions.notificationsFor : undefined;
  await checkSenders(store, request.limit?.senders ?? []);
  const action = dryRun ? 'preview replay' : 'replay';
  await store.audit.append({ at: Date.now(), actor, action, target: 'log' });
  return withScratchStore(store.release, (scratch) =>
    replayInPlace({ ...request, ...reader, store, scratch, deliverTo, notifier }),
  );
}

async function intoNew(
  store: Store,
  place: StoreOptions,
  settings: Settings,
  request: ReplayRequest,
): Promise<Replayed> {
  const release = settings.fhir ?? store.release;
  const reader = readerOf(settings, release);
  const target = await openStore({ ...place, release });
  const options = {
    ...request,
    ...reader,
    store,
    target,
    oldMapper: oldTables(settings, store.release),
  };
  const totals = await withScratchStore(store.release, (scratch) =>
    replayInto({ ...options, scratch }),
  ).finally(() => target.close());
  const backlogs = await store.outbox.backlog();
  const undelivered = backlogs.reduce((sum, { waiting, dead }) => sum + waiting + dead, 0);
  return { ...totals, undelivered };
}

/**
 * Loads the tables of the old store's release. The site's overlay is for the new release, and may
 * not fit.
 */
function oldTables(settings: Settings, release: Release): TableMapper {
  try {
    return loadMapper({ release, ...tableOptionsOf(settings) });
  } catch (error) {
    if (!(error instanceof BridgeError)) throw error;
    return loadMapper({ release });
  }
}

function targetOf(into: string, { data, database }: StoreOptions): StoreOptions {
  if (into === database || (data !== undefined && resolve(into) === resolve(data))) {
    throw new BridgeError(
      102,
      '--into names the store that is replayed; leave it out, or name a new one',
    );
  }
  return /^postgres(ql)?:\/\//.test(into) ? { database: into } : { data: into };
}

/**
 * Gives the names of the FHIR destinations. A running bridge does the delivering, so no credentials
 * are needed.
 */
function serversOf(settings: Settings): string[] {
  const servers = withShorthands(settings).filter(({ url }) => url !== undefined);
  const names = new Set(servers.map(({ name }) => name));
  if (names.size > 0 || settings.subscriptions?.allow?.length) return [...names];
  throw new BridgeError(
    101,
    "--deliver needs a FHIR server; give the bridge's --config or --fhir-target",
  );
}

/**
 * Refuses a sender that the log lacks. A mistyped name would select nothing, and look like nothing
 * to change.
 */
async function checkSenders(store: Store, names: readonly string[]): Promise<void> {
  const senders = await store.log.senders();
  for (const name of names) {
    if (senders.some((sender) => namesSender(name, sender))) continue;
    const known = senders.flatMap(({ application, facility }) => [application, facility]);
    throw new BridgeError(204, `the log has no sender ${quote(name)}${suggest(name, known)}`);
  }
}
