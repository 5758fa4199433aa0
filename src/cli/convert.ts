import { Option, type Command } from 'commander';
import type { ConvertFlags } from './convert-files.js';
import { addMappingOptions } from './options.js';

export function define(program: Command): void {
  const command = program
    .command('convert')
    .description('turn v2 messages into FHIR, one Bundle each; keeps no state')
    .argument('[inputs...]', 'files and folders; - or nothing for standard input')
    .option('--adt', 'convert the patient and the visit of ADT messages too')
    .option('--mdm', 'read documents (MDM) too')
    .addOption(
      new Option('--format <format>', 'ndjson is one Bundle a line')
        .choices(['json', 'ndjson', 'xml'])
        .default('json'),
    )
    .option('--out <dir>', 'write one file for each message, in place of standard output');
  addMappingOptions(command).action(async (paths: string[], flags: ConvertFlags) => {
    const { convertFiles } = await import('./convert-files.js');
    process.exitCode = await convertFiles(paths, flags);
  });
}
