/** The flags of the commands that work on a bridge's store. */
import { Option, type Command } from 'commander';
import type { StoreOptions } from '../store/open.js';
import { settingsFrom } from './options.js';

export interface StoreFlags {
  readonly data?: string;
  readonly database?: string;
  readonly config?: string;
}

/**
 * --data. Like the other flags it has no default here, since that would override the config file.
 */
export function dataOption(): Option {
  return new Option(
    '--data <dir>',
    'the folder of the embedded store (default: ./orderbridge-data)',
  );
}

/** --database. */
export function databaseOption(): Option {
  return new Option('--database <url>', 'a PostgreSQL database, in place of --data');
}

/** Adds --data and --config, for a command that works only on an embedded store. */
export function addFolderOptions(command: Command): Command {
  return command
    .addOption(dataOption())
    .option('--config <file>', 'the settings file that names the store');
}

/** Adds --data, --config and --database. */
export function addStoreOptions(command: Command): Command {
  return addFolderOptions(command).addOption(databaseOption());
}

/** The store that `serve` would use, given the same flags. */
export async function storeFrom(
  flags: StoreFlags,
): Promise<Pick<StoreOptions, 'data' | 'database'>> {
  const { storeOptions } = await import('../app/resolve.js');
  const { data, database } = storeOptions(await settingsFrom(flags));
  return { data, database };
}
