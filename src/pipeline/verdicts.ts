/** Applies rules' verdicts to a message or a write, and finds the verdicts of a logged one. */
import type { Problem } from '../common/problem.js';
import type { Draft, Placement } from '../ledger/placement.js';
import {
  combined,
  effectiveVerdicts,
  factsWithVerdicts,
  type RuleVerdict,
} from '../ledger/verdicts.js';
import type { Roles } from '../mapping/roles.js';
import type { Verdict } from '../store/store.js';
import type { LedgerInput } from './unit-of-work.js';

/** The input with each verdict as its order's status, and as the reason in the order's response. */
export function withVerdicts(
  input: LedgerInput,
  verdicts: readonly RuleVerdict[],
  roles: Roles,
): LedgerInput {
  const byOrder = effectiveVerdicts(verdicts);
  if (byOrder.size === 0) return input;
  function* drafts(placements: readonly (Placement | undefined)[]): Generator<Draft> {
    for (const draft of input.drafts(placements)) {
      const own = roles.is(draft.resource, 'response') ? byOrder.get(draft.order) : undefined;
      const reason = own && combined(own).description;
      yield reason ? { ...draft, resource: roles.with(draft.resource, 'reason', reason) } : draft;
    }
  }
  return { facts: factsWithVerdicts(input.facts, byOrder), drafts };
}

/** One warning for each order that a rule held or rejected, for people who read the log. */
export function verdictWarnings(verdicts: readonly RuleVerdict[]): Problem[] {
  return [...effectiveVerdicts(verdicts)].map(([order, own]) => {
    const { status, description } = combined(own);
    const location = { element: `verdict on order ${order + 1}` };
    return { code: 207, reason: `${status}: ${description}`, location };
  });
}

export function isVerdictWarning(problem: Problem): boolean {
  return verdictIn(problem) !== undefined;
}

/** The verdicts given when a message arrived. Version 0.1 logged them only as warnings. */
export function loggedVerdicts({ ruleVerdicts, problems }: Verdict): readonly RuleVerdict[] {
  return ruleVerdicts ?? problems.flatMap((problem) => verdictIn(problem) ?? []);
}

function verdictIn({ reason, location }: Problem): RuleVerdict | undefined {
  const number = /^verdict on order (\d+)$/.exec(location.element ?? '')?.[1];
  const [, status, description = ''] = /^(review|rejected): (.*)$/s.exec(reason) ?? [];
  if (number === undefined || status === undefined) return undefined;
  return { order: Number(number) - 1, status: status as RuleVerdict['status'], description };
}
