/** Turns a commit into plain data that can pass to the writer's thread. */
import { BridgeError } from '../common/problem.js';
import type { Release } from '../fhir/resource.js';
import { LONGEST_DEFLATED } from './compression.js';
import { packWrites, ownBuffer } from './packs.js';
import type { PreparedCommit } from './sql/commits.js';
import { joinBody } from './sql/log-format.js';
import type { PreparedMessage } from './sql/log-writes.js';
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

function prepareMessage(message: LogRecord): PreparedMessage {
  const { door, source, peer, isRetry, application, facility, type, controlId, charset } = message;
  return {
    receivedAt: Math.floor(message.receivedAt),
    door,
    source,
    peer,
    isRetry,
    application,
    facility,
    type,
    controlId,
    charset,
    size: message.bytes.length,
    body: joinBody(message),
    ...plainVerdict(message),
  };
}

function checkDistinct(names: readonly string[], what: string): void {
  if (new Set(names).size < names.length)
    throw new BridgeError(207, `a commit writes one ${what} twice`);
}

/** The commit as plain data. @throws BridgeError if it names an entry or a resource twice. */
export function prepareCommit(
  commit: Commit | Revision | Bookkeeping,
  release: Release,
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
    message: message && prepareMessage(message),
    messageId,
    verdict: verdict && plainVerdict(verdict),
    verdicts: verdicts.map((each) => ({ ...each, verdict: plainVerdict(each.verdict) })),
    keys: messageKeys,
    entries: commit.entries,
    resources: packWrites(resources, release),
    orders,
    deliveries: deliveries.map((delivery) => ({
      ...delivery,
      payload: ownBuffer(delivery.payload),
    })),
  };
}

/** The long buffers that were made for this commit alone. They are handed to the writer, not copied. */
export function transferablesOf({ message, resources }: PreparedCommit): ArrayBuffer[] {
  const documents = Array.from(resources.documents?.keys() ?? [], (pack) => resources.packs[pack]);
  return [message?.body, ...documents]
    .filter(
      (value): value is Uint8Array =>
        value instanceof Uint8Array && value.length > LONGEST_DEFLATED,
    )
    .map(({ buffer }) => buffer as ArrayBuffer);
}
