/** Arrivals over time, stacked by outcome. Each bar leads to its messages. */
import type { Traffic, TrafficBucket } from '../../routes/overview.js';
import type { Query } from '../api.js';
import { closest, fill, h, type Content } from '../dom.js';
import { capital, clock, day, DAY, HOUR, localTime, MINUTE, number, sum } from '../format.js';
import { go, href, type ScreenLocation } from '../router.js';
import { tabs } from './filters.js';

/** The periods that the chart can show. */
export const RANGES: Record<string, string> = {
  '1h': '1 hour',
  '6h': '6 hours',
  '24h': '24 hours',
  '7d': '7 days',
  '30d': '30 days',
};

/** From the axis up. Failures come first, since a thin slice is easiest to see on the axis. */
const OUTCOMES = ['refused', 'flagged', 'accepted', 'duplicate', 'skipped'];
const TICK_STEPS = [10 * MINUTE, HOUR, 4 * HOUR, DAY, 5 * DAY];
const MOST_TICKS = 8;
const GRID_LINES = 4;
/** The index of no bar. */
const NONE = -1;

/** The links that choose the chart's period. */
export function rangeTabs(location: ScreenLocation, range: string): HTMLElement {
  return tabs(location, 'range', range, Object.entries(RANGES));
}

/** @param filter Narrows the list of messages that a bar leads to. */
export function trafficChart({ buckets, bucketMinutes }: Traffic, filter: Query = {}): HTMLElement {
  const width = bucketMinutes * MINUTE;
  const top = roundTop(Math.max(...buckets.map(totalOf)));
  const bars = buckets.map((bucket) => bar(bucket, top));
  const legend = h('div.legend', { 'aria-live': 'polite' });
  let chosen = NONE;

  function choose(index = NONE): void {
    bars[chosen]?.classList.remove('chosen');
    bars[(chosen = index)]?.classList.add('chosen');
    const bucket = buckets[chosen];
    const period = bucket && `${day(bucket.at)} ${clock(bucket.at)} to ${clock(bucket.at + width)}`;
    fill(legend, legendOf(bucket ? [bucket] : buckets), h('span.period', period));
  }
  const barAt = (event: Event): number => bars.findIndex((each) => each === closest(event, '.bar'));
  function open(index: number): void {
    const bucket = buckets[index];
    if (!bucket) return;
    const [since, before] = [bucket.at, bucket.at + width].map((at) => new Date(at).toISOString());
    go(href('messages', { ...filter, since, before }));
  }
  function onkeydown(event: KeyboardEvent): void {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (step) {
      choose(
        Math.min(bars.length - 1, Math.max(0, (chosen === NONE ? bars.length : chosen) + step)),
      );
    } else if (event.key === 'Enter') open(chosen);
  }

  const plot = h(
    'div.bars',
    {
      id: 'traffic',
      tabindex: 0,
      role: 'group',
      'aria-label': 'Messages over time. The arrow keys read the bars, and Enter opens one.',
      onpointerover: (event) => choose(barAt(event)),
      onpointerleave: () => choose(),
      onblur: () => choose(),
      onclick: (event) => open(barAt(event)),
      onkeydown,
    },
    bars,
  );
  choose();
  return h('div.chart', legend, h('div.plot', grid(top), plot, ticks(buckets, width)));
}

function totalOf({ counts }: TrafficBucket): number {
  return sum(Object.values(counts));
}

/** The least height at or above the peak that puts every grid line on a round number. */
function roundTop(peak: number): number {
  const least = Math.max(1, peak / GRID_LINES);
  const power = 10 ** Math.floor(Math.log10(least));
  return GRID_LINES * power * ([1, 2, 3, 5].find((factor) => factor * power >= least) ?? 10);
}

function bar({ counts }: TrafficBucket, top: number): HTMLElement {
  const slice = (outcome: string): Content =>
    h(`span.${outcome}`, { style: { height: `${(100 * (counts[outcome] ?? 0)) / top}%` } });
  return h('div.bar', OUTCOMES.filter((outcome) => counts[outcome]).map(slice));
}

function legendOf(buckets: TrafficBucket[]): Content {
  return ['accepted', 'flagged', 'refused', 'duplicate', 'skipped'].map((outcome) => {
    const total = sum(buckets.map(({ counts }) => counts[outcome] ?? 0));
    return h('span', h(`i.${outcome}`), capital(outcome), h('strong', number(total)));
  });
}

function grid(top: number): HTMLElement {
  const values = Array.from(
    { length: GRID_LINES + 1 },
    (_, line) => top - (line * top) / GRID_LINES,
  );
  const compact = new Intl.NumberFormat('en', { notation: 'compact' });
  return h(
    'div.grid',
    { 'aria-hidden': 'true' },
    values.map((value) => h('div', h('span', compact.format(value)))),
  );
}

function ticks(buckets: TrafficBucket[], width: number): HTMLElement {
  const span = buckets.length * width;
  const step = TICK_STEPS.find((each) => span / each <= MOST_TICKS) ?? span;
  const stepOf = (at: number): number => Math.floor(localTime(at) / step);
  const labels = buckets.map(({ at }, index) => {
    if (stepOf(at) === stepOf(at - width)) return undefined;
    const left = `${(100 * index) / buckets.length}%`;
    return h('span', { style: { left } }, step < DAY ? clock(at) : day(at).slice(5));
  });
  return h('div.ticks', { 'aria-hidden': 'true' }, labels);
}
