/** Turns a commit into plain data that can pass to the writer's thread. */
import { BridgeError } from '../common/problem.js';
import { packWrites, ownBuffer } from './packs.js';
import type { PreparedCommit } from './sql/commits.js';
import type { Bookkeeping, Commit, LogRecord, Revision, Verdict } from './store.js';

/** A problem may be a BridgeError, whose fields would be lost on the way to another thread. */
function plainVerdict({ outcome, orderIds, problems, ruleVerdicts }: Verdict): Verdict {
  return {
    outcome,
    orderIds,
    ruleVerdicts,
    problems: problems.map((problem) =>
      problem instanceof BridgeError
        ? { code: problem.code, reason: problem.reason, location: problem.location }
        : problem,
    ),
  };
}

function plainMessage(message: LogRecord): LogRecord {
  const { receivedAt, bytes, replies } = message;
  return {
    ...message,
    ...plainVerdict(message),
    receivedAt: Math.floor(receivedAt),
    bytes: ownBuffer(bytes),
    replies: replies.map(ownBuffer),
  };
}

function checkDistinct(names: readonly string[], what: string): void {
  if (new Set(names).size < names.length)
    throw new BridgeError(207, `a commit writes one ${what} twice`);
}

/** @throws BridgeError if the commit names an entry or a resource twice. */
export function prepareCommit(commit: Commit | Revision | Bookkeeping): PreparedCommit {
  const {
    message,
    messageId,
    verdict,
    verdicts = [],
    messageKeys = [],
    resources = [],
    orders = [],
    deliveries = [],
  }: Partial<Commit & Revision> = commit;
  checkDistinct(
    commit.entries.map(({ key }) => key),
    'entry',
  );
  checkDistinct(
    resources.map(({ type, id }) => `${type}/${id}`),
    'resource',
  );
  return {
    message: message && plainMessage(message),
    messageId,
    verdict: verdict && plainVerdict(verdict),
    verdicts: verdicts.map((each) => ({ ...each, verdict: plainVerdict(each.verdict) })),
    keys: messageKeys,
    entries: commit.entries,
    resources: packWrites(resources),
    orders,
    deliveries: deliveries.map((delivery) => ({
      ...delivery,
      payload: ownBuffer(delivery.payload),
    })),
  };
}
