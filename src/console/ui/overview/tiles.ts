/** The four figures at the top of the overview. */
import type { Overview } from '../../routes/overview.js';
import { h, type Content } from '../dom.js';
import { duration, MINUTE, number, sum } from '../format.js';
import type { Tone } from '../parts/basics.js';
import { RANGES } from '../parts/traffic-chart.js';
import { href } from '../router.js';

/** The chart's range, and the two thresholds in minutes, as the address has them. */
export type Choices = Record<'range' | 'quiet' | 'unanswered', string>;

/** A backlog whose oldest delivery has waited this long is marked, whatever the states say. */
const LONG_WAIT_MS = 5 * MINUTE;

/** The thresholds that can be chosen, in minutes. */
export const WAITS: [number, string][] = [
  [15, '15 minutes'],
  [60, '1 hour'],
  [240, '4 hours'],
  [1440, '1 day'],
  [10080, '1 week'],
];

/** The filter that lists the overdue orders. Its time is a whole minute, as the input shows it. */
export function overdueFilter(
  { now }: Overview,
  { unanswered }: Choices,
): { status: string; before: string } {
  const before = Math.floor(now / MINUTE - Number(unanswered)) * MINUTE;
  return { status: 'unanswered', before: new Date(before).toISOString() };
}

export function tiles(overview: Overview, choices: Choices): Content {
  const { traffic, attention, destinations, unanswered, now } = overview;
  const arrivals = sum(traffic.buckets.flatMap(({ counts }) => Object.values(counts)));
  const backlog = sum(destinations.map((each) => each.backlog));
  const oldestAt = Math.min(...destinations.map((each) => each.oldestAt ?? now), now);
  const isHeldUp =
    now - oldestAt > LONG_WAIT_MS ||
    destinations.some(
      ({ state, backlog, failing }) =>
        failing || (state !== 'up' && state !== 'idle' && backlog > 0),
    );
  const kinds = Object.entries(attention)
    .filter(([, total]) => total > 0)
    .map(([kind, total]) => `${number(total)} ${kind}`);
  const tile = (name: string, value: number, note: string, tone: Tone, address?: string): Content =>
    h(
      `${address ? 'a' : 'div'}.tile.card.${value > 0 ? tone : 'plain'}`,
      { href: address },
      h('span', name),
      h('strong', number(value)),
      h('span.minor', note),
    );
  return h(
    'div.tiles',
    tile(
      'Messages',
      arrivals,
      `in the last ${RANGES[choices.range]?.replace(/^1 /, '')}`,
      'plain',
      href('messages'),
    ),
    tile(
      'Need attention',
      sum(Object.values(attention)),
      kinds.join(', ') || 'nothing is open',
      'bad',
      href('attention'),
    ),
    tile(
      'Backlog',
      backlog,
      backlog > 0 ? `oldest waiting ${duration(now - oldestAt)}` : 'nothing is waiting',
      isHeldUp ? 'warn' : 'plain',
    ),
    tile(
      'Unanswered orders',
      unanswered,
      `for over ${new Map(WAITS).get(Number(choices.unanswered)) ?? duration(Number(choices.unanswered) * MINUTE)}`,
      'warn',
      href('orders', overdueFilter(overview, choices)),
    ),
  );
}
