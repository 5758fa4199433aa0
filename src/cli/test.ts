import type { Command } from 'commander';
import { addMappingOptions, collect } from './options.js';
import type { TestFlags } from './test-files.js';

export function define(program: Command): void {
  const command = program
    .command('test')
    .description('play each file of messages, and compare the result with the one saved beside it')
    .argument('<inputs...>', 'folders and files; a file of several messages is one story')
    .option('--update', 'save the results as the expected ones')
    .option('--modules <dir>', 'rules that screen the orders; may be repeated', collect);
  addMappingOptions(command).action(async (paths: string[], flags: TestFlags) => {
    const { testFiles } = await import('./test-files.js');
    process.exitCode = await testFiles(paths, flags);
  });
}
