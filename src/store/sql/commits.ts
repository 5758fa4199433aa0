import type { PackedWrites } from '../packs.js';
import type { Entry, LogRecord, NewDelivery, OrderSummary, Revision, Verdict } from '../store.js';
import { readCounters, writeCounters } from './counters.js';
import { EntryWrites } from './entries.js';
import { enqueue, type Queued } from './lines.js';
import { LogWrites } from './log-writes.js';
import { ResourceWrites } from './resource-writes.js';
import type { Transaction } from './session.js';
import { writeSummaries } from './summaries.js';
import { TermChanges } from './terms.js';

/** Any kind of commit, as plain data that can pass to another thread. */
export interface PreparedCommit {
  readonly message?: LogRecord;
  readonly messageId?: number;
  readonly verdict?: Verdict;
  readonly verdicts: NonNullable<Revision['verdicts']>;
  readonly keys: readonly string[];
  readonly entries: readonly Entry[];
  readonly resources: PackedWrites;
  readonly orders: readonly OrderSummary[];
  readonly deliveries: readonly NewDelivery[];
}

export type CommitResult = number | 'conflict';

/**
 * Judges the commits in turn, each against the store and those before it, and then writes all that
 * passed with one statement for each table. One that conflicts has nothing to undo.
 */
export async function writeCommits(
  tx: Transaction,
  commits: readonly PreparedCommit[],
): Promise<CommitResult[]> {
  if (commits.length === 0) return [];
  const { db } = tx;
  const counters = await readCounters(db);
  const terms = new TermChanges();
  const log = await LogWrites.load(
    tx,
    counters,
    terms,
    commits.flatMap((commit) => commit.keys),
  );
  const entries = await EntryWrites.load(
    db,
    commits.flatMap((commit) => commit.entries),
  );
  const resources = await ResourceWrites.load(
    tx,
    counters,
    commits.map((commit) => commit.resources),
  );
  const summaries: OrderSummary[] = [];
  const queued: Queued[] = [];

  const results: CommitResult[] = [];
  for (const commit of commits) {
    const { message, keys, verdict } = commit;
    const current =
      keys.every((key) => log.allows(key, commit.messageId)) &&
      commit.entries.every((entry) => entries.allows(entry)) &&
      resources.allows(commit.resources);
    if (!current) {
      results.push('conflict');
      continue;
    }
    if (commit.messageId !== undefined) await log.revise(db, commit.messageId, keys, verdict);
    for (const each of commit.verdicts) await log.revise(db, each.messageId, [], each.verdict);
    const messageId = message === undefined ? (commit.messageId ?? 0) : log.add(message, keys);
    for (const entry of commit.entries) entries.add(entry);
    resources.add(commit.resources, messageId);
    for (const summary of commit.orders) summaries.push(summary);
    for (const delivery of commit.deliveries) queued.push({ messageId, delivery });
    results.push(messageId);
  }

  await log.write(db);
  await entries.write(db);
  await resources.write(terms);
  await writeSummaries(db, counters, terms, summaries);
  await enqueue(tx, counters, terms, queued);
  await terms.write(db);
  await writeCounters(db, counters);
  return results;
}
