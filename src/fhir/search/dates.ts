/** Dates as spans of time, and the prefixes that compare them (FHIR R4, section 3.1.1.4.7). */
import type { Span, SpanTest } from './query.js';

const DATE_TIME =
  /^(\d{4})(?:-(\d\d)(?:-(\d\d)(?:T([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d|60)(?:\.(\d+))?)?(Z|[+-](?:0\d|1[0-4]):[0-5]\d)?)?)?)?$/;
const MINUTE = 60_000;

function midnight(year: number, month = 0, day = 1): number {
  // Date.UTC would read the years 0 to 99 as 1900 to 1999.
  return new Date(0).setUTCFullYear(year, month, day);
}

function offsetMinutes(zone = 'Z'): number {
  if (zone === 'Z') return 0;
  return (zone.startsWith('-') ? -1 : 1) * (Number(zone.slice(1, 3)) * 60 + Number(zone.slice(4)));
}

/** All the time that a date or dateTime covers at its precision. With no zone it is in UTC. */
export function spanOf(text: string): Span | undefined {
  const [, year, month, day, hour, minute, second, fraction, zone] = DATE_TIME.exec(text) ?? [];
  if (year === undefined) return undefined;
  const [y, m, d] = [Number(year), Number(month ?? 1) - 1, Number(day ?? 1)];
  const date = midnight(y, m, d);
  if (new Date(date).getUTCMonth() !== m) return undefined;
  if (month === undefined) return { start: date, end: midnight(y + 1) };
  if (day === undefined) return { start: date, end: midnight(y, m + 1) };
  if (hour === undefined) return { start: date, end: midnight(y, m, d + 1) };

  const digits = (fraction ?? '').slice(0, 3);
  const minutes = Number(hour) * 60 + Number(minute) - offsetMinutes(zone);
  const start =
    date + minutes * MINUTE + Number(second ?? 0) * 1000 + Number(digits.padEnd(3, '0'));
  return { start, end: start + (second === undefined ? MINUTE : 10 ** (3 - digits.length)) };
}

const within = ({ start, end }: Span): SpanTest => ({
  startsFrom: start,
  startsBefore: end,
  endsBy: end,
});
const above = ({ end }: Span): SpanTest => ({ endsAfter: end });
const below = ({ start }: Span): SpanTest => ({ startsBefore: start });

/** For the prefix `ap`, the standard suggests a margin of a tenth of the distance from now. */
function near({ start, end }: Span, now: number): SpanTest {
  const margin = Math.round(Math.abs(now - start) / 10);
  return { endsAfter: start - margin, startsBefore: end + margin };
}

const PREFIXES: Readonly<Record<string, (span: Span, now: number) => SpanTest[]>> = {
  eq: (span) => [within(span)],
  ne: (span) => [below(span), above(span)],
  gt: (span) => [above(span)],
  lt: (span) => [below(span)],
  ge: (span) => [within(span), above(span)],
  le: (span) => [within(span), below(span)],
  sa: (span) => [{ startsFrom: span.end }],
  eb: (span) => [{ startsBefore: span.start, endsBy: span.start }],
  ap: (span, now) => [near(span, now)],
};

/** Before DSTU2 the prefixes were signs. No date starts like either kind, so both are read. */
const SIGNS: Readonly<Record<string, string>> = {
  '': 'eq',
  '!=': 'ne',
  '>': 'gt',
  '<': 'lt',
  '>=': 'ge',
  '<=': 'le',
};

/** The alternatives that a search value such as `ge2026-03` stands for. */
export function dateTests(value: string, now: number): SpanTest[] | undefined {
  const [, prefix = '', rest = ''] = /^([a-z]{2}|[<>!]=|[<>]|)(.*)$/s.exec(value) ?? [];
  // A + that was not escaped in the URL arrives as a space.
  const span = spanOf(rest.replace(' ', '+'));
  return span && PREFIXES[SIGNS[prefix] ?? prefix]?.(span, now);
}
