/** Reads a Measure, of 1.2.0 (one group, no scoring) or of 1.4.0. */
import { quote } from '../../common/problem.js';
import { modelOf } from '../../fhir/model.js';
import type { Element } from '../../fhir/resource.js';
import { listOf, textOf } from '../../fhir/values.js';
import { RELEASE_TRAITS, type CqlRelease } from '../releases.js';
import { elementsOf, extensionsOf, elementsWithPaths, textIn } from '../elements.js';
import type { Module } from '../modules/catalogue.js';
import { librariesOf, type Definition, type ElementText } from '../modules/definition.js';
import type { FileFindings } from '../modules/findings.js';
import { typesAt } from '../paths.js';
import {
  AGGREGATES,
  POPULATIONS,
  type Aggregate,
  type Population,
  type Scoring,
} from './scoring.js';

/** A stratifier, or an element of supplemental data. It has criteria or a path. */
export interface Facet {
  readonly identifier: Element;
  readonly criteria?: ElementText;
  readonly path?: string;
}

/** One group of a measure: its populations, and the stratifiers that divide them. */
export interface Group {
  readonly identifier: Element;
  readonly scoring: Scoring;
  readonly populations: ReadonlyMap<Population, ElementText>;
  readonly stratifiers: readonly Facet[];
}

/** A Measure, as it was read. */
export interface Measure extends Definition {
  readonly groups: readonly Group[];
  readonly supplemental: readonly Facet[];
  /** How the scores of a continuous variable become one. */
  readonly aggregate: Aggregate;
  readonly unit?: string;
}

/** The CQL parameter in which a measure gets its period. */
export const PERIOD_PARAMETER = 'Measurement Period';

const ALL_POPULATIONS = [
  ...new Set(Object.values(POPULATIONS).flatMap(({ needs, allows }) => [...needs, ...allows])),
];

/** Reads a measure, and puts what is wrong with it in `findings`. */
export function readMeasure(module: Module, release: CqlRelease, findings: FileFindings): Measure {
  const { resource } = module;
  const facets = (holder: Element, name: string, at: string): Facet[] =>
    readFacets(holder, name, at, release, findings);
  findings.checkCode('Measure.scoring', resource.scoring, Object.keys(POPULATIONS));
  findings.checkCode('Measure.type', resource.type, ['process', 'outcome']);
  const holders: [Element, string][] = resource.population
    ? [[resource, 'Measure']]
    : elementsWithPaths(resource, 'group', 'Measure');
  checkIdentifiers(holders, findings);
  const groups = holders.map(([group, at]) => {
    const populations = readPopulations(group, at, findings);
    const scoring = scoringOf(textOf(resource.scoring), populations);
    checkPopulations(scoring, populations, at, findings);
    const identifier = elementsOf(group.identifier)[0] ?? { value: resource.id };
    return { identifier, scoring, populations, stratifiers: facets(group, 'stratifier', at) };
  });
  if (groups.length === 0) {
    findings[module.metadata.status === 'active' ? 'fault' : 'warn'](
      'Measure',
      'has no population to count',
    );
  }
  const { genders, ages } = module.metadata.coverage;
  if (genders.length + ages.length > 0) {
    findings.warn(
      'Measure.moduleMetadata.coverage',
      'leaves nobody out of the counts; only the initial population does',
    );
  }
  const supplemental = facets(resource, 'supplementalData', 'Measure');
  const expressions = [
    ...groups.flatMap(({ populations }) => [...populations.values()]),
    ...[...groups.flatMap(({ stratifiers }) => stratifiers), ...supplemental].flatMap(
      ({ criteria }) => criteria ?? [],
    ),
  ];
  const unit = textIn(
    extensionsOf(resource, '/cqfm-scoringUnit'),
    'valueCodeableConcept.coding.code',
  );
  const aggregate = aggregateOf(resource, findings);
  return {
    module,
    libraries: librariesOf(module),
    expressions,
    supplies: [PERIOD_PARAMETER],
    groups,
    supplemental,
    aggregate,
    unit,
  };
}

function readPopulations(
  group: Element,
  at: string,
  findings: FileFindings,
): Map<Population, ElementText> {
  const populations = new Map<Population, ElementText>();
  const members = elementsWithPaths(group, 'population', at);
  checkIdentifiers(members, findings);
  for (const [population, place] of members) {
    const { type, criteria } = population as { type: Population; criteria: string };
    findings.checkCode(`${place}.type`, type, ALL_POPULATIONS);
    if (populations.has(type)) findings.fault(`${place}.type`, `the group already has a ${type}`);
    if (ALL_POPULATIONS.includes(type))
      populations.set(type, { text: criteria, element: `${place}.criteria` });
  }
  return populations;
}

