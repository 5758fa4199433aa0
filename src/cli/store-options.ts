/** The flags of the commands that work on a bridge's store. */
import type { Command } from 'commander';
import type { StoreOptions } from '../store/open.js';
import { settingsFrom } from './options.js';

export interface StoreFlags {
  readonly data?: string;
  readonly database?: string;
  readonly config?: string;
}

/**
 * Adds --data and --config. Neither has a default here, since it would override the config file.
 */
export function addFolderOptions(command: Command): Command {
  return command
    .option('--data <dir>', 'the folder of the embedded store (default: ./orderbridge-data)')
    .option('--config <file>', 'the settings file that names the store');
}

export function addStoreOptions(command: Command): Command {
  return addFolderOptions(command).option(
    '--database <url>',
    'a PostgreSQL database, in place of --data',
  );
}

/** The store that `serve` would use, given the same flags. */
export async function storeFrom(
  flags: StoreFlags,
): Promise<Pick<StoreOptions, 'data' | 'database'>> {
  const { storeOptions } = await import('../app/resolve.js');
  const { data, database } = storeOptions(await settingsFrom(flags));
  return { data, database };
}
