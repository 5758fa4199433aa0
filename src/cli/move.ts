import type { Command } from 'commander';
import { settingsFrom } from './options.js';
import { addFolderOptions, storeFrom, type StoreFlags } from './store-options.js';
import { UsageError } from './usage.js';

export function define(program: Command): void {
  addFolderOptions(program.command('move'))
    .description("copy a stopped bridge's embedded store, whole, into an empty PostgreSQL database")
    .option('--database <url>', 'where to, as postgres://user@host:5432/name')
    .action(move);
}

/**
 * Moves a store to PostgreSQL. Settings name one store, so the config file gives one end and a flag
 * the other.
 */
async function move(flags: StoreFlags): Promise<void> {
  const from = { ...flags, database: undefined };
  const to = { ...flags, data: undefined };
  const { data } = await settingsFrom(from);
  const { database } = await storeFrom(to);
  if (database === undefined) {
    throw new UsageError('say where to: give --database, or a --config that names a database');
  }
  const { moveStore } = await import('../store/move.js');
  await moveStore(data, database, (table, rows) => {
    process.stderr.write(`${table.padEnd(12)}${String(rows).padStart(12)}\n`);
  });
  process.stderr.write(
    `Moved, and every count agrees. Serve with --database from now on; ${data} is no longer needed.\n`,
  );
}
