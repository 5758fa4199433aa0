/** A replay's findings, for people. */
import type { Difference } from '../replay/difference.js';
import type { Finding } from '../replay/options.js';
import { describeProblem } from '../common/problem.js';
import { toJson } from '../fhir/json.js';
import type { Value } from '../fhir/resource.js';
import type { Replayed } from '../app/replay.js';
import { plural } from './plural.js';
import { printable } from './printable.js';

const LONGEST_VALUE = 160;

/**
 * Describes one finding.
 * @param inDetail Lists the elements that differ too. After a real run they are in the history.
 */
export function describeFinding(finding: Finding, inDetail = false): string {
  return linesOf(finding, inDetail).map(printable).join('\n    ');
}

function linesOf(finding: Finding, inDetail: boolean): string[] {
  switch (finding.kind) {
    case 'resource': {
      const { action, resource, version, differences } = finding;
      const heading = `${action} ${resource} (version ${version})`;
      return [heading, ...(inDetail ? differences.map(describeDifference) : [])];
    }
    case 'message':
      return [`take   message ${finding.message}: ${finding.was} → ${finding.now}`];
    case 'left': {
      const { subject, reason } = finding;
      return [`leave  ${reason.startsWith(`${subject} `) ? reason : `${subject}: ${reason}`}`];
    }
    case 'lost':
      return [
        `carry  message ${finding.message}, a write through the FHIR API, without:`,
        ...finding.problems.map((problem) => describeProblem(problem)),
      ];
  }
}

/** One element that differs, with its old and its new value. */
export function describeDifference({ path, before, after }: Difference): string {
  if (before === undefined) return `+ ${path}: ${shown(after)}`;
  if (after === undefined) return `- ${path}: ${shown(before)}`;
  return `~ ${path}: ${shown(before)} → ${shown(after)}`;
}

function shown(value: Value | undefined): string {
  const text = toJson(value);
  return text.length > LONGEST_VALUE ? `${text.slice(0, LONGEST_VALUE)}…` : text;
}

interface Mode {
  readonly dryRun?: boolean;
  readonly deliver?: boolean;
  readonly into?: string;
}

/** Counts a replay's findings, and writes the summary at its end. */
export class FindingCounts {
  /** Something was not replayed, for a cause that an operator can mend. The exit code is then 1. */
  failed = false;
  private readonly counts = { create: 0, update: 0, delete: 0, message: 0, left: 0, lost: 0 };

  constructor(private readonly mode: Mode) {}

  add(finding: Finding): void {
    this.counts[finding.kind === 'resource' ? finding.action : finding.kind]++;
    this.failed ||= finding.kind === 'left' && finding.cause !== 'pruned';
  }

  summary(replayed: Replayed, isStopped: boolean): string {
    const { messages, prunedUpTo, undelivered = 0 } = replayed;
    const { message, left, lost } = this.counts;
    const { dryRun, into } = this.mode;
    const [be, isInPlace] = [dryRun ? 'would be' : 'were', into === undefined];
    const fate = isInPlace
      ? 'what they touched is left as it is'
      : 'what only they said is not in the new store';
    const lines = [
      isInPlace
        ? `Read ${counted(messages, 'message')}. ${this.changes(isStopped)}`
        : `Carried ${counted(messages, 'message')} over to the new store.`,
      message > 0 && `Messages that ${be} taken in: ${message}.`,
      left > 0 &&
        `${isInPlace ? 'Orders and resources left as they are' : 'Not applied'}: ${left}.`,
      lost > 0 && `Writes through the FHIR API that lost something: ${lost}.`,
      prunedUpTo > 0 && `Retention has pruned messages up to ${prunedUpTo}: ${fate}.`,
      undelivered > 0 &&
        `The old store has ${counted(undelivered, 'delivery', 'deliveries')} waiting or dead, which the new one will not make.`,
      isStopped &&
        'Interrupted, with no order half changed. The same command goes on with the rest.',
    ];
    return `${lines.filter(Boolean).join('\n')}\n`;
  }

  private changes(isStopped: boolean): string {
    const { dryRun, deliver } = this.mode;
    const { create, update, delete: removed } = this.counts;
    const total = create + update + removed;
    if (total === 0) return isStopped ? 'No resource was changed.' : 'No resource differs.';
    const parts = `${counted(total, 'resource')} (${update} updated, ${create} created, ${removed} deleted)`;
    if (dryRun) return `A replay would change ${parts}. Nothing was changed.`;
    return `Changed ${parts}${deliver ? ', and queued that for delivery' : ''}.`;
  }
}

function counted(count: number, one: string, many?: string): string {
  return `${count.toLocaleString('en')} ${plural(count, one, many)}`;
}
