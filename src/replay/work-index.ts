/** What a replay must remember of every order and resource: on disk, so memory stays flat. */
import Database from 'better-sqlite3';
import { ownerOf } from '../ledger/ids.js';
import type { Outcome, StoredResource, Verdict } from '../store/store.js';
import type { SkipReason } from './options.js';

const SCHEMA = `
  -- The orders of one cluster can only be changed together. A cluster bears the id of one of them.
  CREATE TABLE orders (
    id TEXT UNIQUE, cluster TEXT, selected INTEGER DEFAULT 0, failure TEXT,
    state TEXT DEFAULT 'open' CHECK (state IN ('open', 'done', 'left')));
  CREATE INDEX orders_by_cluster ON orders (cluster);
  CREATE TABLE mentions (order_id TEXT, message INTEGER, PRIMARY KEY (order_id, message)) WITHOUT ROWID;
  CREATE INDEX mentions_by_message ON mentions (message);
  CREATE TABLE links (order_id TEXT, key TEXT, PRIMARY KEY (order_id, key)) WITHOUT ROWID;
  -- The resources and entries that a message states and no order of its own owns, until done.
  CREATE TABLE shared (message INTEGER, kind TEXT, name TEXT, PRIMARY KEY (message, kind, name)) WITHOUT ROWID;
  CREATE INDEX shared_by_name ON shared (name);
  CREATE TABLE verdicts (message INTEGER PRIMARY KEY, was TEXT, verdict TEXT);
  -- "first" and "last" are the messages of its stored versions, and null if it is not stored.
  CREATE TABLE resources (
    reference TEXT PRIMARY KEY, owner TEXT, first INTEGER, last INTEGER,
    rebuilt INTEGER DEFAULT 0, failure TEXT, mark TEXT) WITHOUT ROWID;
  CREATE INDEX resources_by_owner ON resources (owner);
  CREATE INDEX resources_by_mark ON resources (mark) WHERE mark IS NOT NULL;`;

const IN_CLUSTER = 'IN (SELECT id FROM orders WHERE cluster = @cluster)';
const MESSAGES = `SELECT message FROM mentions WHERE order_id ${IN_CLUSTER}`;
const AMONG = 'IN (SELECT value FROM json_each(@names))';

type Parameters = Record<string, string | number>;

interface ChangedOutcome {
  readonly messageId: number;
  readonly was: Outcome;
  readonly verdict: Verdict;
}

/** Orders that are compared and committed as one: usually a single order. */
export interface OrderCluster {
  readonly orderIds: string[];
  readonly messageIds: number[];
  /** The references of the orders' own resources, stored or rebuilt. */
  readonly own: string[];
  readonly sharedResources: string[];
  readonly sharedEntries: string[];
  readonly links: string[];
  readonly verdicts: ChangedOutcome[];
}

/** A temporary database of the orders and resources to compare, and the messages that made them. */
export class WorkIndex {
  /** SQLite's nameless database is a private file that is gone however the process ends. */
  private readonly db = new Database('');
  private readonly prepared = new Map<string, Database.Statement>();

  constructor() {
    this.db.exec(`PRAGMA temp_store = FILE; ${SCHEMA} BEGIN`);
  }

  close(): void {
    this.db.close();
  }

  stored({ type, id, messageId }: StoredResource): void {
    this.run(
      `INSERT INTO resources (reference, owner, first, last) VALUES (@reference, @owner, @id, @id)
       ON CONFLICT DO UPDATE SET first = min(coalesce(first, @id), @id), last = max(coalesce(last, @id), @id)`,
      { reference: `${type}/${id}`, owner: ownerOf(id), id: messageId },
    );
  }

  rebuilt(type: string, id: string): void {
    this.run(
      `INSERT INTO resources (reference, owner, rebuilt) VALUES (@reference, @owner, 1)
       ON CONFLICT DO UPDATE SET rebuilt = 1`,
      { reference: `${type}/${id}`, owner: ownerOf(id) },
    );
  }

