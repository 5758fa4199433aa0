import { BridgeError, reasonOf } from '../../common/problem.js';
import type { Release } from '../../fhir/resource.js';
import type { Backend } from '../backend.js';
import { Unavailable } from '../errors.js';
import { LOOKUPS, perform, SCANS } from '../operations.js';
import { migrate, type Opening } from '../sql/schema.js';
import { sql, type Connection } from '../sql/statement.js';
import { GroupCommitter } from '../writer.js';
import { exclusively, Pool } from './pool.js';

type Options = Omit<Opening, 'name'>;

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
export async function prepareDatabase(url: string, options: Options): Promise<Release> {
  const name = databaseName(url);
  const pool = new Pool(url, 'maintenance');
  try {
    return await pool.use((db) =>
      migrate(db, { ...options, name }, async (work) => {
        // Another node's migration may take long.
        await db.script('SET lock_timeout = 0');
        return exclusively(db, () => prepareSchema(db, name).then(work));
      }),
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

/** Each kind of request has connections of its own, so that searches cannot starve intake. */
export async function openPostgres(url: string, options: Options): Promise<Backend> {
  const release = await prepareDatabase(url, options);
  const lookups = new Pool(url, 'lookup');
  const scans = new Pool(url, 'scan');
  const writes = new Pool(url, 'write');
  const writer = new GroupCommitter((work) =>
    writes.use((db) => exclusively(db, (now) => work({ db, release, now }))),
  );
  return {
    release,
    lookup: (request) => lookups.use((db) => perform(LOOKUPS, { db, release }, request)),
    scan: (request) => scans.use((db) => perform(SCANS, { db, release }, request)),
    write: (request) => writer.write(request),
    async close() {
      await Promise.all([lookups, scans, writes].map((pool) => pool.close()));
    },
  };
}
