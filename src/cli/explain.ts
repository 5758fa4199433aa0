import { Option, type Command } from 'commander';
import type { ExplainFlags } from './explain-files.js';
import { addMappingOptions } from './options.js';

export function define(program: Command): void {
  const command = program
    .command('explain')
    .description('show the field and the row behind each element, and the fields that no row read')
    .argument('[inputs...]', 'files and folders; - or nothing for standard input')
    .option('--mdm', 'read documents (MDM) too')
    .addOption(
      new Option('--format <format>', 'ndjson is one message a line')
        .choices(['text', 'json', 'ndjson'])
        .default('text'),
    )
    .option('--summary', 'only sum up the fields that no row read (default for a folder)')
    .option('--no-summary', 'explain each message, even of a folder')
    .option('--codes', 'only list the local codes with no standard one, as a CSV to fill in');
  addMappingOptions(command).action(async (paths: string[], flags: ExplainFlags) => {
    const { explainFiles } = await import('./explain-files.js');
    process.exitCode = await explainFiles(paths, flags);
  });
}
