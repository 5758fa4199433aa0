/** The folders that a dropped file and its outputs pass through. */
import { access, constants, mkdir, realpath } from 'node:fs/promises';
import { join } from 'node:path';
import { BridgeError } from '../../common/problem.js';
import { causeOf } from './files.js';

export const OUTPUT_FOLDERS = ['done', 'failed', 'replies', 'bundles'] as const;
type OutputFolder = (typeof OUTPUT_FOLDERS)[number];

export type Folders = Readonly<Record<'inbox' | OutputFolder, string>>;

export interface Places extends Partial<Omit<Folders, 'inbox'>> {
  /** Where files are dropped. The other folders are inside it by default. */
  readonly folder: string;
}

export function foldersOf(places: Places): Folders {
  const { folder } = places;
  return {
    inbox: folder,
    done: places.done ?? join(folder, 'done'),
    failed: places.failed ?? join(folder, 'failed'),
    replies: places.replies ?? join(folder, 'replies'),
    bundles: places.bundles ?? join(folder, 'bundles'),
  };
}

/** @throws BridgeError when a folder cannot be made or written to. */
export async function prepareFolders(places: Places): Promise<Folders> {
  const folders = foldersOf(places);
  const inbox = await prepare(folders.inbox);
  for (const name of OUTPUT_FOLDERS) {
    const file = folders[name];
    if ((await prepare(file)) !== inbox) continue;
    throw new BridgeError(102, 'is the drop folder itself, so would be read again', { file });
  }
  return folders;
}

async function prepare(file: string): Promise<string> {
  try {
    await mkdir(file, { recursive: true });
    await access(file, constants.R_OK | constants.W_OK);
    return await realpath(file);
  } catch (cause) {
    const reason = `cannot be used for dropped files: ${causeOf(cause)}`;
    throw new BridgeError(207, reason, { file }, { cause });
  }
}
