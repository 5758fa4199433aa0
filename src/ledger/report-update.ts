/** One report as one message changes it: its observations, texts and documents. */
import type { Clock } from './clock.js';
import type { ReportChange } from './decision.js';
import type { ReportFacts, ResultsMode, Stage } from './facts.js';
import { observationSuffix } from './ids.js';
import type { Mode, ObservationPlacement } from './placement.js';
import { isMadeOfText, recoverTexts, updateTexts, type StatedText } from './report-texts.js';
import { isLaterMessage, isProvisional, modeOf } from './report-versions.js';
import type { Moment, ReportState, Version } from './state.js';

/** What follows for a report's stored resources, and for the message's warnings. */
export interface ReportOutcome {
  readonly withdrawn: readonly string[];
  readonly content?: ReportChange['content'];
  /** How many results the message leaves out and does not withdraw, where that is in doubt. */
  readonly leftStanding: number;
  /** Whether the message cancels or deletes the report, and leaves final results of it standing. */
  readonly isCancelledInPart: boolean;
}

/** Decides which observations a message replaces, and which it withdraws. */
export class ReportUpdate {
  /** The version of each observation, by its suffix. */
  private readonly versions = new Map<string, Version>();
  private readonly storedSuffixes: readonly string[];
  /** The observations that the message states, and whether each replaces the stored one. */
  private readonly stated = new Map<string, Mode>();
  private readonly statedTexts: StatedText[] = [];
  readonly isNew: boolean;
  /** The version of the message's observations, if the message is the report's newest. */
  private inTime: Version | undefined;
  /** The version of the message's observations, if it is a final report, even a late one. */
  private final: Version | undefined;
  /** Whether the message is the report's newest, and cancels or deletes it. */
  private cancels = false;

  /** `prefix` and a suffix make an id. */
  constructor(
    readonly report: ReportState,
    readonly prefix: string,
    private readonly clock: Clock,
  ) {
    this.isNew = report.version === undefined;
    for (const { version, suffixes } of report.observations) {
      for (const suffix of suffixes) this.versions.set(suffix, version);
    }
    this.storedSuffixes = [...this.versions.keys()];
  }

  /** Takes one group's observations. A message may state a report in several groups. */
  add(
    facts: ReportFacts,
    { stated, sent, received }: Moment,
    reportMode: Mode,
  ): ObservationPlacement[] {
    const { report, versions } = this;
    const { stage: within, isStageImplied: implied } = facts;
    this.cancels ||= reportMode === 'replace' && (within === 'cancelled' || within === 'deleted');
    const byStage: Partial<Record<Stage, Version>> = {};
    const suffixes = facts.observations.map(({ key }) => observationSuffix(report.suffix, key));
    const unknown = facts.texts?.map(({ lines }) => !versions.has(suffixes[lines[0] ?? 0] ?? ''));
    const placements = facts.observations.map(({ stage }, n) => {
      const suffix = suffixes[n] as string;
      const version = (byStage[stage] ??= { stated, sent, received, stage, within, implied });
      const mode = modeOf(version, versions.get(suffix), this.clock);
      if (mode === 'replace') versions.set(suffix, version);
      if (reportMode === 'replace') this.inTime = version;
      if (isFinalReport(version)) this.final = version;
      this.stated.set(suffix, mode);
      return { id: this.prefix + suffix, mode };
    });

    facts.texts?.forEach(({ code, kind, lines }, n) => {
      const [first = 0] = lines;
      // An observation that is sent with no value, as when only its status changes, keeps its document.
      for (const line of lines) {
        if (placements[line]?.mode === 'replace') delete report.documents?.[suffixes[line] ?? ''];
      }
      const { key, stage } = facts.observations[first] ?? { key: '' };
      this.statedTexts.push({
        ...{ code, kind, firstKey: key, lines: lines.map((line) => suffixes[line] as string) },
        isLate: placements[first]?.mode === 'fill',
        isNewCorrection: stage === 'corrected' && unknown?.[n] === true,
      });
    });
    for (const { observation, hashes } of facts.documents ?? []) {
      if ((placements[observation]?.mode ?? reportMode) !== 'replace') continue;
      (report.documents ??= {})[suffixes[observation] ?? report.suffix] = hashes;
    }
    return placements;
  }

