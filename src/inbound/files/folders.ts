/** The folders that a dropped file and its outputs pass through. */
import { access, constants, mkdir, realpath } from 'node:fs/promises';
import { join } from 'node:path';
import { BridgeError } from '../../common/problem.js';
import { causeOf } from './files.js';

/** The folders that the bridge writes to. */
export const OUTPUT_FOLDERS = ['done', 'failed', 'replies', 'bundles'] as const;
type OutputFolder = (typeof OUTPUT_FOLDERS)[number];

/** The paths of a drop folder and of its output folders. */
export type Folders = Readonly<Record<'inbox' | OutputFolder, string>>;

/** The folders as the settings give them. */
export interface FolderSettings extends Partial<Omit<Folders, 'inbox'>> {
  /** Where files are dropped. The other folders are inside it by default. */
  readonly folder: string;
}

/** Fills in the default output folders. */
export function foldersOf(settings: FolderSettings): Folders {
  const { folder } = settings;
  return {
    inbox: folder,
    done: settings.done ?? join(folder, 'done'),
    failed: settings.failed ?? join(folder, 'failed'),
    replies: settings.replies ?? join(folder, 'replies'),
    bundles: settings.bundles ?? join(folder, 'bundles'),
  };
}

/**
 * Makes the folders and checks them.
 * @throws BridgeError when one cannot be made or written to.
 */
export async function prepareFolders(settings: FolderSettings): Promise<Folders> {
  const folders = foldersOf(settings);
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
