import { beforeAll, describe, expect, it } from 'vitest';
import {
  active,
  answered,
  library,
  patientId,
  placed,
  RELEASES,
  reported,
  suiteBridge,
} from './support.js';

/*
 * patient  order  day      priority  fate
 * 1 F      1a     2 March  stat      reported after 10 minutes
 * 1 F      1b     2 March  routine   reported after 60 minutes
 * 1 F      1c     2 March  routine   cancelled
 * 2 M      2a     2 March  stat      reported after 35 minutes
 * 2 M      2b     2 March  stat      rejected
 * 3 F      3a     2 March  routine   pending
 * 3 F      3b     2 March  stat      reported after 200 minutes
 * 4 M      4a     3 March  stat      reported after 5 minutes
 */
const ORDERS = [
  ['1', '1a', 0, 'S', 10],
  ['1', '1b', 0, 'R', 60],
  ['1', '1c', 0, 'R', 'OC'],
  ['2/M', '2a', 0, 'S', 35],
  ['2/M', '2b', 0, 'S', 'UA'],
  ['3', '3a', 0, 'R', undefined],
  ['3', '3b', 0, 'S', 200],
  ['4/M', '4a', 24 * 60, 'S', 5],
] as const;

const countsFor = (fhir: string) =>
  library(
    'Counts',
    `define All: Ledger.Orders O where O.date during "Measurement Period"
  define Completed: Ledger.Orders O where O.status = 'completed'
  define Cancelled: All O where O.status = 'cancelled'
  define Rejected: All O where O.status = 'rejected'
  define Stat: All O where O.priority = 'stat'
  define Routine: All O where O.priority = 'routine'
  define Slow: All O where minutes between O.date and O.reportedAt > 120
  define "Has Order": exists All
  define "Has Rejection": exists Rejected
  define Male: Patient.gender = 'male'
  define Everyone: true
  define Refusals: ${fhir === 'r4' ? "[Task] R where R.status = 'rejected'" : "[OrderResponse] R where R.orderStatus = 'rejected'"}
  define function Minutes(O Tuple { date DateTime, reportedAt DateTime }): minutes between O.date and O.reportedAt`,
    'parameter "Measurement Period" Interval<DateTime>',
  );

function measure(
  scoring: string,
  populations: Record<string, string>,
  more = {},
  stratifiers: object[] = [],
) {
  const population = Object.entries(populations).map(([type, criteria]) => ({
    type,
    identifier: { value: type },
    criteria,
  }));
  const stratifier = stratifiers.map((each, index) => ({
    identifier: { value: `s${index}` },
    ...each,
  }));
  return {
    resourceType: 'Measure',
    moduleMetadata: active(),
    library: [{ reference: 'Library/counts' }],
    scoring,
    group: [
      {
        identifier: { value: 'g' },
        population,
        stratifier: stratifier.length ? stratifier : undefined,
      },
    ],
    ...more,
  };
}

const times = {
  'initial-population': 'All',
  'measure-population': 'Completed',
  'measure-population-exclusion': 'Slow',
  'measure-score': 'Minutes',
};

const FILES = {
  'proportion.json': measure(
    'proportion',
    {
      'initial-population': 'Counts.All',
      denominator: 'Everyone',
      'denominator-exclusion': 'Cancelled',
      'denominator-exception': 'Routine',
      numerator: 'Completed',
      'numerator-exclusion': 'Slow',
    },
    { supplementalData: [{ identifier: { value: 'sex' }, path: 'gender' }] },
    [{ path: 'Patient.gender' }, { criteria: 'Stat' }],
  ),
  'ratio.json': measure('ratio', {
    'initial-population': 'All',
    denominator: 'Routine',
    'denominator-exclusion': 'Cancelled',
    numerator: 'Stat',
    'numerator-exclusion': 'Rejected',
  }),
  'median.json': measure('continuous-variable', times, {}, [{ criteria: 'Male' }]),
  'sum.json': measure('continuous-variable', times, { rateAggregation: 'Sum of minutes' }),
  'refused.json': measure('proportion', {
    'initial-population': 'All',
    denominator: 'All',
    numerator: 'Refusals',
  }),
  'cohort.json': measure('cohort', { 'initial-population': 'Has Order' }),
  'early.json': {
    resourceType: 'Measure',
    library: [{ reference: 'Library/counts' }],
    population: [
      { type: 'initial-population', criteria: 'Has Order' },
      { type: 'denominator', criteria: 'Everyone' },
      { type: 'numerator', criteria: 'Has Rejection' },
    ],
    stratifier: ['Patient.gender'],
  },
};

/** `[score, ...counts]` of a group or a stratum, in either release. */
function figures({ measureScore, population }) {
  return [measureScore?.value ?? measureScore, ...population.map(({ count }) => count)];
}

function strata({ group, stratum }) {
  return Object.fromEntries(
    (group ?? stratum).map((each) => [each.value.text ?? each.value, figures(each)]),
  );
}

