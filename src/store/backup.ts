/** `orderbridge backup`: a consistent copy of an embedded store. */
import { randomUUID } from 'node:crypto';
import { closeSync, existsSync, fsyncSync, openSync, renameSync, rmSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { BridgeError, reasonOf } from '../common/problem.js';
import { countRows } from './sql/paging.js';
import { sql } from './sql/statement.js';
import { SqliteConnection } from './sqlite/connection.js';
import { existingStore, makePrivateFile } from './sqlite/folder.js';

/** How long to wait for a lock on the store. */
const LOCK_WAIT_MS = 30_000;

interface Backup {
  readonly messages: number;
  readonly bytes: number;
}

function flush(path: string, flags: 'r' | 'r+'): void {
  const descriptor = openSync(path, flags);
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

async function verify(file: string): Promise<number> {
  const copy = new SqliteConnection(file, 0);
  try {
    const verdict = copy.database.pragma('quick_check(1)', { simple: true });
    if (verdict !== 'ok') throw new Error(`the copy is damaged (${String(verdict)})`);
    return await countRows(copy, sql`messages`, []);
  } finally {
    copy.database.close();
  }
}

/**
 * Copies an embedded store, as it is at one moment, while a bridge may be writing to it. The file
 * appears only when it is whole, checked and on disk. It blocks the calling thread meanwhile.
 */
export async function backUp(folder: string, file: string): Promise<Backup> {
  if (existsSync(file))
    throw new BridgeError(205, `${file} exists, and a backup never replaces a file`);
  const source = existingStore(folder);
  let store: SqliteConnection | undefined;
  const partial = resolve(`${file}.${randomUUID().slice(0, 8)}.partial`);
  try {
    // The store is not migrated, so that a backup can be taken before an upgrade.
    store = new SqliteConnection(source, LOCK_WAIT_MS);
    makePrivateFile(partial);
    // SQLite's backup API starts again at each write by another process, so it may never end.
    await store.run(sql`VACUUM INTO ${partial}`);
    const messages = await verify(partial);
    flush(partial, 'r+');
    renameSync(partial, file);
    if (process.platform !== 'win32') flush(dirname(partial), 'r');
    return { messages, bytes: statSync(file).size };
  } catch (cause) {
    if (existsSync(partial)) rmSync(partial);
    throw new BridgeError(
      207,
      `the backup ${file} could not be written: ${reasonOf(cause)}`,
      {},
      { cause },
    );
  } finally {
    store?.database.close();
  }
}