/** Gives the stated scoring, or else the one that the group's populations imply. */
function scoringOf(
  stated: string | undefined,
  populations: ReadonlyMap<Population, ElementText>,
): Scoring {
  if (stated !== undefined && Object.hasOwn(POPULATIONS, stated)) return stated as Scoring;
  if (populations.has('measure-population')) return 'continuous-variable';
  return populations.has('numerator') ? 'proportion' : 'cohort';
}

function checkPopulations(
  scoring: Scoring,
  populations: ReadonlyMap<Population, ElementText>,
  at: string,
  findings: FileFindings,
): void {
  const { needs, allows } = POPULATIONS[scoring];
  for (const type of needs.filter((each) => !populations.has(each))) {
    findings.fault(`${at}.population`, `a ${scoring} measure needs a ${type}`);
  }
  for (const [type, { element }] of populations) {
    if ([...needs, ...allows].includes(type)) continue;
    findings.fault(element.replace(/criteria$/, 'type'), `a ${scoring} measure has no ${type}`);
  }
}

function readFacets(
  holder: Element,
  name: string,
  at: string,
  release: CqlRelease,
  findings: FileFindings,
): Facet[] {
  const model = modelOf(release);
  // In 1.2.0 one string holds either criteria or a path. A path starts with a resource type.
  const members = listOf(holder[name]).map((member, index): [Element, string] => {
    const place = `${at}.${name}[${index}]`;
    if (typeof member !== 'string') return [member as Element, place];
    const isPath =
      member.includes('.') && model.resource(rootOf(pathIn(release, member))) !== undefined;
    return [{ identifier: { value: member }, [isPath ? 'path' : 'criteria']: member }, place];
  });
  checkIdentifiers(members, findings);
  return members.map(([facet, place]) => {
    const [criteria, written] = [textOf(facet.criteria), textOf(facet.path)];
    const path = written && pathIn(release, written);
    if ((criteria === undefined) === (path === undefined)) {
      findings.fault(place, 'needs criteria or a path, and not both');
    }
    findings.checkCode(`${place}.usage`, facet.usage, [
      'supplemental-data',
      'risk-adjustment-factor',
    ]);
    const types = path === undefined ? [] : typesAt(rootOf(path), path, model);
    if (typeof types === 'string') findings.fault(`${place}.path`, types);
    const text =
      criteria === undefined ? undefined : { text: criteria, element: `${place}.criteria` };
    return { identifier: facet.identifier as Element, criteria: text, path };
  });
}

/** A path as the release has it, so that one measure can stratify by `Order.target` in any. */
function pathIn(release: CqlRelease, path: string): string {
  const [type, element, ...rest] = path.split('.');
  const renamed = RELEASE_TRAITS[release].orderPaths[`${type}.${element}`];
  return renamed === undefined ? path : [renamed, ...rest].join('.');
}

/** Gives the resource type that a path starts from, which is Patient if it names none. */
export function rootOf(path: string): string {
  return /^[A-Z]\w+/.exec(path)?.[0] ?? 'Patient';
}

/** Checks that identifiers are unique, since the report names its parts by them. */
function checkIdentifiers(members: readonly [Element, string][], findings: FileFindings): void {
  const seen = new Set<string>();
  for (const [{ identifier }, place] of members) {
    const value = textIn(identifier, 'value');
    if (value === undefined) continue;
    if (seen.has(value)) findings.fault(`${place}.identifier`, `${quote(value)} is used twice`);
    seen.add(value);
  }
}

function aggregateOf(measure: Element, findings: FileFindings): Aggregate {
  const names = Object.keys(AGGREGATES);
  const stated = textOf(measure.rateAggregation)?.toLowerCase() ?? '';
  const words = stated.replace(/\bmean\b/, 'average').split(/\W+/);
  const named = words.find((word) => names.includes(word));
  if (named === undefined && stated !== '' && measure.scoring === 'continuous-variable') {
    findings.warn(
      'Measure.rateAggregation',
      `names none of ${names.join(', ')}; the median is taken`,
    );
  }
  return (named ?? 'median') as Aggregate;
}