  mention(id: string, message: number, selected: boolean): void {
    this.run(
      `INSERT INTO orders (id, cluster, selected) VALUES (@id, @id, @selected)
       ON CONFLICT DO UPDATE SET selected = max(selected, @selected)`,
      { id, selected: Number(selected) },
    );
    this.run('INSERT OR IGNORE INTO mentions VALUES (@id, @message)', { id, message });
  }

  link(id: string, key: string): void {
    this.run('INSERT OR IGNORE INTO links VALUES (@id, @key)', { id, key });
  }

  share(message: number, kind: 'resource' | 'entry', name: string): void {
    this.run('INSERT OR IGNORE INTO shared VALUES (@message, @kind, @name)', {
      message,
      kind,
      name,
    });
  }

  verdict({ messageId, was, verdict }: ChangedOutcome): void {
    const row = { messageId, was, verdict: JSON.stringify(verdict) };
    this.run('INSERT INTO verdicts VALUES (@messageId, @was, @verdict)', row);
  }

  joinClusters(orderIds: readonly string[]): void {
    const names = JSON.stringify(orderIds);
    const [cluster, ...others] = this.column(`SELECT cluster FROM orders WHERE id ${AMONG}`, {
      names,
    });
    if (cluster === undefined) return;
    const all = { cluster, names: JSON.stringify(others) };
    this.run(`UPDATE orders SET cluster = @cluster WHERE cluster ${AMONG}`, all);
  }

  /**
   * Records that these orders and resources cannot be rebuilt, because one of their messages fails
   * today.
   */
  fail(orderIds: readonly string[], references: readonly string[], skipReason: SkipReason): void {
    const failure = JSON.stringify(skipReason);
    const set = 'SET failure = coalesce(failure, @failure)';
    this.run(`UPDATE orders ${set} WHERE id ${AMONG}`, {
      failure,
      names: JSON.stringify(orderIds),
    });
    const resources = { failure, names: JSON.stringify(references) };
    this.run(`UPDATE resources ${set} WHERE reference ${AMONG}`, resources);
  }

  /** The selected orders as they are now, oldest first. */
  *selected(): Generator<string> {
    const [last = 0] = this.column<number>('SELECT coalesce(max(rowid), 0) FROM orders');
    for (let row = 1; row <= last; row++) {
      yield* this.column('SELECT id FROM orders WHERE rowid = @row AND selected', { row });
    }
  }

  countSelected(): number {
    return this.column<number>('SELECT count(*) FROM orders WHERE selected')[0] ?? 0;
  }

  /** The cluster that an order is in. Undefined once the order has been dealt with. */
  clusterOf(id: string): OrderCluster | undefined {
    const [name] = this.column(`SELECT cluster FROM orders WHERE id = @id AND state = 'open'`, {
      id,
    });
    if (name === undefined) return undefined;
    const list = <T = string>(query: string): T[] => this.column<T>(query, { cluster: name });
    const shared = `SELECT DISTINCT name FROM shared WHERE message IN (${MESSAGES})`;
    const isOwned = 'SELECT 1 FROM resources JOIN orders ON id = owner WHERE reference = name';
    const verdicts = list(`
      SELECT json_object('messageId', message, 'was', was, 'verdict', json(verdict))
      FROM verdicts WHERE message IN (${MESSAGES})`);
    return {
      orderIds: list('SELECT id FROM orders WHERE cluster = @cluster'),
      messageIds: list<number>(`${MESSAGES} ORDER BY message`),
      own: list(`SELECT reference FROM resources WHERE owner ${IN_CLUSTER}`),
      sharedResources: list(`${shared} AND kind = 'resource' AND NOT EXISTS (${isOwned})`),
      sharedEntries: list(`${shared} AND kind = 'entry'`),
      links: list(`SELECT DISTINCT key FROM links WHERE order_id ${IN_CLUSTER}`),
      verdicts: verdicts.map((text) => JSON.parse(text) as ChangedOutcome),
    };
  }

