import type { Command } from 'commander';
import type { Checkpoint } from '../outbox/backfill/backfill.js';
import { plural } from './plural.js';
import { ProgressLine } from './progress-line.js';
import { operatorName } from './operator.js';
import { checkPeriod, instantOf, settingsFrom } from './options.js';
import { addStoreOptions, type StoreFlags } from './store-options.js';

interface Flags extends StoreFlags {
  readonly since?: number;
  readonly before?: number;
  readonly restart?: boolean;
}

/** After this long with no delivery attempted, the progress line asks whether a bridge runs. */
const STALLED_AFTER_MS = 5000;

export function define(program: Command): void {
  const command = program
    .command('backfill')
    .description('send what is already stored to a destination that was added later')
    .argument('<destination>', "the destination's name in the settings")
    .option(
      '--since <time>',
      'only what came or changed from then on, such as 2026-03-02',
      instantOf,
    )
    .option('--before <time>', 'only what came or changed before then', instantOf)
    .option('--restart', 'start from the beginning, and not where the last run stopped');
  addStoreOptions(command)
    .option('--fhir-target <url>', 'as serve has it')
    .option('--placer <host:port>', 'as serve has it')
    .option('--filler <host:port>', 'as serve has it')
    .option('--forward', 'as serve has it')
    .action(run);
}

async function run(name: string, flags: Flags): Promise<void> {
  const { since, before, restart } = flags;
  checkPeriod(flags);
  const settings = await settingsFrom(flags);
  const { runBackfill } = await import('../app/backfill.js');
  const stop = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => stop.abort());
  const status = new ProgressLine();
  let movedAt = performance.now();
  const progress = (checkpoint: Checkpoint, isWaiting: boolean): void => {
    if (!isWaiting) movedAt = performance.now();
    const isStalled = performance.now() - movedAt > STALLED_AFTER_MS;
    const hint = isStalled ? `; waiting: is ${name} up, and a bridge running with it?` : '';
    status.show(() => `${Math.floor(100 * checkpoint.share)}%, ${queued(checkpoint)}${hint}`);
  };
  const request = { name, period: { since, before }, restart, actor: operatorName(), progress };
  const { from, to } = await runBackfill(settings, { ...request, signal: stop.signal }).finally(
    () => status.clear(),
  );
  process.stderr.write(`${summaryOf(name, from, to)}\n`);
  if (!to.finished) process.exitCode = 1;
}

function queued({ queued }: Checkpoint): string {
  return `${queued.toLocaleString('en')} ${plural(queued, 'delivery', 'deliveries')} queued`;
}

function summaryOf(name: string, from: Checkpoint, to: Checkpoint): string {
  if (from.finished) return `This backfill to ${name} is done already. --restart runs it again.`;
  if (!to.finished) return `Stopped with ${queued(to)}. The same command goes on from there.`;
  const leftOut = to.leftOut > 0 ? ` Messages left out as unsafe to send: ${to.leftOut}.` : '';
  return `Done: ${queued(to)} for ${name}.${leftOut}`;
}