  /** Writes the report's state back, and decides what the message withdraws. */
  close(results: ResultsMode): ReportOutcome {
    const { report, statedTexts } = this;
    const stored = report.texts ?? recoverTexts(report.suffix, this.storedSuffixes, statedTexts);
    const { texts, replaced, outdated } =
      statedTexts.length > 0 ? updateTexts(stored, statedTexts) : { texts: stored };
    if (texts.length > 0) report.texts = texts;
    report.observations = groupedByVersion(this.versions);

    const before = new Set(report.withdrawn);
    const withdrawn = new Set(before);
    let leftStanding = 0;
    let isCancelledInPart = false;
    if (!this.isNew) {
      const known = new Set(this.storedSuffixes);
      const newest = this.newestToWithdraw(results);
      for (const [suffix, version] of this.versions) {
        const mode = this.stated.get(suffix);
        if (mode === undefined) {
          if (before.has(suffix)) continue;
          if (replaced?.has(suffix) || this.withdraws(version, results)) withdrawn.add(suffix);
          else if (results === 'auto' && this.isMissed(version)) leftStanding++;
          else isCancelledInPart ||= this.cancels && ['final', 'corrected'].includes(version.stage);
        } else if (mode === 'replace' && (before.has(suffix) || !known.has(suffix))) {
          // A late message adds nothing that a newer one, had it come afterwards, would withdraw.
          const isLeftOut =
            newest !== undefined &&
            isLaterMessage(newest, version, this.clock) &&
            (results === 'snapshot' || isProvisional(version.stage));
          if (isLeftOut || outdated?.has(suffix)) withdrawn.add(suffix);
          else withdrawn.delete(suffix);
        }
      }
    }
    report.withdrawn = withdrawn.size > 0 ? [...withdrawn] : undefined;

    const changed = [...withdrawn].filter((each) => !before.has(each) || this.stated.has(each));
    const hasContent = [...stored, ...statedTexts].some(({ kind }) => kind !== 'answer');
    return {
      withdrawn: changed.map((suffix) => this.prefix + suffix),
      content:
        !this.isNew && (hasContent || report.documents) ? this.content(withdrawn) : undefined,
      leftStanding,
      isCancelledInPart,
    };
  }

  /**
   * Whether the message withdraws an observation that it leaves out. A final report that a
   * correction has overtaken still withdraws the preliminary results from before it.
   */
  private withdraws(observation: Version, results: ResultsMode): boolean {
    const own = results === 'snapshot' ? this.inTime : this.final;
    if (own === undefined || isLaterMessage(observation, own, this.clock)) return false;
    return results === 'snapshot' || (results === 'auto' && isProvisional(observation.stage));
  }

  /** Whether a final or corrected report leaves out a result that still counts. */
  private isMissed({ stage }: Version): boolean {
    const within = this.inTime?.within;
    const isComplete = within === 'final' || within === 'corrected';
    return isComplete && stage !== 'deleted' && stage !== 'cancelled';
  }

  /** The newest message about this report that withdraws what it leaves out. */
  private newestToWithdraw(results: ResultsMode): Version | undefined {
    const candidates = this.report.observations
      .map(({ version }) => version)
      .filter((each) => results === 'snapshot' || (results === 'auto' && isFinished(each)));
    return candidates.reduce<Version | undefined>(
      (a, b) => (a === undefined || isLaterMessage(b, a, this.clock) ? b : a),
      undefined,
    );
  }

  private content(withdrawn: ReadonlySet<string>): ReportChange['content'] {
    const { report, prefix } = this;
    const counts = (suffix: string): boolean =>
      !withdrawn.has(suffix) && this.versions.get(suffix)?.stage !== 'deleted';
    const texts = (report.texts ?? [])
      .map(({ kind, lines }) => ({ kind, lines: lines.filter(counts).map((l) => prefix + l) }))
      .filter(({ lines }) => lines.length > 0);
    return {
      texts: texts.filter(({ kind }) => kind !== 'file'),
      isMadeOfText: isMadeOfText(texts, [...this.versions.keys()].filter(counts).length),
      documents: Object.entries(report.documents ?? {}).flatMap(([suffix, hashes]) =>
        counts(suffix) ? hashes : [],
      ),
    };
  }
}

/**
 * Whether the report itself says that it is final. If only its observations do, it may have been
 * sent in part.
 */
function isFinalReport({ within, implied }: Version): boolean {
  return within === 'final' && implied === undefined;
}

/**
 * Whether the report is final or corrected. A corrected one has been final, even if the final
 * version never came or is overwritten.
 */
function isFinished(version: Version): boolean {
  return isFinalReport(version) || version.within === 'corrected';
}

function groupedByVersion(versions: ReadonlyMap<string, Version>): ReportState['observations'] {
  const shared = new Map<Version, string[]>();
  for (const [suffix, version] of versions) {
    const suffixes = shared.get(version);
    if (suffixes === undefined) shared.set(version, [suffix]);
    else suffixes.push(suffix);
  }
  return [...shared].map(([version, suffixes]) => ({ version, suffixes }));
}
