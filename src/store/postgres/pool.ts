/** Pools of connections to PostgreSQL, one for each kind of work. */
import pg from 'pg';
import { asStoreError } from '../errors.js';
import { FORMAT } from '../sql/schema.js';
import type { Connection } from '../sql/statement.js';
import { MOST_BATCHES } from '../writer.js';
import { PostgresConnection, toStoreError } from './connection.js';
import { FORMAT_SETTING } from './schema.js';
import { connectionConfigs } from './tls.js';
import { TYPES } from './values.js';

const CONNECT_MS = 5000;

/**
 * Every query is written for an index, and a new table has no statistics to tell the planner so.
 * A node that freezes in a transaction is cut off, so that its locks are freed. The idle limit
 * misses one whose machine vanishes in mid-statement, which only the TCP settings find.
 */
const SETTINGS = `
  SET search_path = orderbridge;
  SET ${FORMAT_SETTING} = ${FORMAT};
  SET default_transaction_isolation = 'read committed';
  SET enable_seqscan = off;
  SET enable_hashjoin = off;
  SET enable_mergejoin = off;
  SET jit = off;
  SET idle_in_transaction_session_timeout = '30s';
  SET tcp_keepalives_idle = 10;
  SET tcp_keepalives_interval = 5;
  SET tcp_user_timeout = '30s';
  SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'`;

/** How long a writer waits for a lock before its sender is told to try again. */
export const LOCK_WAIT_MS = 5000;

/** A limit of 0 lets a statement, or its wait for a lock, take as long as it needs. */
const PURPOSES = {
  lookup: { size: 6, timeoutMs: 10_000, lockMs: LOCK_WAIT_MS, reusePlans: true },
  scan: { size: 4, timeoutMs: 120_000, lockMs: 60_000, reusePlans: false },
  write: { size: MOST_BATCHES, timeoutMs: 30_000, lockMs: LOCK_WAIT_MS, reusePlans: true },
  maintenance: { size: 1, timeoutMs: 0, lockMs: 0, reusePlans: false },
};

/** Connections that are made when needed, so that a database that comes back is simply used. */
export class Pool {
  /** One for each way to connect, the preferred one first. */
  private readonly pools: pg.Pool[];
  /** Each client keeps one `Connection`, since what has been read through it is cached under that. */
  private readonly connections = new WeakMap<pg.PoolClient, Connection>();

  constructor(
    url: string,
    private readonly purpose: keyof typeof PURPOSES,
  ) {
    const { size, timeoutMs } = PURPOSES[purpose];
    const common = {
      max: size,
      types: TYPES,
      fallback_application_name: 'orderbridge',
      connectionTimeoutMillis: CONNECT_MS,
      // The server's own limit is no help when the server is what has gone silent.
      query_timeout: timeoutMs === 0 ? undefined : timeoutMs + CONNECT_MS,
      keepAlive: true,
      allowExitOnIdle: true,
      // Statements are sent without waiting for the answer to the one before.
      pipeline: true,
    };
    this.pools = connectionConfigs(url).map((config) =>
      // A broken connection also fails its query, or is dropped if idle: that is handling enough.
      new pg.Pool({ ...common, ...config })
        .on('error', () => {})
        .on('connect', (client) => client.on('error', () => {})),
    );
  }

  /** Lends a connection to `work`. It rejects only with a BridgeError. */
  async use<T>(work: (db: Connection) => Promise<T>): Promise<T> {
    const client = await this.connect().catch((error: unknown) => {
      throw toStoreError(error);
    });
    try {
      const result = await work(this.connections.get(client) ?? (await this.setUp(client)));
      client.release();
      return result;
    } catch (error) {
      // Ending the connection rolls back whatever it had begun.
      client.release(true);
      throw asStoreError(error);
    }
  }

  private async setUp(client: pg.PoolClient): Promise<Connection> {
    const { timeoutMs, lockMs, reusePlans } = PURPOSES[this.purpose];
    const db = new PostgresConnection(client, reusePlans);
    const plans = reusePlans ? 'force_generic_plan' : 'auto';
    await db.script(
      `SET statement_timeout = ${timeoutMs}; SET lock_timeout = ${lockMs}; SET plan_cache_mode = ${plans}; ${SETTINGS}`,
    );
    this.connections.set(client, db);
    return db;
  }

  /** Keeps to a way that has open connections. Otherwise it tries each in turn. */
  private async connect(): Promise<pg.PoolClient> {
    const [first, second] = this.pools.toSorted((a, b) => b.totalCount - a.totalCount) as [
      pg.Pool,
      pg.Pool?,
    ];
    const started = performance.now();
    try {
      return await first.connect();
    } catch (error) {
      // A server that is silent would be as silent the other way.
      if (second === undefined || performance.now() - started >= CONNECT_MS - 100) throw error;
      return second.connect();
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.pools.map((pool) => pool.end()));
  }
}
