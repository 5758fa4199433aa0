/** Builds the `Store` interface over a backend's named operations. */
import { BridgeError, reasonOf } from '../common/problem.js';
import type { Backend } from './backend.js';
import { Unavailable } from './errors.js';
import { LOOKUPS, SCANS, WRITES, type StoreRequest } from './operations.js';
import { prepareCommit, transferablesOf } from './prepare.js';
import { RecentRecords } from './recent-records.js';
import type { CommitResult } from './sql/commits.js';
import type { Claim, Health, LoggedMessage, Store } from './store.js';
import { batchLookups } from './batch-lookups.js';

type Run = (request: StoreRequest) => Promise<unknown>;

/** Operations as their callers see them: with no session. */
type Bound<T> = {
  [Name in keyof T]: T[Name] extends (session: never, ...args: infer A) => infer R
    ? (...args: A) => R
    : never;
};

function bind<T extends object>(operations: T, run: Run): Bound<T> {
  const bound = Object.keys(operations).map((name) => [
    name,
    (...args: unknown[]) => run({ name, args }),
  ]);
  return Object.fromEntries(bound) as Bound<T>;
}

/** Keeps track of the requests that are under way, so that closing can wait for them. */
class RequestTracker {
  private pending = 0;
  private closing?: Promise<void>;
  private emptied?: () => void;

  track<A, R>(run: (request: A) => Promise<R>): (request: A) => Promise<R> {
    return async (request) => {
      if (this.closing !== undefined) throw new BridgeError(207, 'the store is closed');
      this.pending++;
      try {
        return await run(request);
      } finally {
        if (--this.pending === 0) this.emptied?.();
      }
    };
  }

  close(then: () => Promise<void>): Promise<void> {
    this.closing ??= new Promise<void>((resolve) => {
      this.emptied = resolve;
      if (this.pending === 0) resolve();
    }).then(then);
    return this.closing;
  }
}

/** A claim alone. Callers often pass a whole delivery, whose payload need not be sent back. */
const claimOnly = ({ id, attempts }: Claim): Claim => ({ id, attempts });

/** The store that a backend's operations make up. */
export function storeOver(backend: Backend): Store {
  const { release } = backend;
  const requests = new RequestTracker();
  /** A write has failed, and no probe has found room since. */
  let mayBeFull = false;
  const write = requests.track((request: StoreRequest) =>
    backend.write(request).catch((error: unknown) => {
      mayBeFull ||= error instanceof Unavailable;
      throw error;
    }),
  );
  const lookups = bind(LOOKUPS, requests.track(backend.lookup));
  const scans = bind(SCANS, requests.track(backend.scan));
  const writes = bind(WRITES, write);
  // Every message needs these four, so those of several messages are made as one.
  const direct = bind(LOOKUPS, backend.lookup);
  const recent = new RecentRecords(backend.countOutsideWrites);
  const entries = requests.track(batchLookups(recent.entries(direct.readEntries)));
  const resources = requests.track(batchLookups(recent.resources(direct.readResources)));
  const summaries = requests.track(batchLookups(direct.readSummaries));
  const messageIds = requests.track(batchLookups(direct.readMessageIds));

  async function messageByKey(key: string): Promise<LoggedMessage | undefined> {
    const id = (await messageIds([key])).get(key);
    return id === undefined ? undefined : lookups.readMessage(id);
  }

  async function commit(changes: Parameters<Store['commit']>[0]): Promise<number | 'conflict'> {
    const prepared = prepareCommit(changes, release);
    const result = await recent.commit(
      prepared,
      'resources' in changes ? changes.resources : [],
      () =>
        write({
          name: 'commit',
          args: [prepared],
          transfer: transferablesOf(prepared),
        }) as Promise<CommitResult>,
    );
    return result === 'conflict' ? result : result.messageId;
  }

  async function health(): Promise<Health> {
    try {
      const forRoom = mayBeFull;
      await writes.probe(forRoom);
      if (forRoom) {
        await writes.clearProbe();
        mayBeFull = false;
      }
      return { ok: true };
    } catch (error) {
      return { ok: false, reason: reasonOf(error) };
    }
  }

  async function prune(before: number, signal?: AbortSignal): Promise<number> {
    let [pruned, afterId] = [0, 0];
    while (signal?.aborted !== true) {
      const ids = await scans.findPrunable(Math.floor(before), afterId);
      if (ids.length === 0) break;
      pruned += await writes.deleteMessages(ids);
      afterId = Math.max(...ids);
    }
    return pruned;
  }

  return {
    release,
    entries,
    cachedEntry: (key) => recent.entry(key),
    resources,
    message: lookups.readMessage,
    messageByKey,
    commit,
    read: async (type, id) => (await resources([`${type}/${id}`])).get(`${type}/${id}`),
    vread: lookups.readVersion,
    history: scans.readHistory,
    writtenBy: scans.readWrittenBy,
    ownedBy: scans.readOwnedBy,
    search: scans.search,
    patientResources: scans.readPatientResources,
    log: {
      bounds: scans.readLogBounds,
      list: scans.listMessages,
      keys: lookups.readMessageKeys,
      resolve: writes.resolveMessage,
      unresolved: scans.countUnresolved,
      traffic: scans.readTraffic,
      senders: scans.readSenders,
      prune,
    },
    orders: { get: summaries, list: scans.listSummaries, count: scans.countSummaries },
    outbox: {
      claim: writes.claimDeliveries,
      renew: (claim, leaseMs) => writes.renewDelivery(claimOnly(claim), leaseMs),
      done: (claim) => writes.finishDelivery(claimOnly(claim)),
      retryLater: (claim, delayMs, reason) =>
        writes.postponeDelivery(claimOnly(claim), delayMs, reason),
      putBack: (claim, reason) => writes.putDeliveryBack(claimOnly(claim), reason),
      dead: (claim, reason) => writes.refuseDelivery(claimOnly(claim), reason),
      retry: writes.retryDelivery,
      dismiss: writes.dismissDelivery,
      get: lookups.readDelivery,
      list: scans.listDeliveries,
      backlog: lookups.readBacklog,
    },
    leases: { claim: writes.claimLease, release: writes.releaseLease },
    audit: { append: writes.appendAudit, list: scans.listAudit },
    health,
    close: () => requests.close(() => backend.close()),
  };
}
