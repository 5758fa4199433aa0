/** Which populations a subject falls in, and the score: as HL7's Quality Measure guide has them. */

/** The codes of Measure.population.type. */
export type Population =
  | 'initial-population'
  | 'denominator'
  | 'denominator-exclusion'
  | 'denominator-exception'
  | 'numerator'
  | 'numerator-exclusion'
  | 'measure-population'
  | 'measure-population-exclusion'
  | 'measure-score';

/** The codes of Measure.scoring. */
export type Scoring = 'proportion' | 'ratio' | 'continuous-variable' | 'cohort';

/** For each kind of scoring, the populations that a group must have and those that it may have. */
export const POPULATIONS: Readonly<Record<Scoring, { needs: Population[]; allows: Population[] }>> =
  {
    proportion: {
      needs: ['initial-population', 'denominator', 'numerator'],
      allows: ['denominator-exclusion', 'denominator-exception', 'numerator-exclusion'],
    },
    ratio: {
      needs: ['initial-population', 'denominator', 'numerator'],
      allows: ['denominator-exclusion', 'numerator-exclusion'],
    },
    'continuous-variable': {
      needs: ['initial-population', 'measure-population', 'measure-score'],
      allows: ['measure-population-exclusion'],
    },
    cohort: { needs: ['initial-population'], allows: [] },
  };

const sum = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0);

/** The ways in which the scores of a continuous variable become one. */
export const AGGREGATES = {
  median(values: readonly number[]): number {
    const middle = (values.length - 1) / 2;
    const sorted = values.toSorted((a, b) => a - b);
    return AGGREGATES.average(sorted.slice(Math.floor(middle), Math.ceil(middle) + 1));
  },
  average: (values: readonly number[]): number => sum(values) / values.length,
  sum,
  minimum: (values: readonly number[]): number => values.reduce((a, b) => Math.min(a, b)),
  maximum: (values: readonly number[]): number => values.reduce((a, b) => Math.max(a, b)),
  count: (values: readonly number[]): number => values.length,
};

/** The name of one of `AGGREGATES`. */
export type Aggregate = keyof typeof AGGREGATES;

/**
 * Gives the populations of a member of the initial population. `meets` tests one population's
 * criteria.
 */
export function populationsOf(
  scoring: Scoring,
  meets: (population: Population) => boolean,
): Population[] {
  const found: Population[] = ['initial-population'];
  const joins = (population: Population): boolean =>
    meets(population) && found.push(population) > 0;
  if (scoring === 'continuous-variable') {
    if (joins('measure-population') && !joins('measure-population-exclusion'))
      joins('measure-score');
  } else if (scoring === 'ratio') {
    if (joins('denominator')) joins('denominator-exclusion');
    if (joins('numerator')) joins('numerator-exclusion');
  } else if (scoring === 'proportion' && joins('denominator') && !joins('denominator-exclusion')) {
    joins(joins('numerator') ? 'numerator-exclusion' : 'denominator-exception');
  }
  return found;
}

/** The counts of a group, or of one of its strata. */
export class Tally {
  private readonly counts = new Map<Population, number>();
  private readonly observed: number[] = [];

  add(populations: readonly Population[], observed: number | undefined): void {
    for (const population of populations) this.counts.set(population, this.count(population) + 1);
    if (observed !== undefined && populations.includes('measure-score'))
      this.observed.push(observed);
  }

  count(population: Population): number {
    return this.counts.get(population) ?? 0;
  }

  /**
   * Gives the score. A cohort has none, nor has a measure with nothing to divide by or to
   * aggregate.
   */
  score(scoring: Scoring, aggregate: Aggregate): number | undefined {
    if (scoring === 'cohort') return undefined;
    if (scoring === 'continuous-variable') {
      return this.observed.length > 0 ? AGGREGATES[aggregate](this.observed) : undefined;
    }
    const removed = this.count('denominator-exclusion') + this.count('denominator-exception');
    const denominator = this.count('denominator') - removed;
    const numerator = this.count('numerator') - this.count('numerator-exclusion');
    return denominator > 0 ? numerator / denominator : undefined;
  }
}
