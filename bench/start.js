import { execFileSync } from 'node:child_process';
import { atMost, byTurns, milliseconds, report } from './support/figures.js';
import { CLI, inProject } from './support/processes.js';

export const title = 'convert of one message, from a cold start';

function timed(...args) {
  return () => milliseconds(() => execFileSync(process.execPath, args, { stdio: 'pipe' }));
}

export async function run() {
  const convert = timed(CLI, 'convert', inProject('samples/3-resulted.hl7'));
  const [ours, bare] = await byTurns(15, convert, timed('-e', '0'));
  report('orderbridge convert', ours, 'ms');
  report('node -e 0', bare, 'ms');
  report('ratio', ours / bare, '', atMost(5));
}
