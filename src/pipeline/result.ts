/** What became of a message or a write: its outcome, its problems and its changes. */
import { describeProblem, type Problem } from '../common/problem.js';
import type { RuleVerdict } from '../ledger/verdicts.js';
import type { Outcome, Verdict } from '../store/store.js';
import type { Applied } from './unit-of-work.js';

/** The log keeps this many problems of one message. */
const MOST_PROBLEMS = 200;

export interface Result {
  /** What the log records. */
  readonly verdict: Verdict;
  /** Absent unless it reached the ledger. */
  readonly applied?: Applied;
}

/** What a door found out while it processed a message or a write. */
export interface Findings {
  /** Why none of it was taken. */
  readonly refusals?: readonly Problem[];
  /** Why someone has to look at it, besides the ledger's own flags. */
  readonly flags?: readonly Problem[];
  readonly warnings?: readonly Problem[];
  readonly applied?: Applied;
  readonly ruleVerdicts?: readonly RuleVerdict[];
}

/** Decides the outcome, and lists the problems with the errors first. */
export function resultOf(findings: Findings): Result {
  const { refusals = [], warnings = [], applied, ruleVerdicts } = findings;
  const flags = [
    ...(findings.flags ?? []),
    ...(applied?.decision.flags ?? []),
    ...(applied?.decision.alerts ?? []),
  ];
  let outcome: Outcome = applied ? 'accepted' : 'skipped';
  if (flags.length > 0) outcome = 'flagged';
  if (refusals.length > 0) outcome = 'refused';
  // Replay acts on an operator's "same patient", so it must not fall off the end of a long list.
  const decisive = warnings.filter(({ kind }) => kind === 'same-patient');
  const problems = distinctProblems(
    [...refusals, ...flags, ...decisive, ...warnings],
    MOST_PROBLEMS,
  );
  const verdict = { outcome, problems, orderIds: applied?.orderIds ?? [] };
  return { verdict: ruleVerdicts ? { ...verdict, ruleVerdicts } : verdict, applied };
}

/** The problems as plain data, each once: after a conflict the tables run, and warn, again. */
export function distinctProblems(problems: readonly Problem[], most = Infinity): Problem[] {
  const distinct = new Map<string, Problem>();
  for (const { code, reason, location, kind, orderId } of problems) {
    if (distinct.size === most) break;
    const problem = kind ? { code, reason, location, kind, orderId } : { code, reason, location };
    distinct.set(describeProblem(problem), problem);
  }
  return [...distinct.values()];
}