describe.each(RELEASES)('a measure over %s', (fhir) => {
  const bridge = suiteBridge(
    { fhir, timezone: 'Pacific/Auckland' },
    { ...FILES, 'counts.cql': countsFor(fhir) },
  );
  const report = (id: string, query = 'periodStart=2026-03-02&periodEnd=2026-03-02') =>
    bridge.fhir(`Measure/${id}/$evaluate-measure?${query}`);

  beforeAll(async () => {
    for (const [patient, number, minute, priority, fate] of ORDERS) {
      await bridge.send(placed(patient, { number, minute, priority }));
      if (typeof fate === 'number')
        await bridge.send(reported(patient, { number, minute: minute + fate }));
      else if (fate)
        await bridge.send(
          answered(patient, { number, minute: minute + 1, control: fate, priority }),
        );
    }
  });

  it('takes exclusions and exceptions out of a proportion', async () => {
    // 1c is excluded. 3a is an exception; 1b would be, but is in the numerator. 3b is slow.
    const [group] = (await report('proportion')).group;
    expect(figures(group)).toEqual([(4 - 1) / (7 - 1 - 1), 7, 7, 1, 1, 4, 1]);
  });

  it('stratifies by a path and by criteria', async () => {
    const [{ stratifier }] = (await report('proportion')).group;
    expect(strata(stratifier[0])).toEqual({
      female: [0.66666667, 5, 5, 1, 1, 3, 1],
      male: [0.5, 2, 2, 0, 0, 1, 0],
    });
    expect(strata(stratifier[1])).toEqual({
      true: [0.5, 4, 4, 0, 0, 3, 1],
      false: [1, 3, 3, 1, 1, 1, 0],
    });
  });

  it('reports supplemental data', async () => {
    const { group, contained } = await report('proportion');
    const counts = contained
      ? contained[0].component.map(({ code, valueInteger }) => [code.text, valueInteger])
      : group[0].supplementalData[0].group.map(({ value, count }) => [value, count]);
    expect(Object.fromEntries(counts)).toEqual({ female: 5, male: 2 });
  });

  it('counts the two sides of a ratio apart', async () => {
    expect(figures((await report('ratio')).group[0])).toEqual([(4 - 1) / (3 - 1), 7, 3, 1, 4, 1]);
  });

  it('aggregates a continuous variable, without what is excluded', async () => {
    const [group] = (await report('median')).group;
    expect(figures(group)).toEqual([35, 7, 4, 1, 3]);
    expect(strata(group.stratifier[0])).toEqual({
      false: [(10 + 60) / 2, 5, 3, 1, 2],
      true: [35, 2, 1, 0, 1],
    });
    expect(figures((await report('sum')).group[0])[0]).toBe(10 + 60 + 35);
  });

  it('counts an order by the resources that are about it', async () => {
    expect(figures((await report('refused')).group[0])).toEqual([0.14285714, 7, 7, 1]);
  });

  it('counts patients in a cohort, which has no score', async () => {
    expect(figures((await report('cohort')).group[0])).toEqual([undefined, 3]);
    expect(figures((await report('cohort', 'periodStart=2026&periodEnd=2026')).group[0])).toEqual([
      undefined,
      4,
    ]);
  });

  it('reads the scoring of a 1.2.0 measure from its populations', async () => {
    const [group] = (await report('early')).group;
    expect(figures(group)).toEqual([0.33333333, 3, 3, 1]);
    expect(strata(group.stratifier[0])).toEqual({ female: [0, 2, 2, 0], male: [1, 1, 1, 1] });
  });

  it('reports on one patient', async () => {
    const id = await patientId(bridge, '2');
    const own = await report(
      'proportion',
      `periodStart=2026-03&periodEnd=2026-03&patient=${id}&reportType=patient`,
    );
    expect([own.type, (own.patient ?? own.subject).reference]).toEqual([
      'individual',
      `Patient/${id}`,
    ]);
    expect(figures(own.group[0])).toEqual([0.5, 2, 2, 0, 0, 1, 0]);
  });

  it('has no score where there is nothing to divide by', async () => {
    expect(figures((await report('ratio', 'periodStart=2020&periodEnd=2020')).group[0])).toEqual([
      undefined,
      0,
      0,
      0,
      0,
      0,
    ]);
  });

  it("takes a day in the bridge's zone, and both bounds as within the period", async () => {
    // 11:30 UTC on 9 March is half past midnight on the 10th in Auckland.
    await bridge.send(placed('5', { number: '5a', minute: 7 * 24 * 60 + 210 }));
    const count = async (start: string, end = start) =>
      (await report('cohort', `periodStart=${start}&periodEnd=${end}`)).group[0].population[0]
        .count;
    expect([
      await count('2026-03-09'),
      await count('2026-03-10'),
      await count('2026-03-09T11:30:00Z'),
    ]).toEqual([0, 1, 1]);
  });

  it.each([
    ['periodStart=2026', 400, 'periodEnd is required'],
    ['periodStart=2026-02-30&periodEnd=2027', 400, 'periodStart "2026-02-30" is no date'],
    ['periodStart=2026&periodEnd=2025', 400, 'periodEnd is before periodStart'],
    ['periodStart=2026&periodEnd=2026&patient=nobody', 404, 'there is no Patient "nobody"'],
    ['periodStart=2026&periodEnd=2026&reportType=patient', 400, 'without a patient, reportType is'],
    ['periodStart=2026&periodEnd=2026&patient=1&subject=2', 400, 'is given twice'],
    ['periodStart=2026&periodEnd=2026&pateint=1', 400, 'did you mean "patient"'],
  ])('refuses %s', async (query, status, reason) => {
    const answer = await bridge.get(`/fhir/Measure/cohort/$evaluate-measure?${query}`);
    expect(answer.status).toBe(status);
    expect((await answer.json()).issue[0].diagnostics).toContain(reason);
  });
});
