import { BridgeError, reasonOf } from '../common/problem.js';
import type { Backend } from './backend.js';
import { Unavailable } from './errors.js';
import { LOOKUPS, SCANS, WRITES, type Request } from './operations.js';
import { prepareCommit } from './prepare.js';
import type { CommitResult } from './sql/commits.js';
import type { Claim, Health, LoggedMessage, Store } from './store.js';
import { together } from './together.js';

type Run = (request: Request) => Promise<unknown>;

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

/** Keeps track of the requests in hand, so that closing can wait for them. */
class Gate {
  private inHand = 0;
  private closing?: Promise<void>;
  private emptied?: () => void;

  guard<A, R>(run: (request: A) => Promise<R>): (request: A) => Promise<R> {
    return async (request) => {
      if (this.closing !== undefined) throw new BridgeError(207, 'the store is closed');
      this.inHand++;
      try {
        return await run(request);
      } finally {
        if (--this.inHand === 0) this.emptied?.();
      }
    };
  }

  close(then: () => Promise<void>): Promise<void> {
    this.closing ??= new Promise<void>((resolve) => {
      this.emptied = resolve;
      if (this.inHand === 0) resolve();
    }).then(then);
    return this.closing;
  }
}

/** A claim is often a whole delivery, whose payload need not travel back. */
const bare = ({ id, attempts }: Claim): Claim => ({ id, attempts });

export function storeOver(backend: Backend): Store {
  const { release } = backend;
  const gate = new Gate();
  /** A write has failed, and no probe has found room since. */
  let inDoubt = false;
  const write = gate.guard((request: Request) =>
    backend.write(request).catch((error: unknown) => {
      inDoubt ||= error instanceof Unavailable;
      throw error;
    }),
  );
  const lookups = bind(LOOKUPS, gate.guard(backend.lookup));
  const scans = bind(SCANS, gate.guard(backend.scan));
  const writes = bind(WRITES, write);
  // Every message needs these four.
  const direct = bind(LOOKUPS, backend.lookup);
  const entries = gate.guard(together(direct.readEntries));
  const resources = gate.guard(together(direct.readResources));
  const summaries = gate.guard(together(direct.readSummaries));
  const messageIds = gate.guard(together(direct.readMessageIds));

  async function messageByKey(key: string): Promise<LoggedMessage | undefined> {
    const id = (await messageIds([key])).get(key);
    return id === undefined ? undefined : lookups.readMessage(id);
  }

  async function health(): Promise<Health> {
    try {
      const forRoom = inDoubt;
      await writes.probe(forRoom);
      if (forRoom) {
        await writes.clearProbe();
        inDoubt = false;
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
    resources,
    message: lookups.readMessage,
    messageByKey,
    commit: async (commit) =>
      (await write({ name: 'commit', args: [prepareCommit(release, commit)] })) as CommitResult,
    read: async (type, id) => (await resources([`${type}/${id}`])).get(`${type}/${id}`),
    vread: lookups.readVersion,
    history: scans.readHistory,
    writtenBy: scans.readWrittenBy,
    search: scans.search,
    patientResources: scans.readPatientResources,
    log: {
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
      renew: (claim, leaseMs) => writes.renewDelivery(bare(claim), leaseMs),
      done: (claim) => writes.finishDelivery(bare(claim)),
      retryLater: (claim, delayMs, reason) => writes.postponeDelivery(bare(claim), delayMs, reason),
      putBack: (claim, reason) => writes.putDeliveryBack(bare(claim), reason),
      dead: (claim, reason) => writes.refuseDelivery(bare(claim), reason),
      retry: writes.retryDelivery,
      dismiss: writes.dismissDelivery,
      get: lookups.readDelivery,
      list: scans.listDeliveries,
      backlog: lookups.readBacklog,
    },
    leases: { claim: writes.claimLease, release: writes.releaseLease },
    audit: { append: writes.appendAudit, list: scans.listAudit },
    health,
    close: () => gate.close(() => backend.close()),
  };
}
