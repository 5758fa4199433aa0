/** Which of an order's numbers go in which of its groups. */
import { toJson } from '../../fhir/json.js';
import type { Value } from '../../fhir/resource.js';
import { isElement, listOf } from '../../fhir/values.js';
import { tokensOf } from '../code-map.js';
import type { MatchedResource } from './resource-index.js';

/**
 * An order or a response lists the numbers of all its `parts`. Returns a function that gives it as
 * one group sees it: without the numbers that belong only to other groups' parts.
 */
export function numbersPerGroup(
  shared: MatchedResource,
  parts: readonly MatchedResource[],
): (own: readonly MatchedResource[]) => MatchedResource {
  const taken = new Set(numbersOf(parts));
  const identifiers = listOf(shared.resource.identifier);
  const ofKind = new Map<string, number>();
  for (const each of identifiers) ofKind.set(kindOf(each), (ofKind.get(kindOf(each)) ?? 0) + 1);

  const common: number[] = [];
  const positions = new Map<string, number>();
  identifiers.forEach((each, n) => {
    // The only number of its kind is the whole order's.
    if (!taken.has(toJson(each)) || ofKind.get(kindOf(each)) === 1) common.push(n);
    else positions.set(toJson(each), n);
  });
  return (own) => {
    const mine = new Set(numbersOf(own).flatMap((number) => positions.get(number) ?? []));
    const identifier = [...common, ...mine]
      .sort((a, b) => a - b)
      .map((n) => identifiers[n] ?? null);
    return { ...shared, resource: { ...shared.resource, identifier } };
  };
}

/** The Task without its numbers, if a request has numbers of its own to go by. */
export function withoutNumbers(
  task: MatchedResource,
  tests: readonly MatchedResource[],
): MatchedResource {
  if (tests.every(({ resource }) => resource.identifier === undefined)) return task;
  return { ...task, resource: { ...task.resource, identifier: [] } };
}

function numbersOf(parts: readonly MatchedResource[]): string[] {
  return parts.flatMap(({ resource }) => listOf(resource.identifier).map((each) => toJson(each)));
}

function kindOf(identifier: Value): string {
  return isElement(identifier) ? tokensOf(identifier.type ?? identifier.label).join() : '';
}
