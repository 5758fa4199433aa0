import { BridgeError } from '../common/problem.js';
import type { Release } from '../fhir/resource.js';
import { packWrites, tight } from './packs.js';
import type { PreparedCommit } from './sql/commits.js';
import type { Bookkeeping, Commit, LogRecord, Revision, Verdict } from './store.js';

/** A problem may be a BridgeError, which would not survive as one. */
function plainVerdict({ outcome, orderIds, problems }: Verdict): Verdict {
  return {
    outcome,
    orderIds,
    problems: problems.map(({ code, reason, location }) => ({ code, reason, location })),
  };
}

function plainMessage(message: LogRecord): LogRecord {
  const { receivedAt, bytes, replies } = message;
  return {
    ...message,
    ...plainVerdict(message),
    receivedAt: Math.floor(receivedAt),
    bytes: tight(bytes),
    replies: replies.map(tight),
  };
}

function checkDistinct(names: readonly string[], what: string): void {
  if (new Set(names).size < names.length)
    throw new BridgeError(207, `a commit writes one ${what} twice`);
}

export function prepareCommit(
  release: Release,
  commit: Commit | Revision | Bookkeeping,
): PreparedCommit {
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
    resources: packWrites(release, resources),
    orders,
    deliveries: deliveries.map((delivery) => ({ ...delivery, payload: tight(delivery.payload) })),
  };
}
