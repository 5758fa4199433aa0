/** Writes a MeasureReport: R4's, or that of 1.4.0 for DSTU2, which has none. */
import { randomUUID } from 'node:crypto';
import { Decimal } from '../../fhir/decimal.js';
import type { Element, Resource } from '../../fhir/resource.js';
import { UCUM } from '../../fhir/terminology/ucum.js';
import { textOf } from '../../fhir/values.js';
import { RELEASE_TRAITS, type CqlRelease } from '../releases.js';
import { copyOf, ifAny, referenceTo } from '../elements.js';
import { titleOf } from '../modules/catalogue.js';
import type { Facet, Group, Measure } from './definition.js';
import type { GroupCount } from './evaluate.js';
import type { Tally } from './scoring.js';

const R4_POPULATIONS = 'http://terminology.hl7.org/CodeSystem/measure-population';
const DECIMAL_PLACES = 8;

interface ReportContext {
  readonly release: CqlRelease;
  readonly period: Element;
  readonly patientId?: string;
  readonly date: string;
  /** The server's URL, for a measure that has none of its own. */
  readonly base: string;
}

/** The answer of `$evaluate-measure`. */
export function measureReport(
  measure: Measure,
  counts: readonly GroupCount[],
  reporting: ReportContext,
): Resource {
  const { release, period, patientId, date, base } = reporting;
  const { module } = measure;
  const reference = referenceTo(module.resource);
  const patient = patientId && { reference: `Patient/${patientId}` };
  const byBuild = {
    r4: (): Element => ({
      measure: module.metadata.url ?? `${base}/${reference}`,
      subject: patient,
      ...inR4(measure, counts),
    }),
    '1.4.0': (): Element => ({
      measure: { reference, display: titleOf(module) },
      patient,
      group: counts.map((count) => groupOfEarlyBuild(measure, count)),
    }),
  };
  return copyOf({
    resourceType: 'MeasureReport',
    id: randomUUID(),
    status: 'complete',
    type: patient ? 'individual' : 'summary',
    date,
    period,
    ...byBuild[RELEASE_TRAITS[release].answerBuild](),
  });
}

function groupOfEarlyBuild(
  measure: Measure,
  { group, all, strata, supplemental }: GroupCount,
): Element {
  const figures = (tally: Tally): Element => ({
    population: [...group.populations.keys()].map((type) => ({ type, count: tally.count(type) })),
    measureScore: scoreOf(tally, group, measure),
  });
  const stratifier = group.stratifiers.map(({ identifier }, index) => ({
    identifier,
    group: ifAny(sorted(strata[index]).map(([value, tally]) => ({ value, ...figures(tally) }))),
  }));
  const supplementalData = measure.supplemental.map(({ identifier }, index) => ({
    identifier,
    group: ifAny(
      sorted(supplemental[index]).map(([value, tally]) => ({
        value,
        count: tally.count('initial-population'),
      })),
    ),
  }));
  return {
    identifier: group.identifier,
    ...figures(all),
    stratifier: ifAny(stratifier),
    supplementalData: ifAny(supplementalData),
  };
}

/** R4 has no element for supplemental data. Its measure guide puts them in Observations. */
function inR4(measure: Measure, counts: readonly GroupCount[]): Element {
  const contained = counts
    .flatMap(({ group, supplemental }) =>
      measure.supplemental.map((facet, index) => ({
        status: 'final',
        category: counts.length > 1 ? [conceptOf(group)] : undefined,
        code: conceptOf(facet),
        component: ifAny(
          sorted(supplemental[index]).map(([text, tally]) => ({
            code: { text },
            valueInteger: tally.count('initial-population'),
          })),
        ),
      })),
    )
    .map((each, index) => ({
      resourceType: 'Observation',
      id: `supplemental-${index + 1}`,
      ...each,
    }));
  return {
    contained: ifAny(contained),
    group: counts.map((count) => r4Group(measure, count)),
    evaluatedResource: ifAny(contained.map(({ id }) => ({ reference: `#${id}` }))),
  };
}

function r4Group(measure: Measure, { group, all, strata }: GroupCount): Element {
  const { unit } = measure;
  const units = unit === undefined ? {} : { unit, system: UCUM, code: unit };
  const figures = (tally: Tally): Element => {
    const value = scoreOf(tally, group, measure);
    const population = [...group.populations.keys()].map((type) => ({
      code: {
        coding: [
          { system: R4_POPULATIONS, code: type === 'measure-score' ? 'measure-observation' : type },
        ],
      },
      count: tally.count(type),
    }));
    return { population, measureScore: value && { value, ...units } };
  };
  const stratifier = group.stratifiers.map((facet, index) => ({
    code: [conceptOf(facet)],
    stratum: ifAny(
      sorted(strata[index]).map(([text, tally]) => ({ value: { text }, ...figures(tally) })),
    ),
  }));
  return { code: conceptOf(group), ...figures(all), stratifier: ifAny(stratifier) };
}

function conceptOf({ identifier }: Facet | Group): Element {
  return { text: textOf(identifier.value) ?? 'unnamed' };
}

function sorted(tallies: ReadonlyMap<string, Tally> | undefined): [string, Tally][] {
  return [...(tallies ?? [])].sort(([a], [b]) => (a < b ? -1 : 1));
}

function scoreOf(tally: Tally, { scoring }: Group, { aggregate }: Measure): Decimal | undefined {
  const digits = tally.score(scoring, aggregate)?.toFixed(DECIMAL_PLACES);
  return digits === undefined ? undefined : Decimal.parse(digits.replace(/0+$/, ''));
}
