import type { Command } from 'commander';
import { plural } from './plural.js';
import { addFolderOptions, storeFrom, type StoreFlags } from './store-options.js';
import { UsageError } from './usage.js';

export function define(program: Command): void {
  addFolderOptions(program.command('backup'))
    .description('copy an embedded store to one file, while the bridge runs')
    .argument('<file>', 'the file to write; it must not exist')
    .action(backup);
}

async function backup(file: string, flags: StoreFlags): Promise<void> {
  const { data } = await storeFrom(flags);
  if (data === undefined) {
    throw new UsageError(
      `${flags.config} names a PostgreSQL database; back that up with pg_dump --schema orderbridge`,
    );
  }
  const { backUp } = await import('../store/backup.js');
  const { messages, bytes } = await backUp(data, file);
  const counted = `${messages} ${plural(messages, 'message')}`;
  process.stderr.write(`Backed up ${counted} to ${file} (${(bytes / 1e6).toFixed(1)} MB)\n`);
}
