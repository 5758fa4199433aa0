/** Reads a Measure and a MeasureReport into one shape, from that of FHIR 1.4.0 or of R4. */

/** FHIR 1.4.0 has a code where R4 has a CodeableConcept. */
type Concept = string | { coding?: { code?: string }[]; text?: string };

interface Titled {
  title?: string;
  name?: string;
  description?: string;
}

export interface FhirMeasure extends Titled {
  id: string;
  moduleMetadata?: Titled;
  extension?: { url: string; valueCodeableConcept?: Concept }[];
  scoring?: Concept;
  rateAggregation?: string;
  improvementNotation?: Concept;
}

interface FhirNamed {
  identifier?: { value?: string };
  code?: Concept | Concept[];
}

interface FhirCounted {
  population?: { type?: string; code?: Concept; count?: number }[];
  measureScore?: number | { value?: number };
}

type FhirStratum = FhirCounted & { value?: Concept };
type FhirStratifier = FhirNamed & { stratum?: FhirStratum[]; group?: FhirStratum[] };

export interface FhirMeasureReport {
  group?: (FhirNamed & FhirCounted & { stratifier?: FhirStratifier[] })[];
}

export interface Measure {
  readonly id: string;
  readonly title: string;
  readonly description?: string;
  readonly scoring?: string;
  readonly unit?: string;
  readonly aggregation?: string;
  readonly improvement?: string;
}

/** A group of a report, or one of its strata. */
export interface Scored {
  readonly name: string;
  readonly populations: { name: string; value: number }[];
  /** How many members the score rests on. */
  readonly size: number;
  readonly score?: number;
}

interface Group extends Scored {
  readonly stratifiers: { name: string; strata: Scored[] }[];
}

/** `rateAggregation` is free text. Any longer wording is left to the measure's description. */
const AGGREGATE = /^(median|mean|average|sum|minimum|maximum|count)$/i;
/** R4 has codes where 1.4.0 has text. */
const IMPROVEMENTS: Record<string, string> = {
  increase: 'Higher is better',
  decrease: 'Lower is better',
};

export function measureOf(measure: FhirMeasure): Measure {
  const { title, name, description } = measure.moduleMetadata ?? measure;
  const unit = measure.extension?.find(({ url }) => url.endsWith('/cqfm-scoringUnit'));
  return {
    id: measure.id,
    unit: codeOf(unit?.valueCodeableConcept),
    title: title ?? name ?? measure.id,
    description,
    scoring: codeOf(measure.scoring),
    aggregation: AGGREGATE.exec(measure.rateAggregation ?? 'median')?.[0],
    improvement:
      IMPROVEMENTS[codeOf(measure.improvementNotation) ?? ''] ??
      codeOf(measure.improvementNotation),
  };
}

export function groupsOf(report: FhirMeasureReport): Group[] {
  return (report.group ?? []).map((group) => ({
    ...countsOf(group),
    name: nameOf(group),
    stratifiers: (group.stratifier ?? []).map((stratifier) => ({
      name: nameOf(stratifier),
      strata: (stratifier.stratum ?? stratifier.group ?? []).map((stratum) => ({
        ...countsOf(stratum),
        name: textOf(stratum.value) ?? 'Not given',
      })),
    })),
  }));
}

function countsOf({ population = [], measureScore }: FhirCounted): Omit<Scored, 'name'> {
  const populations = population.map(({ type, code, count = 0 }) => ({
    name: type ?? codeOf(code) ?? '',
    value: count,
  }));
  const counts = Object.fromEntries(populations.map(({ name, value }) => [name, value]));
  return {
    populations,
    size: sizeOf(counts),
    score: typeof measureScore === 'number' ? measureScore : measureScore?.value,
  };
}

function sizeOf(counts: Record<string, number>): number {
  if (counts.denominator === undefined) {
    return (
      counts['measure-score'] ?? counts['measure-observation'] ?? counts['initial-population'] ?? 0
    );
  }
  return (
    counts.denominator -
    (counts['denominator-exclusion'] ?? 0) -
    (counts['denominator-exception'] ?? 0)
  );
}

function nameOf({ identifier, code }: FhirNamed): string {
  const [concept] = [code].flat();
  return identifier?.value ?? textOf(concept) ?? 'stratum';
}

function textOf(value: Concept | undefined): string | undefined {
  return (typeof value === 'object' && value.text) || codeOf(value);
}

function codeOf(value: Concept | undefined): string | undefined {
  return typeof value === 'string' ? value : (value?.coding?.[0]?.code ?? value?.text);
}
