import type { Command } from 'commander';
import { describeProblem } from '../common/problem.js';
import { settingsFrom } from './options.js';
import { addServeOptions } from './serve.js';

export function define(program: Command): void {
  const command = program
    .command('check')
    .description('check the settings, tables and modules that serve would use, and start nothing');
  addServeOptions(command);
  command.action(check);
}

async function check(flags: { config?: string }): Promise<void> {
  const settings = await settingsFrom(flags);
  const { checkBridge } = await import('../app/check.js');
  const { release, warnings } = await checkBridge(settings);
  for (const warning of warnings) console.error(`warning: ${describeProblem(warning)}`);
  const what = settings.modules?.length ? ', the modules' : '';
  console.log(`The settings${what} and the ${release} tables are valid.`);
}
