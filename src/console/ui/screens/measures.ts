/** Each of the bridge's measures over a period, from the FHIR API. */
import { ApiError, request, withQuery, type Query } from '../api.js';
import { fill, h, type Content } from '../dom.js';
import { capital, day, DAY, number, ZONE } from '../format.js';
import { card, heading } from '../parts/basics.js';
import { filterBar, textInput } from '../parts/filters.js';
import {
  groupsOf,
  measureOf,
  type FhirMeasure,
  type FhirMeasureReport,
  type Measure,
  type Scored,
} from '../parts/measure-report.js';
import { empty, failure, loading } from '../parts/states.js';
import { omission } from '../parts/table.js';
import type { ScreenContext } from '../router.js';

const DEFAULT_DAYS = 30;
const MEASURES_SHOWN = 100;
const STRATA_SHOWN = 12;
const PROPORTION_SCALES = [0.05, 0.1, 0.25, 0.5, 1];

/** One bar of a chart. */
interface Gauge {
  readonly name: string;
  readonly value?: number;
  readonly text: Content;
}

interface MeasureBundle {
  readonly total: number;
  readonly entry?: { resource: FhirMeasure }[];
}

async function readFhir<Result>(path: string, query: Query, signal?: AbortSignal): Promise<Result> {
  return (await (await request(withQuery(`fhir/${path}`, query), { signal })).json()) as Result;
}

/** Whether the bridge has measures that this token may evaluate. */
export async function hasMeasures(): Promise<boolean> {
  try {
    return (await readFhir<MeasureBundle>('Measure', { _count: 1 })).total > 0;
  } catch (error) {
    if (error instanceof ApiError && error.status === 403) return false;
    throw error;
  }
}

export async function measuresScreen(context: ScreenContext): Promise<Content> {
  const { query, bridge, signal } = context;
  const { periodStart = day(Date.now() - (DEFAULT_DAYS - 1) * DAY), periodEnd = day(Date.now()) } =
    query;
  const { entry = [], total = 0 } = bridge.hasMeasures
    ? await readFhir<MeasureBundle>('Measure', { status: 'active', _count: MEASURES_SHOWN }, signal)
    : {};
  const panels = entry.map(({ resource }) => ({
    measure: measureOf(resource),
    body: h('div', loading('Evaluating…')),
  }));

  const period = periodOf(periodStart, periodEnd);

  // One at a time: each reads every order in the store.
  async function evaluateAll(): Promise<void> {
    for (const { measure, body } of panels) {
      if (signal.aborted) return;
      const report = readFhir<FhirMeasureReport>(
        `Measure/${measure.id}/$evaluate-measure`,
        period,
        signal,
      );
      fill(body, await report.then((each) => reportView(each, measure)).catch(failure));
    }
  }
  void evaluateAll();

  return [
    heading(
      'Measures',
      `Worked out now, from the orders in the store. A day runs from midnight to midnight in ${ZONE}.`,
    ),
    filterBar(
      context,
      textInput('First day', 'periodStart', periodStart, { type: 'date', required: true }),
      textInput('Last day', 'periodEnd', periodEnd, { type: 'date', required: true }),
    ),
    panels.map(({ measure, body }) =>
      card(
        measure.title,
        [measure.description && h('p.meaning', measure.description), body],
        h('code.minor', measure.id),
      ),
    ),
    omission(total - entry.length, 'more measure'),
    panels.length === 0 &&
      empty('No active measure', 'Measures are loaded from the --modules folder.', 'measures'),
  ];
}

/**
 * From the start of the first day to the end of the last, in the browser's zone as every other time
 * on the page is. The bridge would take a bare date in its own zone.
 */
function periodOf(firstDay: string, lastDay: string): Query {
  // A day that is no date goes as it is, for the bridge to say so.
  const instant = (date: string, time: string): string =>
    new Date(`${date}T${time}`).toJSON() ?? date;
  return {
    periodStart: instant(firstDay, '00:00:00'),
    periodEnd: instant(lastDay, '23:59:59.999'),
  };
}

function reportView(
  report: FhirMeasureReport,
  { scoring, unit, aggregation, improvement }: Measure,
): Content {
  const groups = groupsOf(report).filter(({ populations }) =>
    populations.some(({ value }) => value > 0),
  );
  if (groups.length === 0) {
    return empty(
      'Nothing in this period counts toward it',
      'Try an earlier first day.',
      'measures',
    );
  }
  const score = (value?: number): string => {
    if (value === undefined) return '–';
    return scoring === 'proportion'
      ? `${number(Math.round(value * 1000) / 10)}%`
      : `${number(Math.abs(value) < 10 ? value : Math.round(value * 10) / 10)} ${unit ?? ''}`.trim();
  };
  const kind = words((scoring === 'continuous-variable' && aggregation) || (scoring ?? 'score'));
  return groups.map((group) =>
    h(
      'div.measure',
      h(
        'div.score',
        h('strong', score(scoring === 'cohort' ? group.size : group.score)),
        h('span.minor', kind, groups.length > 1 && ` · ${group.name}`),
        improvement && h('span.minor', improvement),
      ),
      gauges(
        'Populations',
        group.populations.map(({ name, value }) => ({
          name: words(name),
          value,
          text: number(value),
        })),
      ),
      group.stratifiers.map(({ name, strata }) => strataView(name, strata, scoring, score)),
    ),
  );
}

function strataView(
  name: string,
  all: Scored[],
  scoring: string | undefined,
  score: (value?: number) => string,
): Content {
  const strata = all.filter(({ size }) => size > 0);
  if (strata.length === 0) return undefined;
  const largest = strata.toSorted((a, b) => b.size - a.size).slice(0, STRATA_SHOWN);
  const rows = largest.map(({ name, score: value, size }) =>
    scoring === 'cohort'
      ? { name, value: size, text: number(size) }
      : { name, value, text: [score(value), h('span.minor', ` n = ${number(size)}`)] },
  );
  const note =
    strata.length > largest.length
      ? `, the ${largest.length} largest of ${number(strata.length)}`
      : '';
  const caption = `By ${name.replaceAll('-', ' ')}${note}`;
  if (scoring !== 'proportion') return gauges(caption, rows);
  // A full bar would read as 100%, so the scale is a round one, and is named.
  const top = PROPORTION_SCALES.find((scale) => scale >= peakOf(rows)) ?? 1;
  return gauges(`${caption}, on a scale to ${score(top)}`, rows, top);
}

function peakOf(rows: Gauge[]): number {
  return Math.max(...rows.map(({ value = 0 }) => value));
}

function gauges(caption: string, rows: Gauge[], top = peakOf(rows) || 1): HTMLElement {
  const bars = rows.map(({ name, value = 0, text }) => [
    h('span', name),
    h('div.track', h('div', { style: { width: `${(100 * Math.max(0, value)) / top}%` } })),
    h('strong', text),
  ]);
  return h('figure', h('figcaption', caption), h('div.gauges', bars));
}

function words(code: string): string {
  return capital(code.replaceAll('-', ' '));
}
