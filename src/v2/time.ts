/** A DT, DTM or TS value. Parts that were not sent are undefined. */
export interface V2Time {
  readonly year: number;
  readonly month: number | undefined;
  readonly day: number | undefined;
  readonly hour: number | undefined;
  readonly minute: number | undefined;
  readonly second: number | undefined;
  /** The digits after the decimal point, as sent; '' if none. */
  readonly fraction: string;
  /** Minutes east of UTC. */
  readonly offset: number | undefined;
  /** The last part sent. A fraction counts as `second`. */
  readonly precision: Precision;
}

const PRECISIONS = ['year', 'month', 'day', 'hour', 'minute', 'second'] as const;
type Precision = (typeof PRECISIONS)[number];

const DTM = /^(\d{4,14})(?:\.(\d{1,9}))?(?:([+-])(\d\d):?(\d\d)|(Z))?$/;
const MINUTE = 60_000;
const DAY = 24 * 60 * MINUTE;

/**
 * Reads `YYYY[MM[DD[HH[MM[SS[.S]]]]]][+/-ZZZZ]`. If the text is not a valid time, returns the
 * reason, such as `month 13`.
 */
export function parseTime(text: string): V2Time | string {
  const match = DTM.exec(text.trim());
  const digits = match?.[1] ?? '';
  const precision = PRECISIONS[digits.length / 2 - 2];
  if (match === null || precision === undefined) return 'the form is YYYYMMDDHHMMSS+ZZZZ';
  const fraction = match[2] ?? '';
  if (fraction !== '' && precision !== 'second') return 'a fraction without seconds';

  let offset = match[6] === undefined ? undefined : 0;
  if (match[3] !== undefined) {
    const minutes = Number(match[4]) * 60 + Number(match[5]);
    if (Number(match[5]) > 59 || minutes > 14 * 60) return `offset ${match.slice(3, 6).join('')}`;
    offset = match[3] === '-' ? 0 - minutes : minutes;
  }
  const time: V2Time = {
    year: Number(digits.slice(0, 4)),
    month: pairAt(digits, 4),
    day: pairAt(digits, 6),
    hour: pairAt(digits, 8),
    minute: pairAt(digits, 10),
    second: pairAt(digits, 12),
    fraction,
    offset,
    precision,
  };
  return faultIn(time) ?? time;
}

function pairAt(digits: string, at: number): number | undefined {
  if (at >= digits.length) return undefined;
  return (digits.charCodeAt(at) - 0x30) * 10 + digits.charCodeAt(at + 1) - 0x30;
}

function faultIn(time: V2Time): string | undefined {
  const { year, month = 1, day = 1, hour = 0, minute = 0, second = 0 } = time;
  if (year === 0) return 'year 0';
  if (month < 1 || month > 12) return `month ${month}`;
  if (day < 1 || day > daysIn(year, month)) return `day ${day}`;
  if (hour > 23) return `hour ${hour}`;
  if (minute > 59) return `minute ${minute}`;
  return second > 59 ? `second ${second}` : undefined;
}

function daysIn(year: number, month: number): number {
  if (month !== 2) return month === 4 || month === 6 || month === 9 || month === 11 ? 30 : 31;
  return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28;
}

/** An instant as a DTM in UTC, to the second. */
export function formatTime(epochMs: number): string {
  return `${new Date(epochMs).toISOString().slice(0, 19).replace(/\D/g, '')}+0000`;
}

interface Zone {
  readonly format: Intl.DateTimeFormat;
  /** The offset at the start of each UTC day asked about. Intl takes some 25 µs to tell. */
  readonly byDay: Map<number, number>;
}

const CACHED_DAYS = 50_000;
const zones = new Map<string, Zone>();

function zoneNamed(timeZone: string): Zone {
  let zone = zones.get(timeZone);
  if (zone === undefined) {
    const format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
    zones.set(timeZone, (zone = { format, byDay: new Map() }));
  }
  return zone;
}

/**
 * The minutes east of UTC of a name such as `UTC` or `+05:30`. This avoids starting Intl, which
 * takes tens of milliseconds.
 */
function fixedOffset(name: string): number | undefined {
  if (name === 'UTC') return 0;
  const [, sign, hours, minutes] = /^([+-])(0\d|1[0-3]|14(?=:?00)):?([0-5]\d)$/.exec(name) ?? [];
  return sign === undefined ? undefined : signed(sign, Number(hours) * 60 + Number(minutes));
}

function signed(sign: string, minutes: number): number {
  return sign === '+' ? minutes : 0 - minutes;
}

/** Whether a name is an IANA zone such as `Europe/Berlin`, or a fixed offset such as `+05:30`. */
export function isTimeZone(name: string): boolean {
  if (fixedOffset(name) !== undefined) return true;
  try {
    zoneNamed(name);
    return true;
  } catch {
    return false;
  }
}

/**
 * Minutes east of UTC when the clocks of a zone show this time. A time that the clocks skip, or
 * show twice, takes the offset from before the change.
 */
export function offsetAt(zoneName: string, time: V2Time): number {
  const fixed = fixedOffset(zoneName);
  if (fixed !== undefined) return fixed;
  const zone = zoneNamed(zoneName);
  const { year, month = 1, day = 1, hour = 0, minute = 0 } = time;
  const clock = new Date(0).setUTCFullYear(year, month - 1, day) + (hour * 60 + minute) * MINUTE;
  const dayNumber = Math.floor(clock / DAY);
  const before = offsetOnDay(zone, dayNumber - 1);
  const after = offsetOnDay(zone, dayNumber + 2);
  if (before === after) return before;
  const holds = (offset: number): boolean => offsetOf(zone, clock - offset * MINUTE) === offset;
  return !holds(before) && holds(after) ? after : before;
}

function offsetOnDay(zone: Zone, dayNumber: number): number {
  let offset = zone.byDay.get(dayNumber);
  if (offset === undefined) {
    if (zone.byDay.size >= CACHED_DAYS) zone.byDay.clear();
    zone.byDay.set(dayNumber, (offset = offsetOf(zone, dayNumber * DAY)));
  }
  return offset;
}

function offsetOf(zone: Zone, epochMs: number): number {
  const [, sign, hours, minutes] = /GMT(\D)(\d\d):(\d\d)/.exec(zone.format.format(epochMs)) ?? [];
  return sign === undefined ? 0 : signed(sign, Number(hours) * 60 + Number(minutes));
}
