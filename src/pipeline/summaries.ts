/** The summary of an order that lists and searches show. */
import type { Element, Value } from '../fhir/resource.js';
import { isElement, listOf, textOf } from '../fhir/values.js';
import type { OrderFacts } from '../ledger/facts.js';
import type { summarizeOrder } from '../ledger/summary.js';
import type { Roles } from '../mapping/roles.js';
import type { OrderSummary } from '../store/store.js';
import type { Workspace } from './workspace.js';

interface SummarySources {
  readonly id: string;
  /** The ledger's entry, as the message leaves it. */
  readonly order: ReturnType<typeof summarizeOrder>;
  readonly before: OrderSummary | undefined;
  /** Absent for an order that the message changes without stating it. */
  readonly stated: OrderFacts | undefined;
  /** When the message was sent. */
  readonly at: number;
  readonly workspace: Workspace;
  readonly roles: Roles;
}

/** Each of a patient's orders lists their name and number, so a summary holds only the start. */
const MAX_LISTED_LENGTH = 200;
const MAX_LISTED_WORDS = 10;
const AWAITING_ANSWER = new Set(['pending', 'review']);

/** The order's new summary; undefined if the stored one still holds. */
export function changedSummary(sources: SummarySources): OrderSummary | undefined {
  const { id, order, before, stated, workspace } = sources;
  if ('into' in order) return before && { ...before, removed: true };
  const patient = workspace.get({ resourceType: 'Patient', id: order.patientId ?? '' });
  const orderedAt = stated
    ? (stated.groups[0]?.eventAt ?? sources.at)
    : (before?.orderedAt ?? sources.at);
  // ADT changes an order without stating it, and puts the identifier that is in use first.
  const changedByAdt = stated ? undefined : textOf(first(patient?.identifier)?.value);
  const summary: OrderSummary = {
    id,
    placerNumber: order.placerNumber?.value ?? '',
    fillerNumber: order.fillerNumbers[0]?.value ?? '',
    otherNumbers: order.fillerNumbers.slice(1).map(({ value }) => value),
    patientId: order.patientId ?? '',
    patientIdentifier: clipped(
      changedByAdt || before?.patientIdentifier || stated?.patient?.identifiers[0]?.value,
    ),
    patientName: nameOf(patient) || (before?.patientName ?? ''),
    tests: testNames(order.testIds, before?.tests ?? [], sources),
    status: order.status,
    orderedAt: Math.min(orderedAt, before?.orderedAt ?? orderedAt),
    answered: order.answered || !AWAITING_ANSWER.has(order.status),
  };
  return before && isSame(summary, before) ? undefined : summary;
}

function isSame(summary: OrderSummary, before: OrderSummary): boolean {
  const keys = Object.keys(summary) as (keyof OrderSummary)[];
  return keys.every((key) => String(summary[key]) === String(before[key] ?? ''));
}

/** `Lindqvist, Maja` */
function nameOf(patient: Element | undefined): string {
  const name = first(patient?.name);
  const words = (part: Value | undefined): string =>
    listOf(part)
      .slice(0, MAX_LISTED_WORDS)
      .map((word) => clipped(textOf(word)))
      .join(' ');
  return [words(name?.family), words(name?.given)].filter(Boolean).join(', ');
}

function clipped(text = ''): string {
  return text.slice(0, MAX_LISTED_LENGTH);
}

/** A test keeps the name under which it was first listed. */
function testNames(
  ids: readonly string[],
  before: readonly string[],
  { workspace, roles }: SummarySources,
): readonly string[] {
  if (before.length >= ids.length) return before;
  const names = new Set(before);
  for (const id of ids.toReversed()) {
    const request = names.size < ids.length ? workspace.withId(id) : undefined;
    const name = request && roles.text(request, 'code');
    if (name) names.add(name);
  }
  return [...before, ...[...names].slice(before.length).reverse()];
}

function first(value: Value | undefined): Element | undefined {
  const item = Array.isArray(value) ? value[0] : value;
  return isElement(item) ? item : undefined;
}
