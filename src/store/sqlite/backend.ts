/** The embedded store: a SQLite file, written by one thread and searched by others. */
import { resolve } from 'node:path';
import { BridgeError, reasonOf } from '../../common/problem.js';
import type { Release } from '../../fhir/resource.js';
import type { Backend } from '../backend.js';
import { migrate, type OpenOptions } from '../migration/migrate.js';
import { LOOKUPS, perform } from '../operations.js';
import { endAllClaims } from '../sql/leases.js';
import { Thread } from '../threads/thread.js';
import { Checkpoints } from './checkpoints.js';
import { toStoreError, SqliteConnection } from './connection.js';
import { lockFolder, existingStore } from './folder.js';
import type { SqliteSetup } from './worker.js';

/** How long to wait for a lock. A sender is better told soon; an operator's command can wait. */
const LOCK_WAIT_MS = { bridge: 2000, operator: 30_000, lookup: 100 };

interface Embedded {
  readonly db: SqliteConnection;
  readonly release: Release;
  close(this: void): void;
}

/** Opens a folder's store on this thread, in today's format. */
export async function openEmbedded(folder: string, options: OpenOptions): Promise<Embedded> {
  let lock = options.secondary === true ? undefined : lockFolder(folder);
  let opened: SqliteConnection | undefined;
  const close = (): void => {
    opened?.database.close();
    lock?.release();
  };
  try {
    const db = (opened = new SqliteConnection(
      resolve(existingStore(folder)),
      LOCK_WAIT_MS.operator,
    ));
    db.database.pragma('journal_mode = WAL');
    // A bridge of the older format may be running on the folder. It must be stopped first.
    const beforeMigrating = (): void => void (lock ??= lockFolder(folder));
    const exclusively = db.transaction.bind(db);
    const release = await migrate({ db, name: folder, exclusively, beforeMigrating }, options);
    if (options.secondary === true) lock?.release();
    return { db, release, close };
  } catch (cause) {
    close();
    if (cause instanceof BridgeError) throw cause;
    throw new BridgeError(
      toStoreError(cause).code,
      `the store in ${folder} cannot be opened: ${reasonOf(cause)}`,
      {},
      { cause },
    );
  }
}

/** Opens the store. Look-ups run on this thread, where they cost less than a trip to another would. */
export async function openSqlite(folder: string, options: OpenOptions): Promise<Backend> {
  const { db, release, close } = await openEmbedded(folder, options);
  const isSecondary = options.secondary === true;
  // A full disk is no reason not to start: the claims then lapse by themselves.
  if (!isSecondary) await endAllClaims(db).catch(() => undefined);
  db.database.exec(`PRAGMA query_only = ON; PRAGMA busy_timeout = ${LOCK_WAIT_MS.lookup}`);
  const lockWaitMs = isSecondary ? LOCK_WAIT_MS.operator : LOCK_WAIT_MS.bridge;
  const thread = (role: SqliteSetup['role']): Thread =>
    new Thread<SqliteSetup>('sqlite', {
      role,
      file: db.database.name,
      release,
      lockWaitMs,
      isSecondary,
    });
  const writer = thread('writer');
  // Two, so that one long search does not hold up the others.
  const scanner = thread('scanner');
  const spare = thread('scanner');
  const checkpoints = new Checkpoints(db, thread('scanner'), writer);
  if (!isSecondary) writer.start();

  // A bridge holds the folder's lock, so every other writer is a secondary one.
  function countOutsideWrites(): number | undefined {
    try {
      return db.countSecondaryWrites();
    } catch {
      // The look-up that follows reports what is wrong.
      return undefined;
    }
  }

  return {
    release,
    countOutsideWrites: isSecondary ? undefined : countOutsideWrites,
    async lookup(request) {
      try {
        return await perform(LOOKUPS, { db, release }, request);
      } catch (error) {
        throw toStoreError(error);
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
