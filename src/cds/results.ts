/** A patient's results, as `Ledger.Results` shows them to a rule. */
import type { Element, Resource } from '../fhir/resource.js';
import { isTestData } from '../fhir/test-data.js';
import { isElement, textOf } from '../fhir/values.js';
import type { ResultView } from './cql/protocol.js';
import { elementsOf, textIn, textsIn } from './elements.js';
import { localTime, spanIn } from './time.js';

export const RESULT_TYPE = 'Observation';

/** An Observation in any other status has no value yet, or has been withdrawn. */
const STATUSES: Readonly<Record<string, ResultView['status']>> = {
  preliminary: 'preliminary',
  unknown: 'preliminary',
  final: 'final',
  amended: 'corrected',
  corrected: 'corrected',
};

/** Of HL7 table 0078, the flags that call for action, the most urgent first. */
const URGENT_FLAGS = ['HH', 'LL', 'AA', 'HU', 'LU', '>', '<', 'H', 'L', 'A'];
const TIME_PATHS = ['effectiveDateTime', 'effectivePeriod.start', 'effectiveInstant', 'issued'];

/** Oldest first; those with no time come before all others. */
export function resultsIn(resources: readonly Resource[], zone: string): ResultView[] {
  const dated = resources.flatMap((resource) => {
    const status = STATUSES[textOf(resource.status) ?? ''];
    if (resource.resourceType !== RESULT_TYPE || status === undefined || isTestData(resource))
      return [];
    const [quantity] = elementsOf(resource.valueQuantity);
    const text = quantity?.value === undefined ? textOfValue(resource) : undefined;
    if (quantity?.value === undefined && text === undefined) return [];
    const stated = TIME_PATHS.map((path) => textIn(resource, path)).find(Boolean);
    const instant = spanIn(stated ?? '', zone)?.start;
    const view: ResultView = {
      id: resource.id ?? '',
      code: resource.code as Element,
      quantity,
      text,
      status,
      flags: flagsOf(resource),
      time: instant === undefined ? undefined : localTime(instant, zone),
    };
    return { view, instant: instant ?? Number.MIN_SAFE_INTEGER };
  });
  return dated.sort((a, b) => a.instant - b.instant).map(({ view }) => view);
}

/** A value that is no Quantity, in words: a text, a coded answer, a range or a titre. */
function textOfValue(observation: Resource): string | undefined {
  const [, value] = Object.entries(observation).find(([name]) => /^value[A-Z]/.test(name)) ?? [];
  if (value === undefined || value === null) return undefined;
  if (!isElement(value)) return textOf(value) ?? JSON.stringify(value);
  const numbers = (...names: string[]): string[] =>
    names.flatMap((name) => elementsOf(value[name])).map((each) => JSON.stringify(each.value));
  const words = ['text', 'coding.display', 'coding.code'].map((path) => textIn(value, path));
  return [
    ...words,
    numbers('low', 'high').join('-'),
    numbers('numerator', 'denominator').join(':'),
  ].find(Boolean);
}

function flagsOf(observation: Resource): string[] {
  const coded = textsIn(observation, 'interpretation.coding.code');
  const flags = coded.length > 0 ? coded : textsIn(observation, 'interpretation.text');
  return [...new Set([...URGENT_FLAGS.filter((flag) => flags.includes(flag)), ...flags])];
}
