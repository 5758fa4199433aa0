/** A patient's results, as `Ledger.Results` shows them to a rule. */
import type { Element, Resource } from '../fhir/resource.js';
import { isElement, textOf } from '../fhir/values.js';
import type { Roles } from '../mapping/roles.js';
import type { ResultView } from './cql/protocol.js';
import { elementsOf, referenceTo, textIn, textsIn } from './elements.js';
import { localTime, spanIn } from './time.js';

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
const NO_TIME = Number.MIN_SAFE_INTEGER;
const OBSERVED_PATHS = ['effectiveDateTime', 'effectivePeriod.start', 'effectiveInstant'];

/**
 * The results among a patient's resources, oldest first. One that states no time takes its report's,
 * and comes before all others if it has none. Of two with one time, the later report's is the newer.
 */
export function resultsIn(
  resources: readonly Resource[],
  roles: Roles,
  zone: string,
): ResultView[] {
  const reports = new Map<string, Resource>();
  for (const report of resources.filter((each) => roles.is(each, 'report'))) {
    for (const result of textsIn(roles.values(report, 'result'), 'reference'))
      reports.set(result, report);
  }
  const dated = resources.flatMap((resource) => {
    const status = STATUSES[textOf(resource.status) ?? ''];
    if (!roles.is(resource, 'observation') || status === undefined) return [];
    const [quantity] = elementsOf(resource.valueQuantity);
    const text = quantity?.value === undefined ? wordsFor(resource) : undefined;
    if (quantity?.value === undefined && text === undefined) return [];
    const sources = [resource, reports.get(referenceTo(resource)) ?? {}];
    const instantAt = (paths: readonly string[]): number | undefined => {
      const [stated = ''] = sources.flatMap((each) => paths.flatMap((path) => textsIn(each, path)));
      return spanIn(stated, zone)?.start;
    };
    const issued = instantAt(['issued']);
    const instant = instantAt(OBSERVED_PATHS) ?? issued;
    const view: ResultView = {
      id: resource.id ?? '',
      code: resource.code as Element,
      quantity,
      text,
      status,
      flags: flagsOf(resource),
      time: instant === undefined ? undefined : localTime(instant, zone),
    };
    return { view, instant: instant ?? NO_TIME, issued: issued ?? NO_TIME };
  });
  return dated.sort((a, b) => a.instant - b.instant || a.issued - b.issued).map(({ view }) => view);
}

/** A result that is no single number, in words. A repeated OBX-5 is stored as components. */
function wordsFor(observation: Resource): string | undefined {
  const holders = [observation, ...elementsOf(observation.component)];
  return holders.flatMap((each) => textOfValue(each) || []).join(', ') || undefined;
}

/** The `value[x]` of an Observation or a component, in words: a text, a code, a range or a titre. */
function textOfValue(holder: Element): string | undefined {
  const [, value] = Object.entries(holder).find(([name]) => /^value[A-Z]/.test(name)) ?? [];
  if (value === undefined || value === null) return undefined;
  if (!isElement(value)) return textOf(value) ?? JSON.stringify(value);
  const numberOf = ({ comparator, value: number }: Element): string =>
    number === undefined ? '' : `${textOf(comparator) ?? ''}${JSON.stringify(number)}`;
  const numbers = (...names: string[]): string[] =>
    names.flatMap((name) => elementsOf(value[name])).map(numberOf);
  const words = ['text', 'coding.display', 'coding.code'].map((path) => textIn(value, path));
  return [
    ...words,
    numberOf(value),
    numbers('low', 'high').join('-'),
    numbers('numerator', 'denominator').join(':'),
  ].find(Boolean);
}

function flagsOf(observation: Resource): string[] {
  const coded = textsIn(observation, 'interpretation.coding.code');
  const flags = coded.length > 0 ? coded : textsIn(observation, 'interpretation.text');
  return [...new Set([...URGENT_FLAGS.filter((flag) => flags.includes(flag)), ...flags])];
}
