/** FHIR's primitive values as v2 text: the other way of from-v2/primitives.ts. */
import { isUtf8 } from 'node:buffer';
import { Decimal } from '../../fhir/decimal.js';
import type { Value } from '../../fhir/resource.js';
import type { PrimitiveName } from '../from-v2/primitives.js';
import { firstText, type Part } from './part.js';

/**
 * A FHIR date or time. Nothing else is sent as one: without its dashes, 1980-2-3 would be another
 * date.
 */
const TIME = /^\d{4}(-\d\d(-\d\d(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)?)?)?)?$/;

/** A primitive value as v2 text, or undefined if it has no such form. `held` is what the field has so far. */
export function primitivePart(name: PrimitiveName, value: Value, held?: Part): Part | undefined {
  if (typeof value === 'boolean') return { text: value ? 'Y' : 'N' };
  const isNumber = typeof value === 'number' || value instanceof Decimal;
  if (!isNumber && (typeof value !== 'string' || value === '')) return undefined;
  if (name === 'low' || name === 'high') return bound(name, plainNumber(String(value)), held);
  if (isNumber) return { text: plainNumber(String(value)) };
  switch (name) {
    case 'date':
      return TIME.test(value) ? { text: v2Time(value), weak: true } : undefined;
    case 'dateTime':
    case 'timeOfDay':
    case 'instant':
      return TIME.test(value) ? { text: v2Time(value) } : undefined;
    case 'time':
      return { text: value.replaceAll(':', '') };
    case 'hex':
      return { text: Buffer.from(value, 'base64').toString('hex') };
    case 'utf8': {
      const bytes = Buffer.from(value, 'base64');
      return isUtf8(bytes) ? { text: bytes.toString() } : undefined;
    }
    default:
      return { text: value };
  }
}

/** A range's text made from its bounds. The range's own text, if it has one, overwrites this. */
function bound(name: 'low' | 'high', number: string, held: Part | undefined): Part {
  if (name === 'low') return { text: `>=${number}`, weak: true };
  const low = /^>=(.*)/.exec(firstText(held))?.[1];
  return { text: low === undefined ? `<=${number}` : `${low}-${number}`, weak: true };
}

/** A FHIR date or time as a DTM, which has at most four digits after the second. */
export function v2Time(dateTime: string): string {
  const [date = '', time = ''] = dateTime.split('T');
  const clock = time.replaceAll(':', '').replace(/(\.\d{4})\d+/, '$1');
  return date.replaceAll('-', '') + clock.replace('Z', '+0000');
}

/** A v2 number has no exponent, so the point is moved, digit for digit. */
function plainNumber(text: string): string {
  const [, sign, whole = '', fraction = '', exponent] =
    /^(-?)(\d+)(?:\.(\d+))?e([+-]?\d{1,3})$/i.exec(text) ?? [];
  if (exponent === undefined) return text;
  const point = whole.length + Number(exponent);
  const digits = '0'.repeat(Math.max(0, -point)) + (whole + fraction).padEnd(point, '0');
  const at = Math.max(0, point);
  return Decimal.parse(`${sign}${digits.slice(0, at)}.${digits.slice(at)}`)?.text ?? text;
}
