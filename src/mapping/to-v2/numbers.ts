/** Which of an order's numbers go in which of its groups. */
import { toJson } from '../../fhir/json.js';
import type { Value } from '../../fhir/resource.js';
import { isElement, listOf } from '../../fhir/values.js';
import { tokensOf } from '../code-map.js';
import type { Matched } from './resource-index.js';

/** An order lists the numbers of all its groups. One group is given none that is only another's. */
export function narrowed(
  shared: Matched,
  mine: readonly Matched[],
  all: readonly Matched[],
): Matched {
  const numbersOf = (list: readonly Matched[]): Set<string> =>
    new Set(
      list.flatMap(({ resource }) => listOf(resource.identifier).map((each) => toJson(each))),
    );
  const identifiers = listOf(shared.resource.identifier);
  const [ours, taken] = [numbersOf(mine), numbersOf(all)];
  const isOthers = (each: Value): boolean => taken.has(toJson(each)) && !ours.has(toJson(each));
  // One that is the only number of its kind is the whole order's.
  const hasRival = (each: Value): boolean =>
    identifiers.some((other) => other !== each && kindOf(other) === kindOf(each));
  const identifier = identifiers.filter((each) => !isOthers(each) || !hasRival(each));
  return { ...shared, resource: { ...shared.resource, identifier } };
}

/** A request that has numbers of its own goes by those. */
export function withoutNumbers(task: Matched, tests: readonly Matched[]): Matched {
  if (tests.every(({ resource }) => resource.identifier === undefined)) return task;
  return { ...task, resource: { ...task.resource, identifier: [] } };
}

function kindOf(identifier: Value): string {
  return isElement(identifier) ? tokensOf(identifier.type ?? identifier.label).join() : '';
}
