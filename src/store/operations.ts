/** All that a backend can be asked, by name, so that a request can pass to another thread. */
import { appendAudit, listAudit } from './sql/audit.js';
import { readEntries } from './sql/entries.js';
import { claimLease, releaseLease } from './sql/leases.js';
import * as log from './sql/log.js';
import * as outbox from './sql/outbox.js';
import { clearProbe, probe } from './sql/probe.js';
import { deleteMessages, findPrunable } from './sql/prune.js';
import { readHistory, readResources, readVersion, readWrittenBy } from './sql/resources.js';
import { readPatientResources, search } from './sql/search.js';
import type { Session } from './sql/session.js';
import { countSummaries, listSummaries, readSummaries } from './sql/summaries.js';

/** By key, and so always quick. Intake waits for these. */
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

/** These may take long, and run where they hold nothing else up. */
export const SCANS = {
  search,
  readHistory,
  readWrittenBy,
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

/** With `commit`, which the writer takes many at a time. */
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

export interface Request {
  readonly name: string;
  readonly args: readonly unknown[];
}

export type Operations<S> = Readonly<
  Record<string, (session: S, ...args: never[]) => Promise<unknown>>
>;

export function perform<S extends Session>(
  operations: Operations<S>,
  session: S,
  { name, args }: Request,
): Promise<unknown> {
  const operation = operations[name];
  if (operation === undefined) throw new Error(`there is no operation "${name}"`);
  return operation(session, ...(args as never[]));
}
