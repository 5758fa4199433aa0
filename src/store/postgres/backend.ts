/** The store in a PostgreSQL database, which several nodes may share. */
import { BridgeError, reasonOf } from '../../common/problem.js';
import type { Release } from '../../fhir/resource.js';
import type { Backend } from '../backend.js';
import { Unavailable } from '../errors.js';
import { migrate, type OpenOptions } from '../migration/migrate.js';
import { commitIn, LOOKUPS, perform, SCANS } from '../operations.js';
import { sql, type Connection } from '../sql/statement.js';
import { Thread } from '../threads/thread.js';
import { Pool } from './pool.js';
import { committerOn, exclusively } from './transactions.js';
import type { PostgresSetup } from './worker.js';

/** The URL with no user, password or options, which may be secret. */
export function databaseName(url: string): string {
  // The driver allows a user with no host, for a socket. The URL standard does not.
  const parsed = URL.parse(url.replace('@/', '@localhost/'));
  if (parsed === null || !/^postgres(ql)?:$/.test(parsed.protocol)) {
    throw new BridgeError(102, 'the database must be a URL such as postgres://user@host:5432/name');
  }
  return `${parsed.protocol}//${parsed.host}${parsed.pathname}`;
}

async function prepareSchema(db: Connection, name: string): Promise<void> {
  const [found] = await db.all<{ schema: string | null; encoding: string }>(sql`
    SELECT current_schema() AS schema, current_setting('server_encoding') AS encoding`);
  if (found?.encoding !== 'UTF8') {
    throw new BridgeError(
      207,
      `${name} has the encoding ${found?.encoding}, which cannot hold every message; create the database with ENCODING 'UTF8'`,
    );
  }
  // Even IF NOT EXISTS needs a right that a user who was given the schema may lack.
  if (found.schema === null) await db.script('CREATE SCHEMA IF NOT EXISTS orderbridge');
}

/** Makes the store or brings it up to date, and gives its release. */
export async function prepareDatabase(url: string, options: OpenOptions): Promise<Release> {
  const name = databaseName(url);
  const pool = new Pool(url, 'maintenance');
  try {
    return await pool.use((db) =>
      migrate(
        {
          db,
          name,
          exclusively: (work) => exclusively(db, () => prepareSchema(db, name).then(work)),
        },
        options,
      ),
    );
  } catch (error) {
    if (!(error instanceof Unavailable)) throw error;
    throw new BridgeError(
      207,
      `${name} cannot be opened: ${reasonOf(error.cause) || error.reason}`,
      {},
      { cause: error },
    );
  } finally {
    await pool.close();
  }
}

/** Opens the store. Each kind of request has connections of its own, so that searches cannot starve intake. */
export async function openPostgres(url: string, options: OpenOptions): Promise<Backend> {
  const release = await prepareDatabase(url, options);
  const lookups = new Pool(url, 'lookup');
  const scans = new Pool(url, 'scan');
  const writes = new Pool(url, 'write');
  // Nodes take turns at most other writes, so commits do not share a batch with those.
  const others = committerOn(writes, release);
  const commits = new Thread<PostgresSetup>('postgres', { url, release });
  if (options.secondary !== true) commits.start();
  return {
    release,
    lookup: (request) => lookups.use((db) => perform(LOOKUPS, { db, release }, request)),
    scan: (request) => scans.use((db) => perform(SCANS, { db, release }, request)),
    write: (request) => (commitIn(request) ? commits.ask(request) : others.write(request)),
    async close() {
      await Promise.all([commits, lookups, scans, writes].map((part) => part.close()));
    },
  };
}
