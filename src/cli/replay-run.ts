/** The work of `orderbridge replay`. */
import type { Finding, ReplayPhase } from '../replay/options.js';
import { toJson } from '../fhir/json.js';
import { replay } from '../app/replay.js';
import { ProgressLine } from './progress-line.js';
import { operatorName } from './operator.js';
import { checkPeriod, settingsFrom, type MappingFlags } from './options.js';
import { StandardOutput } from './output.js';
import { describeFinding, FindingCounts } from './replay-text.js';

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
  checkPeriod(flags);
  const settings = await settingsFrom(flags);
  const stop = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => stop.abort());
  const [output, status, counts] = [
    new StandardOutput(),
    new ProgressLine(),
    new FindingCounts(flags),
  ];

  async function report(finding: Finding): Promise<void> {
    counts.add(finding);
    status.clear();
    await output.write(`${flags.json ? toJson(finding) : describeFinding(finding, dryRun)}\n`);
    if (output.closed && dryRun) stop.abort();
  }

  const replayed = await replay(settings, {
    dryRun,
    refused,
    deliver,
    into,
    report,
    limit: { senders, since, before },
    actor: operatorName(),
    signal: stop.signal,
    progress: (stage, done, total) => status.show(() => describeProgress(stage, done, total)),
  }).finally(() => status.clear());
  if (output.closed && dryRun) return;
  process.stderr.write(counts.summary(replayed, stop.signal.aborted));
  if (stop.signal.aborted || counts.failed) process.exitCode = 1;
}

function describeProgress(stage: ReplayPhase, done: number, total: number): string {
  const [part, whole] = [done, total].map((count) => count.toLocaleString('en'));
  const verb = stage === 'messages' ? 'Reading' : 'Comparing';
  return `${verb} ${stage}: ${part} of ${whole} (${Math.floor((100 * done) / total)}%)`;
}
