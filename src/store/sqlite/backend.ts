import { resolve } from 'node:path';
import { BridgeError, reasonOf } from '../../common/problem.js';
import type { Release } from '../../fhir/resource.js';
import type { Backend } from '../backend.js';
import { LOOKUPS, perform } from '../operations.js';
import { endAllClaims } from '../sql/leases.js';
import { migrate, type Opening } from '../sql/schema.js';
import { Checkpoints } from './checkpoints.js';
import { explain, SqliteConnection } from './connection.js';
import { claimFolder, existingStore } from './folder.js';
import { Thread } from './thread.js';

/** How long to wait for a lock. A sender is better told soon; an operator's command can wait. */
const PATIENCE_MS = { bridge: 2000, operator: 30_000, lookup: 100 };

type Options = Omit<Opening, 'name'>;

interface Embedded {
  readonly db: SqliteConnection;
  readonly release: Release;
  close(this: void): void;
}

/** Opens a folder's store on this thread, in today's format. */
export async function openEmbedded(folder: string, options: Options): Promise<Embedded> {
  const claim = options.secondary === true ? undefined : claimFolder(folder);
  let opened: SqliteConnection | undefined;
  const close = (): void => {
    opened?.database.close();
    claim?.release();
  };
  try {
    const db = (opened = new SqliteConnection(
      resolve(existingStore(folder)),
      PATIENCE_MS.operator,
    ));
    db.database.pragma('journal_mode = WAL');
    const release = await migrate(db, { ...options, name: folder }, (work) => db.transaction(work));
    return { db, release, close };
  } catch (cause) {
    close();
    if (cause instanceof BridgeError) throw cause;
    throw new BridgeError(
      explain(cause).code,
      `the store in ${folder} cannot be opened: ${reasonOf(cause)}`,
      {},
      { cause },
    );
  }
}

/** Look-ups run on this thread, where they cost less than a trip to another would. */
export async function openSqlite(folder: string, options: Options): Promise<Backend> {
  const { db, release, close } = await openEmbedded(folder, options);
  // A full disk is no reason not to start: the claims then lapse by themselves.
  if (options.secondary !== true) await endAllClaims(db).catch(() => undefined);
  db.database.exec(`PRAGMA query_only = ON; PRAGMA busy_timeout = ${PATIENCE_MS.lookup}`);
  const patienceMs = options.secondary === true ? PATIENCE_MS.operator : PATIENCE_MS.bridge;
  const assignment = { file: db.database.name, release, patienceMs };
  const writer = new Thread({ ...assignment, role: 'writer' });
  // Two, so that one long search does not hold up the others.
  const scanner = new Thread({ ...assignment, role: 'scanner' });
  const spare = new Thread({ ...assignment, role: 'scanner' });
  const checkpoints = new Checkpoints(db, new Thread({ ...assignment, role: 'scanner' }), writer);
  if (options.secondary !== true) writer.start();

  return {
    release,
    async lookup(request) {
      try {
        return await perform(LOOKUPS, { db, release }, request);
      } catch (error) {
        throw explain(error);
      }
    },
    scan: (request) => (spare.load < scanner.load ? spare : scanner).ask(request),
    write(request) {
      checkpoints.afterWrite();
      return writer.ask(request);
    },
    async close() {
      await checkpoints.stop();
      await Promise.all([writer, scanner, spare].map((thread) => thread.close()));
      close();
      await checkpoints.release();
    },
  };
}