  markDone(cluster: OrderCluster, state: 'done' | 'left'): void {
    const orders = { state, names: JSON.stringify(cluster.orderIds) };
    this.run(`UPDATE orders SET state = @state WHERE id ${AMONG}`, orders);
    if (state === 'left') return;
    const names = JSON.stringify([...cluster.sharedResources, ...cluster.sharedEntries]);
    this.run(`DELETE FROM shared WHERE name ${AMONG}`, { names });
  }

  /** Marks resources that the replay has just written. They need no search for references to orphans. */
  rewritten(references: readonly string[]): void {
    const names = JSON.stringify(references);
    this.run(`UPDATE resources SET mark = 'rewritten' WHERE reference ${AMONG}`, { names });
  }

  /** Why the log cannot give these orders and resources their whole history, if it cannot. */
  skipReason(
    orderIds: readonly string[],
    references: readonly string[],
    prunedUpTo: number,
  ): SkipReason | undefined {
    const names = JSON.stringify([...orderIds, ...references]);
    const pruned = `SELECT 1 FROM resources WHERE reference ${AMONG} AND first <= @prunedUpTo LIMIT 1`;
    if (this.column(pruned, { names, prunedUpTo }).length > 0) {
      return { cause: 'pruned', reason: 'retention has pruned messages of its time' };
    }
    const [failure] = this.column(
      `SELECT failure FROM orders WHERE id ${AMONG} AND failure IS NOT NULL UNION ALL
       SELECT failure FROM resources WHERE reference ${AMONG} AND failure IS NOT NULL`,
      { names },
    );
    return failure === undefined ? undefined : (JSON.parse(failure) as SkipReason);
  }

  /**
   * Marks as orphans the shared resources that the tables no longer make, and as referrers all that
   * is stored and was not replayed, which may still refer to them. Says whether there are orphans.
   */
  markOrphans(prunedUpTo: number): boolean {
    const writers = 'SELECT 1 FROM mentions JOIN orders ON id = order_id WHERE message = last';
    const orphans = this.run(
      `UPDATE resources SET mark = 'orphan'
       WHERE NOT rebuilt AND first > @prunedUpTo AND failure IS NULL AND owner NOT IN (SELECT id FROM orders)
         AND EXISTS (${writers}) AND NOT EXISTS (${writers} AND state <> 'done')`,
      { prunedUpTo },
    );
    if (orphans === 0) return false;
    this.run(
      `UPDATE resources SET mark = 'referrer' WHERE mark IS NULL AND first IS NOT NULL
         AND owner NOT IN (SELECT id FROM orders WHERE state = 'done')`,
    );
    return true;
  }

  /** Returns up to `limit` references that have this mark, and clears the mark on them. */
  take(mark: 'orphan' | 'referrer', limit: number): string[] {
    return this.column(
      `UPDATE resources SET mark = NULL
       WHERE reference IN (SELECT reference FROM resources WHERE mark = @mark LIMIT @limit)
       RETURNING reference`,
      { mark, limit },
    );
  }

  /** An orphan that is still referred to stays, and so does what it refers to in turn. */
  keep(references: readonly string[]): void {
    const names = JSON.stringify(references);
    this.run(
      `UPDATE resources SET mark = 'referrer' WHERE reference ${AMONG} AND +mark = 'orphan'`,
      {
        names,
      },
    );
  }

  private run(text: string, parameters: Parameters = {}): number {
    return this.prepare(text).run(parameters).changes;
  }

  private column<T = string>(text: string, parameters: Parameters = {}): T[] {
    return this.prepare(text).pluck().all(parameters) as T[];
  }

  private prepare(text: string): Database.Statement {
    const statement = this.prepared.get(text) ?? this.db.prepare(text);
    this.prepared.set(text, statement);
    return statement;
  }
}
