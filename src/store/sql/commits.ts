/** Writes a batch of commits: checks each for conflicts, and writes those that pass together. */
import { writesOf, type PackedWrites } from '../packs.js';
import type { Entry, NewDelivery, OrderSummary, Revision, Verdict } from '../store.js';
import { withoutConflicts } from './conflicts.js';
import { ENTRIES, entryRow } from './entries.js';
import { LogWrites, reviseMessage, type PreparedMessage } from './log-writes.js';
import { clearUncommitted, markUncommitted, takeNumbers } from './numbers.js';
import { enqueue } from './queues.js';
import { readHeads, ResourceWrites, type Heads } from './resource-writes.js';
import type { Transaction } from './session.js';
import type { Row } from './statement.js';
import { SummaryWrites } from './summaries.js';
import { TermChanges } from './terms.js';

/** Any kind of commit, as plain data that can pass to another thread. */
export interface PreparedCommit {
  readonly message?: PreparedMessage;
  readonly messageId?: number;
  readonly verdict?: Verdict;
  readonly verdicts: NonNullable<Revision['verdicts']>;
  readonly keys: readonly string[];
  readonly entries: readonly Entry[];
  readonly resources: PackedWrites;
  readonly orders: readonly OrderSummary[];
  readonly deliveries: readonly NewDelivery[];
}

/** The id of a commit's message, and the time of its versions. */
interface Committed {
  readonly messageId: number;
  readonly updatedAt: number;
}

/** What became of a commit. After a conflict nothing of it was written. */
export type CommitResult = Committed | 'conflict';

/** A commit of more resources and entries than this is large. */
const LARGE = 2000;
/** A large commit handles this many between two pauses. Each pause lets one batch of others through. */
const SLICE = 500;

/** Whether a commit is written in slices, in a batch of its own, with other writes in between. */
export function isLarge(entries: readonly unknown[], resources: readonly unknown[]): boolean {
  return resources.length + entries.length > LARGE;
}

/** Writes the commits, and gives a result for each. One that conflicts has nothing to undo. */
export async function writeCommits(
  tx: Transaction,
  commits: readonly PreparedCommit[],
): Promise<CommitResult[]> {
  const [first] = commits;
  if (first === undefined) return [];
  if (commits.length === 1 && isLarge(first.entries, writesOf(first.resources)))
    return [await writeLargeCommit(tx, first)];

  const [heads, summaries] = await Promise.all([
    readHeads(
      tx,
      commits.flatMap(({ resources }) => writesOf(resources)),
    ),
    SummaryWrites.load(
      tx.db,
      commits.flatMap(({ orders }) => orders),
    ),
  ]);
  const accepted = await withoutConflicts(tx, commits, heads);
  const resources = new ResourceWrites(
    tx,
    heads,
    accepted.map((commit) => commit.resources),
  );
  // Of several versions of one entry, only the last is kept.
  const entries = new Map(
    accepted.flatMap(({ entries }) => entries.map((entry) => [entry.key, entry])),
  );
  const entryRows = [...entries.values()].map(entryRow);
  const ids = await writeAccepted(tx, accepted, { resources, summaries, entryRows });
  return commits.map((commit) => {
    const messageId = ids.get(commit);
    return messageId === undefined ? 'conflict' : { messageId, updatedAt: resources.writtenAt };
  });
}

/**
 * Does the bulk of the work first, in slices: the rows of versions, and the terms of new resources.
 * Nothing leads to those rows until the last step, which is atomic, writes their packs and resources.
 */
async function writeLargeCommit(tx: Transaction, commit: PreparedCommit): Promise<CommitResult> {
  const writes = writesOf(commit.resources);
  let othersWrote = false;
  let firstSerial: number | undefined = undefined;
  const pause = async (): Promise<void> => {
    if (firstSerial !== undefined) await markUncommitted(tx, firstSerial);
    if (await tx.pause()) othersWrote = true;
  };
  const inSlices = async <T>(items: readonly T[], work: (slice: T[]) => unknown): Promise<void> => {
    for (let at = 0; at < items.length; at += SLICE) {
      await work(items.slice(at, at + SLICE));
      await pause();
    }
  };
  const conflicts = async (heads: Heads): Promise<boolean> =>
    (await withoutConflicts(tx, [commit], heads)).length === 0;

  const heads: Heads = new Map();
  const entryRows: Row[] = [];
  await inSlices(writes, (slice) => readHeads(tx, slice, heads));
  await inSlices(commit.entries, (slice) => entryRows.push(...slice.map(entryRow)));
  if (await conflicts(heads)) return 'conflict';

  const resources = new ResourceWrites(tx, heads, [commit.resources]);
  const first = await takeNumbers(tx, { version: writes.length });
  resources.number((firstSerial = first.version), first.clock);
  await inSlices(writes, ({ length }) => resources.writeAhead(length, pause));
  await clearUncommitted(tx, firstSerial);
  if (othersWrote && (await conflicts(await readHeads(tx, writes)))) return 'conflict';
  const summaries = await SummaryWrites.load(tx.db, commit.orders);
  const ids = await writeAccepted(tx, [commit], { resources, summaries, entryRows });
  return { messageId: ids.get(commit) ?? 0, updatedAt: resources.writtenAt };
}

/** Writes commits that have no conflict, with one statement for each table. Gives their messages' ids. */
async function writeAccepted(
  tx: Transaction,
  commits: readonly PreparedCommit[],
  parts: { resources: ResourceWrites; summaries: SummaryWrites; entryRows: readonly Row[] },
): Promise<Map<PreparedCommit, number>> {
  const ids = new Map<PreparedCommit, number>();
  if (commits.length === 0) return ids;
  const { db } = tx;
  const { resources, summaries, entryRows } = parts;
  for (const { messageId, keys, verdict, verdicts, orders } of commits) {
    if (messageId !== undefined) await reviseMessage(db, messageId, keys, verdict);
    for (const each of verdicts) await reviseMessage(db, each.messageId, [], each.verdict);
    summaries.add(orders);
  }

  const first = await takeNumbers(tx, {
    message: commits.filter(({ message }) => message !== undefined).length,
    version: resources.unnumbered,
    summary: summaries.unnumbered,
    delivery: commits.reduce((count, { deliveries }) => count + deliveries.length, 0),
  });
  if (resources.unnumbered > 0) resources.number(first.version, first.clock);
  const terms = new TermChanges();
  const log = new LogWrites(tx, terms, first.message);
  for (const commit of commits) {
    const { message, keys, messageId = 0 } = commit;
    ids.set(commit, message === undefined ? messageId : log.add(message, keys));
  }
  const queued = [...ids].flatMap(([{ deliveries }, messageId]) =>
    deliveries.map((delivery) => ({ messageId, delivery })),
  );

  await enqueue(tx, terms, queued, first.delivery);
  await log.write();
  await db.insert(ENTRIES, entryRows);
  await summaries.write(db, terms, first.summary);
  await resources.write(terms, [...ids.values()]);
  await terms.write(db);
  return ids;
}
