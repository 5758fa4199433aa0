/** Times are in the browser's zone and in ISO order, which nobody reads the wrong way round. */
export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export const RELEASE_NAMES = { dstu1: 'DSTU1', '0.4.0': '0.4.0', dstu2: 'DSTU2', r4: 'R4' };

export function localTime(at) {
  return at - new Date(at).getTimezoneOffset() * MINUTE;
}

const stamp = (at) => new Date(localTime(at)).toISOString();
export const day = (at) => stamp(at).slice(0, 10);
export const clock = (at) => stamp(at).slice(11, 16);
export const moment = (at) => stamp(at).slice(0, 19).replace('T', ' ');

export function duration(milliseconds) {
  if (milliseconds < MINUTE) return `${Math.max(0, Math.floor(milliseconds / 1000))} s`;
  if (milliseconds < 2 * HOUR) return `${Math.floor(milliseconds / MINUTE)} min`;
  if (milliseconds < 2 * DAY) return `${Math.floor(milliseconds / HOUR)} h`;
  return `${number(Math.floor(milliseconds / DAY))} days`;
}

export const ago = (at) => at <= Date.now() && `${duration(Date.now() - at)} ago`;

export const number = (value) => value.toLocaleString('en', { maximumFractionDigits: 2 });
export const count = (value, noun) => `${number(value)} ${noun}${value === 1 ? '' : 's'}`;
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const sentence = (text) => capital(text).replace(/[^.?]$/, '$&.');
export const sum = (values) => values.reduce((total, value) => total + value, 0);

export function size(bytes) {
  if (bytes < 1024) return `${bytes} B`;
  return bytes < 2 ** 20
    ? `${(bytes / 1024).toFixed(1)} KiB`
    : `${(bytes / 2 ** 20).toFixed(1)} MiB`;
}

export function senderName({ application, facility }) {
  return [application, facility].filter(Boolean).join(' · ') || 'Unknown sender';
}

export function doorOf({ door, source }) {
  return {
    mllp: source === 'mllp' ? 'MLLP' : `MLLP (${source})`,
    drop: `File ${source}`,
    http: 'HTTP',
    fhir: 'FHIR API',
  }[door];
}

export function orderNumber({ placerNumber, fillerNumber }) {
  return placerNumber || fillerNumber || 'No number';
}
