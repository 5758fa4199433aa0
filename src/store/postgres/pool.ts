import pg from 'pg';
import { failed } from '../errors.js';
import { sql, type Connection } from '../sql/statement.js';
import { explain, PostgresConnection, TYPES } from './connection.js';

const CONNECT_MS = 5000;
/** Any number would do, so long as every version of orderbridge uses the same. */
const WRITE_LOCK = 2575_2575_2575;

/**
 * Every query is written for an index, and a new table has no statistics to tell the planner so.
 * A node that freezes with the write lock is cut off, so that the others can go on. The idle limit
 * misses one whose machine vanishes in mid-statement, which only the TCP settings find.
 */
const SETTINGS = `
  SET search_path = orderbridge;
  SET enable_seqscan = off;
  SET enable_hashjoin = off;
  SET enable_mergejoin = off;
  SET jit = off;
  SET lock_timeout = '5s';
  SET idle_in_transaction_session_timeout = '30s';
  SET tcp_keepalives_idle = 10;
  SET tcp_keepalives_interval = 5;
  SET tcp_user_timeout = '30s';
  SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'`;

/** A timeout of 0 lets a statement take as long as it needs. */
const PURPOSES = {
  lookup: { size: 8, timeoutMs: 10_000, reusePlans: true },
  scan: { size: 4, timeoutMs: 120_000, reusePlans: false },
  write: { size: 1, timeoutMs: 30_000, reusePlans: true },
  maintenance: { size: 1, timeoutMs: 0, reusePlans: false },
};

type Purpose = keyof typeof PURPOSES;

/** Connections that are made when needed, so that a database that comes back is simply used. */
export class Pool {
  private readonly pool: pg.Pool;
  private readonly prepared = new WeakSet<pg.PoolClient>();

  constructor(
    url: string,
    private readonly purpose: Purpose,
  ) {
    const { size, timeoutMs } = PURPOSES[purpose];
    this.pool = new pg.Pool({
      connectionString: url,
      max: size,
      types: TYPES,
      fallback_application_name: 'orderbridge',
      connectionTimeoutMillis: CONNECT_MS,
      // The server's own limit is no help when the server is what has gone silent.
      query_timeout: timeoutMs === 0 ? undefined : timeoutMs + CONNECT_MS,
      keepAlive: true,
      allowExitOnIdle: true,
    });
    // A broken connection also fails its query, or is dropped if idle: that is handling enough.
    this.pool.on('error', () => {});
    this.pool.on('connect', (client) => client.on('error', () => {}));
  }

  async use<T>(work: (db: Connection) => Promise<T>): Promise<T> {
    const client = await this.pool.connect().catch((error: unknown) => {
      throw explain(error);
    });
    try {
      const { timeoutMs, reusePlans } = PURPOSES[this.purpose];
      const db = new PostgresConnection(client, reusePlans);
      if (!this.prepared.has(client))
        await db.script(`SET statement_timeout = ${timeoutMs}; ${SETTINGS}`);
      this.prepared.add(client);
      const result = await work(db);
      client.release();
      return result;
    } catch (error) {
      // Ending the connection rolls back whatever it had begun.
      client.release(true);
      throw failed(error);
    }
  }

  close(): Promise<void> {
    return this.pool.end();
  }
}

/** Runs work in a transaction while no other node writes, and gives it the server's time. */
export async function exclusively<T>(
  db: Connection,
  work: (now: number) => Promise<T>,
): Promise<T> {
  // At a stricter level the snapshot would be older than the lock.
  await db.script('BEGIN ISOLATION LEVEL READ COMMITTED');
  const [row] = await db.all<{ now: number }>(sql`
    SELECT floor(extract(epoch FROM clock_timestamp()) * 1000)::bigint AS now
    FROM pg_advisory_xact_lock(${WRITE_LOCK})`);
  const result = await work(row?.now ?? Date.now());
  await db.script('COMMIT');
  return result;
}
