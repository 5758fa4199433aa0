import { Option, type Command } from 'commander';
import { V2_VERSIONS } from '../mapping/to-v2/versions.js';
import { addMappingOptions } from './options.js';
import type { ToV2Flags } from './to-v2-files.js';

export function define(program: Command): void {
  const command = program
    .command('to-v2')
    .description('turn FHIR orders, responses and reports into v2, one message for a Bundle')
    .argument(
      '[inputs...]',
      'JSON, NDJSON or XML files and folders; - or nothing for standard input',
    )
    .addOption(
      new Option('--v2 <version>', 'the version to write').choices(V2_VERSIONS).default('2.5.1'),
    )
    .option('--answers <id>', 'MSH-10 of the message that a response answers, for its MSA-2');
  addMappingOptions(command).action(async (paths: string[], flags: ToV2Flags) => {
    const { writeFiles } = await import('./to-v2-files.js');
    process.exitCode = await writeFiles(paths, flags);
  });
}
