/** All that a backend can be asked, by name, so that a request can pass to another thread. */
import { appendAudit, listAudit } from './sql/audit.js';
import type { PreparedCommit } from './sql/commits.js';
import { readEntries } from './sql/entries.js';
import { claimLease, releaseLease } from './sql/leases.js';
import * as log from './sql/log.js';
import * as outbox from './sql/outbox.js';
import { clearProbe, probe } from './sql/probe.js';
import { deleteMessages, findPrunable } from './sql/prune.js';
import {
  readHistory,
  readOwnedBy,
  readResources,
  readVersion,
  readWrittenBy,
} from './sql/resources.js';
import { readPatientResources, search } from './sql/search.js';
import type { Session } from './sql/session.js';
import { countSummaries, listSummaries, readSummaries } from './sql/summaries.js';

/** Reads by key, which are always quick. Intake waits for these. */
export const LOOKUPS = {
  readEntries,
  readResources,
  readVersion,
  readSummaries,
  readMessage: log.readMessage,
  readMessageIds: log.readMessageIds,
  readMessageKeys: log.readMessageKeys,
  readDelivery: outbox.readDelivery,
  readBacklog: outbox.readBacklog,
};

/** Reads that may take long. They run on connections of their own, and hold nothing else up. */
export const SCANS = {
  search,
  readHistory,
  readWrittenBy,
  readOwnedBy,
  readLogBounds: log.readLogBounds,
  readPatientResources,
  listSummaries,
  countSummaries,
  listAudit,
  findPrunable,
  listMessages: log.listMessages,
  countUnresolved: log.countUnresolved,
  readTraffic: log.readTraffic,
  readSenders: log.readSenders,
  listDeliveries: outbox.listDeliveries,
};

/** Every write but `commit`. sql/locks.ts says which locks each takes. */
export const WRITES = {
  probe,
  clearProbe,
  appendAudit,
  claimLease,
  releaseLease,
  deleteMessages,
  resolveMessage: log.resolveMessage,
  claimDeliveries: outbox.claimDeliveries,
  renewDelivery: outbox.renewDelivery,
  postponeDelivery: outbox.postponeDelivery,
  finishDelivery: outbox.finishDelivery,
  refuseDelivery: outbox.refuseDelivery,
  putDeliveryBack: outbox.putDeliveryBack,
  retryDelivery: outbox.retryDelivery,
  dismissDelivery: outbox.dismissDelivery,
};

/** An operation's name and arguments. */
export interface StoreRequest {
  readonly name: string;
  readonly args: readonly unknown[];
  /** Buffers in `args` that the caller gives up, so that another thread can have them with no copy. */
  readonly transfer?: readonly ArrayBuffer[];
}

/** The commit that a request carries, if it is one. */
export function commitIn({ name, args }: StoreRequest): PreparedCommit | undefined {
  return name === 'commit' ? (args[0] as PreparedCommit) : undefined;
}

type Operations<S> = Readonly<Record<string, (session: S, ...args: never[]) => Promise<unknown>>>;

/** Runs the operation that a request names. */
export function perform<S extends Session>(
  operations: Operations<S>,
  session: S,
  { name, args }: StoreRequest,
): Promise<unknown> {
  const operation = operations[name];
  if (operation === undefined) throw new Error(`there is no operation "${name}"`);
  return operation(session, ...(args as never[]));
}
