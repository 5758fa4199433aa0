/** Times, numbers and names as text. Times are in the browser's zone, with the year first. */
import type { OrderName, PartyName } from '../routes/common.js';
import type { MessageView } from '../routes/messages.js';

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** The browser's time zone. */
export const ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;

export const RELEASE_NAMES: Record<string, string> = {
  dstu1: 'DSTU1',
  '0.4.0': '0.4.0',
  dstu2: 'DSTU2',
  r4: 'R4',
};

/** An instant shifted so that UTC's clock shows what the browser's clock shows. */
export function localTime(at: number): number {
  return at - new Date(at).getTimezoneOffset() * MINUTE;
}

const stamp = (at: number): string => new Date(localTime(at)).toISOString();
export const day = (at: number): string => stamp(at).slice(0, 10);
export const clock = (at: number): string => stamp(at).slice(11, 16);
export const moment = (at: number): string => stamp(at).slice(0, 19).replace('T', ' ');

/** Puts a FHIR time, or a period of them, in the browser's zone. Any other text stays as it is. */
export function fhirTime(text: string): string {
  const instant = /\d{4}-\d\d-\d\dT[\d:.]+(Z|[+-]\d\d:\d\d)/g;
  if (!/^(from |up to )?( to )?$/.test(text.replace(instant, ''))) return text;
  return text.replace(instant, (time) =>
    Number.isNaN(Date.parse(time)) ? time : moment(Date.parse(time)),
  );
}

export function duration(milliseconds: number): string {
  if (milliseconds < MINUTE) return `${Math.max(0, Math.floor(milliseconds / 1000))} s`;
  if (milliseconds < 2 * HOUR) return `${Math.floor(milliseconds / MINUTE)} min`;
  if (milliseconds < 2 * DAY) return `${Math.floor(milliseconds / HOUR)} h`;
  return `${number(Math.floor(milliseconds / DAY))} days`;
}

export const ago = (at: number): string =>
  at <= Date.now() ? `${duration(Date.now() - at)} ago` : '';

export const number = (value: number): string =>
  value.toLocaleString('en', { maximumFractionDigits: 2 });
export const count = (value: number, noun: string): string =>
  `${number(value)} ${value === 1 ? noun : `${noun.replace(/y$/, 'ie')}s`}`;
export const capital = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);
export const sentence = (text: string): string => capital(text).replace(/[^.?]$/, '$&.');
export const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

export function size(bytes: number): string {
  if (bytes < 1024) return `${bytes} B`;
  return bytes < 2 ** 20
    ? `${(bytes / 1024).toFixed(1)} KiB`
    : `${(bytes / 2 ** 20).toFixed(1)} MiB`;
}

export function senderName({ application, facility }: PartyName): string {
  return [application, facility].filter(Boolean).join(' · ') || 'Unknown sender';
}

/** How a message arrived. */
export function doorOf({ door, source }: MessageView): string {
  if (door === 'mllp') return source === 'mllp' ? 'MLLP' : `MLLP (${source})`;
  if (door === 'drop') return `File ${source}`;
  return door === 'fhir' ? 'FHIR API' : door.toUpperCase();
}

export function orderNumber({ placerNumber, fillerNumber }: OrderName): string {
  return placerNumber || fillerNumber || 'No number';
}

/** What a caught error says, as a sentence. */
export function errorText(error: unknown): string {
  return sentence(error instanceof Error ? error.message : String(error));
}
