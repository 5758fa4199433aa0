import { Option, type Command } from 'commander';
import { addMappingOptions, collect, instantOf } from './options.js';
import type { ReplayFlags } from './replay-run.js';
import { databaseOption, dataOption } from './store-options.js';

export function define(program: Command): void {
  const command = program
    .command('replay')
    .description("run the logged messages through today's tables, and store what differs")
    .option('--dry-run', 'show which resources would change, and how; change nothing')
    .option('--json', 'one JSON object a line')
    .option(
      '--sender <name>',
      'only orders with a message from APP, FACILITY or APP@FACILITY; may be repeated',
      collect,
    )
    .option(
      '--since <time>',
      'only orders with a message received from then on, such as 2026-03-02',
      instantOf,
    )
    .option('--before <time>', 'only orders with a message received before then', instantOf)
    .option('--refused', 'also take in messages that were refused, if the tables now accept them')
    .option('--deliver', 'queue the new versions for the FHIR servers')
    .addOption(
      new Option(
        '--into <dir-or-url>',
        'build a new store there, in the release of --fhir, and leave this one as it is',
      ).conflicts(['dryRun', 'sender', 'since', 'before', 'deliver']),
    );
  addMappingOptions(command)
    .addOption(dataOption())
    .addOption(databaseOption())
    .option('--fhir-target <url>', 'as serve has it, for --deliver')
    .action(async (flags: ReplayFlags) => (await import('./replay-run.js')).runReplay(flags));
}
