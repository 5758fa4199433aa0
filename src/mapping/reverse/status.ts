/** The status rules, read backwards. */
import type { Answer } from '../../orders/placement.js';
import type { Clause, Condition, Path, Plan, Variables } from '../plan.js';

/** The fields that tell a status, such that reading them forwards gives that status again. */
export function statusFields(plan: Plan, answer: Answer, kind: string): Map<Path, string> {
  const variables = { kind, asked: answer.asked, first: answer.first ? 'yes' : undefined };
  const status = answer.verdict === 'received' ? 'pending' : answer.status;
  const rule = plan.statusRules.find(
    ({ result, back }) => result === status && back !== undefined && holdsFor(back, variables),
  );
  const fields = new Map<Path, string>();
  const refusal = answer.verdict === 'refused' ? plan.refusals.lookUp(answer.asked) : undefined;
  const control = plan.facts.control.source[0]?.paths[0]?.text;
  for (const { path, values } of [...(rule?.when[0] ?? []), ...(rule?.with ?? [])].filter(sets)) {
    const isRefused = typeof refusal === 'string' && path.text === control;
    fields.set(path, isRefused ? refusal : (values[0] ?? ''));
  }
  return fields;
}

function sets({ path, test, negated }: Clause): boolean {
  return path.kind === 'field' && test === 'equals' && !negated;
}

function holdsFor(condition: Condition, variables: Variables): boolean {
  return condition.some((clauses) =>
    clauses.every(({ path, test, negated, values }) => {
      const value = variables[path.name as keyof Variables] ?? '';
      return (test === 'equals' ? values.includes(value.toUpperCase()) : value !== '') !== negated;
    }),
  );
}
