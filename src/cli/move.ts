import type { Command } from 'commander';

export function define(program: Command): void {
  program
    .command('move')
    .description('copy an embedded store, whole, into an empty PostgreSQL database')
    .requiredOption('--data <dir>', "the store's folder; stop its bridge first")
    .requiredOption('--database <url>', 'the database, as postgres://user@host:5432/name')
    .action(async ({ data, database }: { data: string; database: string }) => {
      const { moveStore } = await import('../store/move.js');
      await moveStore(data, database, (table, rows) => {
        process.stderr.write(`${table.padEnd(12)}${String(rows).padStart(12)}\n`);
      });
      process.stderr.write(
        `Moved, and every count agrees. Serve with --database from now on; ${data} is no longer needed.\n`,
      );
    });
}
