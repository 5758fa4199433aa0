/** Measure and MeasureReport in one shape, from that of FHIR 1.4.0 or of R4. */

/** `rateAggregation` is free text. Any longer wording is left to the measure's description. */
const AGGREGATE = /^(median|mean|average|sum|minimum|maximum|count)$/i;
/** R4 has codes where 1.4.0 has text. */
const IMPROVEMENTS = { increase: 'Higher is better', decrease: 'Lower is better' };

export function measureOf(measure) {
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
      IMPROVEMENTS[codeOf(measure.improvementNotation)] ?? codeOf(measure.improvementNotation),
  };
}

export function groupsOf(report) {
  return (report.group ?? []).map((group) => ({
    ...tallyOf(group),
    name: nameOf(group),
    stratifiers: (group.stratifier ?? []).map((stratifier) => ({
      name: nameOf(stratifier),
      strata: (stratifier.stratum ?? stratifier.group ?? []).map((stratum) => ({
        ...tallyOf(stratum),
        name: stratum.value?.text ?? codeOf(stratum.value) ?? 'Not given',
      })),
    })),
  }));
}

function tallyOf({ population = [], measureScore }) {
  const populations = population.map(({ type, code, count = 0 }) => ({
    name: type ?? codeOf(code),
    value: count,
  }));
  const counts = Object.fromEntries(populations.map(({ name, value }) => [name, value]));
  return {
    populations,
    size: sizeOf(counts),
    score: typeof measureScore === 'number' ? measureScore : measureScore?.value,
  };
}

/** How many members the score rests on. */
function sizeOf(counts) {
  if (counts.denominator === undefined)
    return (
      counts['measure-score'] ?? counts['measure-observation'] ?? counts['initial-population'] ?? 0
    );
  return (
    counts.denominator -
    (counts['denominator-exclusion'] ?? 0) -
    (counts['denominator-exception'] ?? 0)
  );
}

function nameOf({ identifier, code }) {
  const [concept] = [code].flat();
  return identifier?.value ?? concept?.text ?? codeOf(concept) ?? 'stratum';
}

function codeOf(value) {
  return typeof value === 'string' ? value : (value?.coding?.[0]?.code ?? value?.text);
}
