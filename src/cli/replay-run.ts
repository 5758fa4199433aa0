import type { Finding, Stage } from '../replay/options.js';
import { toJson } from '../fhir/json.js';
import { replay } from '../app/replay.js';
import { operator } from './operator.js';
import { settingsFrom, type MappingFlags } from './options.js';
import { StandardOutput } from './output.js';
import { describeFinding, Tally } from './replay-text.js';
import { UsageError } from './usage.js';

export interface ReplayFlags extends MappingFlags {
  readonly dryRun?: boolean;
  readonly json?: boolean;
  readonly sender?: readonly string[];
  readonly since?: number;
  readonly before?: number;
  readonly refused?: boolean;
  readonly deliver?: boolean;
  readonly into?: string;
}

export async function runReplay(flags: ReplayFlags): Promise<void> {
  const { dryRun, sender: senders, since, before, refused, deliver, into } = flags;
  if ((since ?? -Infinity) >= (before ?? Infinity)) {
    throw new UsageError('--since must be earlier than --before');
  }
  const settings = await settingsFrom(flags);
  const stop = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => stop.abort());
  const [output, meter, tally] = [new StandardOutput(), new Meter(), new Tally(flags)];

  async function report(finding: Finding): Promise<void> {
    tally.add(finding);
    meter.clear();
    await output.write(`${flags.json ? toJson(finding) : describeFinding(finding, dryRun)}\n`);
    if (output.closed && dryRun) stop.abort();
  }

  const replayed = await replay(settings, {
    ...{ dryRun, refused, deliver, into, report },
    limit: { senders, since, before },
    actor: operator(),
    signal: stop.signal,
    progress: (stage, done, total) => meter.show(stage, done, total),
  }).finally(() => meter.clear());
  if (output.closed && dryRun) return;
  process.stderr.write(tally.summary(replayed, stop.signal.aborted));
  if (stop.signal.aborted || tally.failed) process.exitCode = 1;
}

/** On a terminal, one line that is redrawn; in a job's log, a line now and then. */
class Meter {
  private readonly isTerminal = process.stderr.isTTY;
  private shownAt = performance.now();
  private isShown = false;

  show(stage: Stage, done: number, total: number): void {
    if (performance.now() - this.shownAt < (this.isTerminal ? 100 : 10_000)) return;
    this.clear();
    const [part, whole] = [done, total].map((count) => count.toLocaleString('en'));
    const verb = stage === 'messages' ? 'Reading' : 'Comparing';
    const line = `${verb} ${stage}: ${part} of ${whole} (${Math.floor((100 * done) / total)}%)`;
    process.stderr.write(this.isTerminal ? line : `${line}\n`);
    this.shownAt = performance.now();
    this.isShown = this.isTerminal;
  }

  clear(): void {
    if (this.isShown) process.stderr.write('\r\x1b[K');
    this.isShown = false;
  }
}
