/** The status rules, read backwards. */
import { toJson } from '../../fhir/json.js';
import type { ElementInfo } from '../../fhir/model.js';
import type { Resource } from '../../fhir/resource.js';
import { textOf } from '../../fhir/values.js';
import { ORDER_STATUSES, type OrderStatus } from '../../ledger/facts.js';
import type { Answer } from '../../ledger/placement.js';
import type { CodeMap } from '../code-map.js';
import { restate } from '../from-v2/restate.js';
import type { Clause, Condition, Path, CompiledTables, Variables } from '../plan.js';
import { agrees } from './items.js';

/** The fields that tell a status, such that reading them forwards gives that status again. */
export function statusFields(
  plan: CompiledTables,
  answer: Answer,
  kind: string,
): Map<Path, string> {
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

/** Whether a condition holds where only variables have values, and every field is empty. */
export function holdsFor(condition: Condition | undefined, variables: Variables): boolean {
  return (condition ?? [[]]).some((clauses) =>
    clauses.every(({ path, test, negated, values }) => {
      const value = variables[path.name as keyof Variables] ?? '';
      return (test === 'equals' ? values.includes(value.toUpperCase()) : value !== '') !== negated;
    }),
  );
}

/**
 * The status that a response or request states. Where its elements disagree, as when an
 * application sets a Task's status and leaves the old business status, the required one counts.
 */
export function statusOf(plan: CompiledTables, resource: Resource): OrderStatus | undefined {
  const { resourceType } = resource;
  const { forms, telling } = formsOf(plan, resourceType);
  const elements = telling.filter(({ name }) => name in resource);
  const main = elements.find(({ required }) => required) ?? elements[0];
  if (main === undefined) return undefined;
  const scores = forms.map((form) => {
    const matches = elements.filter(({ name }) => agrees(form[name], resource[name]));
    return matches.includes(main) ? matches.length : 0;
  });
  const best = ORDER_STATUSES.filter(
    (_, n) => scores[n] !== 0 && scores[n] === Math.max(...scores),
  );
  const text = textOf(resource[main.name]) ?? '';
  const nearest = ORDER_STATUSES.find((status) => status === plan.otherStatuses.lookUp(text));
  // The tables mark a request that a filler could not read as entered in error. Its placer means CA.
  if (telling.length === 1 && controlFor(plan, nearest) !== undefined) return nearest;
  return best.find((status) => status === (nearest ?? text)) ?? best[0] ?? nearest;
}

/** ORC-1 of a placer that gives its request this status; undefined if that asks for no change. */
export function controlFor(
  plan: CompiledTables,
  status: OrderStatus | undefined,
): string | undefined {
  const control = plan.requestControls.lookUp(status ?? '');
  return typeof control === 'string' ? control : undefined;
}

/** The elements of a resource that have one of the values which a table lists for them. */
export function markedElements(marks: CodeMap, resource: Resource): string[] {
  return marks.rows.flatMap(({ code: name, value }) => {
    const stated = resource[name];
    if (typeof stated !== 'string' && typeof stated !== 'boolean') return [];
    // DSTU1 spells its codes with spaces.
    return textOf(value)?.split(' ').includes(String(stated).replaceAll(' ', '-')) ? name : [];
  });
}

interface Forms {
  /** The resource as each of the statuses leaves it. */
  readonly forms: readonly Resource[];
  /** The elements that differ from one status to another. */
  readonly telling: readonly ElementInfo[];
}

const knownForms = new WeakMap<CompiledTables, Map<string, Forms>>();

function formsOf(plan: CompiledTables, resourceType: string): Forms {
  const byType = knownForms.get(plan) ?? new Map<string, Forms>();
  const known = byType.get(resourceType);
  if (known !== undefined) return known;
  const forms = ORDER_STATUSES.map((status) => restate(plan, { resourceType, id: '' }, status));
  const telling = [...(plan.model.type(resourceType)?.elements.values() ?? [])].filter(
    ({ name }) => new Set(forms.map((form) => toJson(form[name] ?? null))).size > 1,
  );
  knownForms.set(plan, byType.set(resourceType, { forms, telling }));
  return { forms, telling };
}
