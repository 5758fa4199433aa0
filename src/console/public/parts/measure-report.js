/** Measure and MeasureReport in one shape, from that of FHIR 1.4.0 or of R4. */

export function measureOf(measure) {
  const { title, name, description } = measure.moduleMetadata ?? measure;
  const unit = measure.extension?.find(({ url }) => url.endsWith('/cqfm-scoringUnit'));
  return {
    id: measure.id,
    unit: codeOf(unit?.valueCodeableConcept),
    title: title ?? name ?? measure.id,
    description,
    scoring: codeOf(measure.scoring),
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
  return {
    populations,
    size: Math.max(0, ...populations.map(({ value }) => value)),
    score: typeof measureScore === 'number' ? measureScore : measureScore?.value,
  };
}

function nameOf({ identifier, code }) {
  const [concept] = [code].flat();
  return identifier?.value ?? concept?.text ?? codeOf(concept) ?? 'stratum';
}

function codeOf(value) {
  return typeof value === 'string' ? value : (value?.coding?.[0]?.code ?? value?.text);
}
