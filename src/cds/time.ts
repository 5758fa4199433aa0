/** FHIR dates as instants. One with no time of day is taken in the bridge's zone. */
import type { Element } from '../fhir/resource.js';
import { spanOf } from '../fhir/search/dates.js';
import type { Span } from '../fhir/search/query.js';
import { textOf } from '../fhir/values.js';
import { formatTime, offsetAt, parseTime } from '../v2/time.js';

const MINUTE = 60_000;
const HAS_OFFSET = /T.*(Z|[+-]\d\d:\d\d)$/;

/**
 * Gives the zone's offset, in minutes east of UTC, at a local time that is written as if it were
 * UTC.
 */
function offsetFor(clock: number, zone: string): number {
  const time = parseTime(formatTime(clock));
  return typeof time === 'string' ? 0 : offsetAt(zone, time);
}

/** All the time that a date or dateTime covers. */
export function spanIn(text: string, zone: string): Span | undefined {
  const span = spanOf(text);
  if (span === undefined || HAS_OFFSET.test(text)) return span;
  const shift = (clock: number): number => clock - offsetFor(clock, zone) * MINUTE;
  return { start: shift(span.start), end: shift(span.end) };
}

/** A Period includes both its bounds, and is open where it has none. */
export function spanOfPeriod(period: Element | undefined, zone: string): Span {
  return {
    start: spanIn(textOf(period?.start) ?? '', zone)?.start ?? -Infinity,
    end: spanIn(textOf(period?.end) ?? '', zone)?.end ?? Infinity,
  };
}

/** An instant as the zone's clocks show it, to the millisecond. */
export function localTime(instant: number, zone: string): string {
  const offset = offsetFor(instant + offsetFor(instant, zone) * MINUTE, zone);
  const clock = new Date(instant + offset * MINUTE).toISOString().slice(0, -1);
  const hoursAndMinutes = new Date(Math.abs(offset) * MINUTE).toISOString().slice(11, 16);
  return `${clock}${offset < 0 ? '-' : '+'}${hoursAndMinutes}`;
}
