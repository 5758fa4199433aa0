/** Which statement of a report, and of each observation, is the one to keep. */
import type { Clock } from './clock.js';
import type { ReportFacts, Stage } from './facts.js';
import { observationSuffix } from './ids.js';
import type { Mode, ReportPlacement } from './placement.js';
import type { Moment, OrderState, ReportState, Version } from './state.js';

const RANKS: Record<Stage, number> = {
  pending: 0,
  preliminary: 1,
  cancelled: 2,
  final: 3,
  corrected: 4,
  deleted: 5,
};

const isSettled = ({ stage }: Version): boolean => RANKS[stage] > RANKS.preliminary;

/** Versions are in one total order, so the same one wins however they arrive. */
function modeOf(version: Version, stored: Version | undefined, clock: Clock): Mode {
  if (stored === undefined) return 'replace';
  const lead =
    Number(isSettled(version)) - Number(isSettled(stored)) ||
    clock.compare(version, stored) ||
    RANKS[version.stage] - RANKS[stored.stage] ||
    RANKS[version.within ?? 'pending'] - RANKS[stored.within ?? 'pending'] ||
    version.sent - stored.sent;
  return lead >= 0 ? 'replace' : 'fill';
}

export function reportIds(orderId: string, report: ReportState): string[] {
  const suffixes = [report.suffix, ...report.observations.flatMap((each) => each.suffixes)];
  return suffixes.map((suffix) => `${report.owner ?? orderId}-${suffix}`);
}

export class Reports {
  /** The observations of the reports that this message states. */
  private readonly opened = new Map<ReportState, Map<string, Version>>();

  constructor(
    private readonly order: OrderState,
    private readonly clock: Clock,
  ) {}

  place(facts: ReportFacts, report: ReportState, { stated, sent }: Moment): ReportPlacement {
    const { suffix } = report;
    const version: Version = { stated, sent, stage: facts.stage };
    const mode = modeOf(version, report.version, this.clock);
    if (mode === 'replace') {
      report.version = version;
      report.observedAt = facts.observedAt ?? report.observedAt;
    }

    const prefix = `${report.owner ?? this.order.id}-`;
    const versions = this.open(report);
    const byStage: Partial<Record<Stage, Version>> = {};
    const observations = facts.observations.map(({ key, stage }) => {
      const own = observationSuffix(suffix, key);
      const version = (byStage[stage] ??= { stated, sent, stage, within: facts.stage });
      const mode = modeOf(version, versions.get(own), this.clock);
      if (mode === 'replace') versions.set(own, version);
      return { id: prefix + own, mode };
    });
    return { id: prefix + suffix, mode, observations };
  }

  /** Writes the observations' versions back into the order. */
  close(): void {
    for (const [report, versions] of this.opened) {
      const shared = new Map<Version, string[]>();
      for (const [suffix, version] of versions) {
        const suffixes = shared.get(version);
        if (suffixes === undefined) shared.set(version, [suffix]);
        else suffixes.push(suffix);
      }
      report.observations = [...shared].map(([version, suffixes]) => ({ version, suffixes }));
    }
  }

  private open(report: ReportState): Map<string, Version> {
    let versions = this.opened.get(report);
    if (versions === undefined) {
      versions = new Map();
      for (const { version, suffixes } of report.observations) {
        for (const suffix of suffixes) versions.set(suffix, version);
      }
      this.opened.set(report, versions);
    }
    return versions;
  }
}
