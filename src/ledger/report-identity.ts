/** Matches each report in a message with a stored report of its order, or makes a new one. */
import type { ReportFacts } from './facts.js';
import { reportSuffix } from './ids.js';
import type { OrderState, ReportState } from './state.js';

/** The stored report that each of a message's reports is about. */
export type Identified = ReadonlyMap<ReportFacts, ReportState>;

/** The reports that share a key (OBR-4 and OBR-26), by their filler numbers. */
type Siblings = Map<string, ReportState>;

/**
 * Finds reports by their key and filler number. Laboratories also send a report before they have
 * numbered it, or leave the number out of a correction. Such a report is matched by its filler and
 * its time of observation. If that leaves a doubt it becomes a new report, so that no result is
 * overwritten by a guess.
 */
export function identifyReports(
  order: OrderState,
  reports: readonly ReportFacts[],
  filler: number | undefined,
): Identified {
  const identified = new Map<ReportFacts, ReportState>();
  if (reports.length === 0) return identified;
  const byKey = new Map<string, Siblings>();
  const siblingsOf = ({ key }: Pick<ReportState, 'key'>): Siblings => {
    const siblings = byKey.get(key) ?? new Map<string, ReportState>();
    byKey.set(key, siblings);
    return siblings;
  };
  for (const report of order.reports) siblingsOf(report).set(report.number, report);

  const stated = new Set(reports.map(nameOf));
  const chosen = new Map<string, ReportState>();
  const numberedNow = new Set<string | undefined>();
  for (const facts of reports) {
    const siblings = siblingsOf(facts);
    let report = chosen.get(nameOf(facts)) ?? find(facts, filler, siblings, stated);
    if (report === undefined) {
      report = created(facts, filler, siblings);
      order.reports.push(report);
    } else if (report.number === '' && facts.number !== '') {
      siblings.delete('');
      report.number = facts.number;
      numberedNow.add(report.suffix);
    }
    siblings.set(report.number, report);
    chosen.set(nameOf(facts), report);
    identified.set(facts, report);
  }
  if (numberedNow.size > 0) {
    order.events = order.events.map((event) =>
      numberedNow.has(event.report) ? { ...event, unnumbered: undefined } : event,
    );
  }
  return identified;
}

function nameOf({ key, number }: Pick<ReportState, 'key' | 'number'>): string {
  return `${key}\r${number}`;
}

function find(
  facts: ReportFacts,
  filler: number | undefined,
  siblings: Siblings,
  stated: ReadonlySet<string>,
): ReportState | undefined {
  const mayBe = (report: ReportState): boolean =>
    facts.observedAt !== undefined &&
    report.observedAt === facts.observedAt &&
    report.filler === filler &&
    // If the message has both the numbered and the unnumbered report, they are different reports.
    (report.number === facts.number || !stated.has(nameOf(report)));
  const unnumbered = siblings.get('');
  if (facts.number !== '') {
    return siblings.get(facts.number) ?? (unnumbered && mayBe(unnumbered) ? unnumbered : undefined);
  }
  const candidates = [...siblings.values()].filter(mayBe);
  return candidates.length === 1 ? candidates[0] : unnumbered;
}

function created(
  { key, number }: ReportFacts,
  filler: number | undefined,
  siblings: Siblings,
): ReportState {
  let suffix = reportSuffix(key, number);
  if (number === '') {
    // A report that has been given its number keeps the id that it had without.
    const taken = new Set([...siblings.values()].map((report) => report.suffix));
    for (let count = 2; taken.has(suffix); count++) suffix = reportSuffix(key, '', String(count));
  }
  return { suffix, key, number, filler, observations: [] };
}
