/**
 * The names of the locks that writes need. On PostgreSQL a transaction takes them all before it
 * reads, and waits only for one that holds the same. On SQLite they only order this process's commits.
 */
import { ownerOf } from '../../ledger/ids.js';
import { writesOf } from '../packs.js';
import type { Claim } from '../store.js';
import type { PreparedCommit } from './commits.js';
import { among, parseList, sql, type Connection } from './statement.js';

/** Every write but a commit takes this lock, unless it only appends. Nodes take turns at these. */
const UPKEEP = 'upkeep';
const APPENDING = ['appendAudit', 'probe', 'clearProbe'];

const messageLock = (id: number): string => `message ${id}`;

const known = new WeakMap<PreparedCommit, string[]>();

/** The locks of a commit: its keys, its entries, and the orders and patients that it writes to. */
export function commitLocks(commit: PreparedCommit): readonly string[] {
  let locks = known.get(commit);
  if (locks !== undefined) return locks;
  const revised = [commit, ...commit.verdicts].flatMap(({ messageId }) => messageId ?? []);
  const names = new Set([
    ...commit.keys,
    ...commit.entries.map(({ key }) => key),
    ...commit.orders.map(({ id }) => id),
    ...commit.deliveries.flatMap(({ orderIds }) => orderIds),
    ...revised.map(messageLock),
  ]);
  for (const [, id] of writesOf(commit.resources)) names.add(ownerOf(id));
  known.set(commit, (locks = [...names]));
  return locks;
}

/** The locks of one of the operations in `WRITES`. */
export async function operationLocks(
  db: Connection,
  operations: readonly { readonly name: string; readonly args: readonly unknown[] }[],
): Promise<string[]> {
  const locks: string[] = [];
  const leaving: number[] = [];
  for (const { name, args } of operations) {
    if (!APPENDING.includes(name)) locks.push(UPKEEP);
    if (name === 'resolveMessage') locks.push(messageLock(args[0] as number));
    if (name === 'deleteMessages') locks.push(...(args[0] as number[]).map(messageLock));
    if (name === 'finishDelivery') leaving.push((args[0] as Claim).id);
    if (name === 'dismissDelivery') leaving.push(args[0] as number);
  }
  if (leaving.length === 0) return locks;
  // A delivery must not leave an order's queue while a commit is queueing another behind it.
  const rows = await db.all<{ orderIds: string }>(sql`
    SELECT order_ids AS "orderIds" FROM deliveries WHERE id ${among(leaving.filter(Number.isSafeInteger))}`);
  return locks.concat(rows.flatMap(({ orderIds }) => parseList(orderIds)));
}
