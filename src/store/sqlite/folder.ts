/** The data folder: its files, who may read them, and the lock that one bridge holds on it. */
import { chmodSync, closeSync, existsSync, mkdirSync, openSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { BridgeError, reasonOf } from '../../common/problem.js';
import { noStore } from '../migration/migrate.js';

/** The database's name in a data folder. */
export const STORE_FILE = 'store.db';
const LOCK_FILE = 'serve.lock';

/** Makes a file that only its owner can read. SQLite gives the -wal and -shm files the mode of the database. */
export function makePrivateFile(file: string): void {
  // Closing any descriptor of a file drops the process's locks on it, so one in use is not opened.
  if (!existsSync(file)) closeSync(openSync(file, 'a', 0o600));
  chmodSync(file, 0o600);
}

/** The path of a folder's database. @throws BridgeError if there is none. */
export function existingStore(folder: string): string {
  const file = join(folder, STORE_FILE);
  if (!existsSync(file)) throw noStore(folder);
  return file;
}

/**
 * Makes the folder if need be, and locks it. The lock is the operating system's, taken through
 * SQLite on a file of its own, so it ends with the process however that ends.
 */
export function lockFolder(folder: string): { release(): void } {
  let lock: Database.Database | undefined;
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    chmodSync(folder, 0o700);
    makePrivateFile(join(folder, LOCK_FILE));
    const held = (lock = new Database(join(folder, LOCK_FILE), { timeout: 200 }));
    held.exec('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE');
    makePrivateFile(join(folder, STORE_FILE));
    return { release: () => void held.close() };
  } catch (cause) {
    lock?.close();
    if (cause instanceof Database.SqliteError && cause.code === 'SQLITE_BUSY') {
      throw new BridgeError(
        206,
        `the data folder ${folder} is in use by another orderbridge; stop that one, or give another --data folder`,
      );
    }
    throw new BridgeError(
      207,
      `${folder} cannot be used as the data folder: ${reasonOf(cause)}`,
      {},
      { cause },
    );
  }
}
