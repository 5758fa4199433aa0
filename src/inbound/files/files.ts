/** File operations that survive a crash. */
import type { Stats } from 'node:fs';
import { copyFile, lstat, open, rename, rm } from 'node:fs/promises';
import { dirname, join, sep } from 'node:path';
import { reasonOf } from '../../common/problem.js';

/** Whether a system error has one of these codes. */
export function hasCode(error: unknown, ...codes: string[]): boolean {
  return codes.includes((error as NodeJS.ErrnoException | undefined)?.code ?? '');
}

/** A system error's message without the path at its end, which may hold a patient's name. */
export function causeOf(error: unknown): string {
  return reasonOf(error).replace(/^(E[A-Z]+: [^']*) '.*/s, '$1');
}

/** The result of a file operation, or undefined if the file is not there. */
export async function ifPresent<T>(operation: Promise<T>): Promise<T | undefined> {
  try {
    return await operation;
  } catch (error) {
    if (hasCode(error, 'ENOENT')) return undefined;
    throw error;
  }
}

/** Whether there is anything at a path. Links are not followed. */
export async function exists(path: string | Buffer): Promise<boolean> {
  return (await ifPresent(lstat(path))) !== undefined;
}

/**
 * The path of a name in a folder. Names are bytes, since a share may hold some that are not UTF-8.
 */
export function pathIn(folder: string, name: Buffer): Buffer {
  return Buffer.concat([Buffer.from(folder + sep), name]);
}

/** A text that changes whenever a file is written to or replaced. */
export function stampOf(stats: Stats): string {
  return `${stats.ino} ${stats.size} ${stats.mtimeMs}`;
}

/** Puts a file's content, or a folder's list of names, on disk. */
export async function sync(path: string): Promise<void> {
  try {
    const handle = await open(path, 'r');
    await handle.sync().finally(() => handle.close());
  } catch (error) {
    // Windows and some network file systems cannot flush a folder.
    if (!hasCode(error, 'EINVAL', 'EISDIR', 'EPERM', 'ENOTSUP')) throw error;
  }
}

/**
 * Moves a file so that it appears whole and once. After a crash, the same call completes the move;
 * with nothing left to move it does nothing. `tag` is unique to the move.
 */
export async function move(from: string | Buffer, to: string, tag: string): Promise<void> {
  const temporary = join(dirname(to), `.${tag}.tmp`);
  try {
    if (await exists(from)) await rename(from, to);
    else if (await exists(temporary)) await rename(temporary, to);
    else return;
  } catch (error) {
    if (!hasCode(error, 'EXDEV')) throw error;
    await copyFile(from, temporary);
    await Promise.all([sync(temporary), sync(dirname(to))]);
    await rm(from);
    await rename(temporary, to);
  }
  await sync(dirname(to));
}
