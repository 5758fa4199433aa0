/** Converts v2 times to FHIR's. The time zone of the host is never used. */
import type { Location } from '../../common/problem.js';
import type { Message } from '../../v2/message.js';
import { offsetAt, parseTime, type V2Time } from '../../v2/time.js';

/** Some senders write 2026-03-01T08:30:00+01:00 where v2 has no punctuation. */
const ISO_8601 = /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d))?)?/;

/** Others add hundredths or thousandths of a second with no decimal point. */
export const LONG_TIME = /^(\d{14})\d{1,6}(?=$|[+Z-])/;

/** The warning for a time whose offset nothing gives. */
export const ASSUMED_UTC = 'times with no offset are taken as UTC; set --timezone to say otherwise';

/** The time, or why it is none. */
export function readTime(text: string): V2Time | string {
  if (text[4] === '-') return parseTime(text.replace(ISO_8601, '$1$2$3$4$5$6'));
  return parseTime(text.length > 14 ? text.replace(LONG_TIME, '$1') : text);
}

interface Listener {
  readonly message: Message;
  warn(code: 102, reason: string, location: Location): void;
}

/** Gives a time its offset: its own, else that of MSH-7, else the set zone's, else UTC. */
export class Clock {
  readonly #messageOffset: number | undefined;
  #warned = false;

  constructor(
    private readonly listener: Listener,
    private readonly timezone: string | undefined,
  ) {
    const sent = readTime(listener.message.get('MSH-7.1'));
    this.#messageOffset = typeof sent === 'string' ? undefined : sent.offset;
  }

  /** A date stays a date. */
  dateTime(time: V2Time, at: { readonly location: Location }): string {
    if (time.hour === undefined) return dateOf(time);
    return `${dateOf(time)}T${timeOf(time)}${zoneOf(this.#offset(time, at))}`;
  }

  /** Milliseconds since 1970; for a date, those of its start. */
  epoch(time: V2Time, at: { readonly location: Location }): number {
    const { year, month = 1, day = 1, hour = 0, minute = 0, second = 0, fraction } = time;
    const minutes = hour * 60 + minute - this.#offset(time, at);
    const milliseconds = Number(fraction.padEnd(3, '0').slice(0, 3));
    const midnight = new Date(0).setUTCFullYear(year, month - 1, day);
    return midnight + (minutes * 60 + second) * 1000 + milliseconds;
  }

  #offset(time: V2Time, at: { readonly location: Location }): number {
    const offset = time.offset ?? this.#messageOffset;
    if (offset !== undefined) return offset;
    if (this.timezone !== undefined) return offsetAt(this.timezone, time);
    if (!this.#warned && time.hour !== undefined) {
      this.#warned = true;
      this.listener.warn(102, ASSUMED_UTC, at.location);
    }
    return 0;
  }
}

/** The date of a time, as precise as it was sent. */
export function dateOf({ year, month, day }: V2Time): string {
  const yyyy = String(year).padStart(4, '0');
  if (month === undefined) return yyyy;
  return day === undefined ? `${yyyy}-${two(month)}` : `${yyyy}-${two(month)}-${two(day)}`;
}

/** FHIR has no time without seconds. */
export function timeOf({ hour = 0, minute = 0, second = 0, fraction }: V2Time): string {
  return `${two(hour)}:${two(minute)}:${two(second)}${fraction && `.${fraction}`}`;
}

function zoneOf(offset: number): string {
  if (offset === 0) return 'Z';
  const minutes = Math.abs(offset);
  return `${offset < 0 ? '-' : '+'}${two(Math.floor(minutes / 60))}:${two(minutes % 60)}`;
}

function two(n: number): string {
  return n < 10 ? `0${n}` : String(n);
}
