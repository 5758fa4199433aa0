/** The one place where rules screen new orders, whichever door they came through. */
import type { Screener } from '../cds/decision/screening.js';
import type { Problem } from '../common/problem.js';
import { orderKey, summarizeOrder } from '../ledger/summary.js';
import { asksForTest, type RuleVerdict, type ScreeningCandidate } from '../ledger/verdicts.js';
import type { Applied } from './unit-of-work.js';
import { verdictWarnings } from './verdicts.js';

/** Where the verdicts on a message or write come from. */
export interface VerdictSource {
  readonly screener?: Screener;
  /** For replay: the verdicts that were given on arrival stand, whatever the rules say today. */
  readonly recordedVerdicts?: readonly RuleVerdict[];
}

/** The changes once the verdicts are part of them. */
export interface Screened {
  readonly applied: Applied;
  readonly ruleVerdicts?: readonly RuleVerdict[];
  readonly warnings: readonly Problem[];
}

/**
 * Calls `apply` with no verdicts, and has the rules judge the result. If they hold or reject an
 * order, calls it again with their verdicts. The last call's changes are the ones returned.
 */
export async function applyScreened(
  { screener, recordedVerdicts }: VerdictSource,
  { source, now }: { readonly source: ScreeningCandidate['source']; readonly now: number },
  apply: (verdicts: readonly RuleVerdict[]) => Promise<Applied>,
): Promise<Screened> {
  let applied = await apply(recordedVerdicts ?? []);
  const candidates = screener && !recordedVerdicts ? candidatesIn(applied, source) : [];
  const screening =
    candidates.length > 0 ? await screener?.screen(applied, candidates, now) : undefined;
  if (screening !== undefined) {
    if (screening.verdicts.some(({ shadow }) => !shadow)) applied = await apply(screening.verdicts);
    applied = { ...applied, entries: [...applied.entries, ...screening.guards] };
  }
  const verdicts = recordedVerdicts ?? screening?.verdicts ?? [];
  const warnings = [...verdictWarnings(verdicts), ...(screening?.warnings ?? [])];
  return { applied, ruleVerdicts: verdicts.length > 0 ? verdicts : undefined, warnings };
}

/** The orders in which a placer asks for a new test. A child order (CH) only repeats its parent. */
function candidatesIn(
  applied: Applied,
  source: ScreeningCandidate['source'],
): ScreeningCandidate[] {
  const mentions = applied.steps.flatMap(({ facts, decision }) =>
    facts.orders.map(({ groups }, n) => ({ facts, decision, groups, n })),
  );
  // Several steps of one FHIR write may each add a test to the same order.
  const knownTests = new Map<string, Set<string | undefined>>();
  return mentions.flatMap(({ facts, decision, groups: stated, n: mention }, order) => {
    const placement = decision.placements[mention];
    if (facts.kind !== 'order' || placement?.side !== 'placer') return [];
    const { id } = placement.order;
    const entry = applied.entryBefore(orderKey(id));
    const before = entry === undefined ? undefined : summarizeOrder(entry);
    const isFirst = before === undefined && !knownTests.has(id);
    const known =
      knownTests.get(id) ??
      new Set<string | undefined>(before && 'testIds' in before ? before.testIds : []);
    const groups = stated.flatMap((group, n) => {
      const test = placement.groups[n]?.test;
      const isNew = isFirst || (test !== undefined && !known.has(test.id));
      return isNew && group.control !== 'CH' && asksForTest(group) ? n : [];
    });
    if (groups.length === 0) return [];
    for (const n of groups) known.add(placement.groups[n]?.test?.id);
    knownTests.set(id, known);
    const patientId = decision.stateOf(id)?.patient?.id;
    return { order, groups, placement, patientId, isNewOrder: before === undefined, source };
  });
}
