import type { Command } from 'commander';

export function define(program: Command): void {
  program
    .command('backup')
    .description('copy an embedded store to one file, while the bridge runs')
    .argument('<file>', 'the file to write; it must not exist')
    .requiredOption('--data <dir>', "the store's folder")
    .action(async (file: string, { data }: { data: string }) => {
      const { backUp } = await import('../store/backup.js');
      const { messages, bytes } = await backUp(data, file);
      const counted = `${messages} ${messages === 1 ? 'message' : 'messages'}`;
      process.stderr.write(`Backed up ${counted} to ${file} (${(bytes / 1e6).toFixed(1)} MB)\n`);
    });
}
