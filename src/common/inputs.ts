import { createReadStream, type Stats } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { BridgeError, fileFaultOf } from './problem.js';

/** A file, or standard input, that a command reads. */
export interface Input {
  readonly name: string;
  /** Its size in bytes, if that is known before it is read. */
  readonly size?: number;
  /** @throws BridgeError naming the input, here or while it is read. */
  open(): AsyncIterable<Uint8Array>;
}

const STDIN: Input = { name: 'stdin', open: () => chunksOf('stdin', () => process.stdin) };

/**
 * The files that some command-line arguments name. `-`, or no argument, is standard input. A folder
 * gives its files and those below it, sorted by name, without the hidden ones.
 */
export async function* inputsOf(paths: readonly string[]): AsyncGenerator<Input> {
  if (paths.length === 0) yield STDIN;
  for (const path of paths) {
    if (path === '-') yield STDIN;
    else yield* inputsAt(path, []);
  }
}

/** The bytes of one file. @throws BridgeError naming it, while it is read. */
export function readInput(path: string): AsyncIterable<Uint8Array> {
  return chunksOf(path, () => createReadStream(path));
}

/**
 * The files at or under a path. `above` lists the folders on the way here, so that a link loop is
 * not followed.
 */
async function* inputsAt(path: string, above: readonly string[]): AsyncGenerator<Input> {
  let stats: Stats;
  let names: string[];
  try {
    stats = await stat(path);
    names = stats.isDirectory() ? await readdir(path) : [];
  } catch (error) {
    yield unreadable(path, error);
    return;
  }
  const open = (): AsyncIterable<Uint8Array> => readInput(path);
  if (!stats.isDirectory()) {
    if (stats.isFile()) yield { name: path, size: stats.size, open };
    // A pipe is read when it is named, but one found in a folder might never end.
    else if (above.length === 0) yield { name: path, open };
    return;
  }
  const identity = `${stats.dev}:${stats.ino}`;
  if (above.includes(identity)) return;
  for (const name of names.sort()) {
    if (!name.startsWith('.')) yield* inputsAt(join(path, name), [...above, identity]);
  }
}

function unreadable(name: string, error: unknown): Input {
  return {
    name,
    open: () => {
      throw cannotRead(name, error);
    },
  };
}

async function* chunksOf(
  name: string,
  open: () => AsyncIterable<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  try {
    yield* open();
  } catch (error) {
    throw cannotRead(name, error);
  }
}

function cannotRead(file: string, cause: unknown): BridgeError {
  return new BridgeError(207, `cannot be read: ${fileFaultOf(cause)}`, { file }, { cause });
}
