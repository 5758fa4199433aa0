import { quote } from '../common/problem.js';
import { Decimal } from './decimal.js';
import type { ModelName } from './model.js';
import { traitsOf } from './releases.js';
import type { Value } from './resource.js';

/** FHIR's integer types, each with its least value. */
export const INTEGER_TYPES: ReadonlyMap<string, number> = new Map([
  ['integer', -(2 ** 31)],
  ['unsignedInt', 0],
  ['positiveInt', 1],
]);
const GREATEST_INTEGER = 2 ** 31 - 1;

const YEAR = String.raw`(?!0000)\d{4}`;
const MONTH = '-(0[1-9]|1[0-2])';
const DAY = String.raw`-(0[1-9]|[12]\d|3[01])`;
const TIME = String.raw`([01]\d|2[0-3]):[0-5]\d:([0-5]\d|60)(\.\d+)?`;
const ZONE = String.raw`(Z|[+-]((0\d|1[0-3]):[0-5]\d|14:00))`;
const DATE = `${YEAR}(${MONTH}(${DAY})?)?`;
const INSTANT = `${YEAR}${MONTH}${DAY}T${TIME}${ZONE}`;

interface Format {
  readonly pattern: RegExp;
  readonly expected: string;
}

function format(pattern: string, expected: string): Format {
  return { pattern: new RegExp(`^(?:${pattern})$`), expected };
}

const URI = format(String.raw`\S+`, 'no spaces');
const FORMATS: Readonly<Record<string, Format>> = {
  date: format(DATE, 'YYYY, YYYY-MM or YYYY-MM-DD'),
  dateTime: format(`${DATE}|${INSTANT}`, 'a date, or YYYY-MM-DDThh:mm:ss with a time zone'),
  instant: format(INSTANT, 'YYYY-MM-DDThh:mm:ss with a time zone'),
  time: format(TIME, 'hh:mm:ss'),
  code: format(String.raw`(?!\s)(?![^]*\s\s)[^]*\S`, 'no space at either end, and no two together'),
  id: format('[A-Za-z0-9.-]{1,64}', 'up to 64 letters, digits, "-" and "."'),
  oid: format(String.raw`urn:oid:[0-2](\.(0|[1-9]\d*)){1,128}`, 'urn:oid: and dotted numbers'),
  uuid: format(
    String.raw`urn:uuid:[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}`,
    'urn:uuid: and a UUID in lower case',
  ),
  uri: URI,
  url: URI,
  canonical: URI,
};
const DSTU1_FORMATS: Readonly<Record<string, Format>> = {
  ...FORMATS,
  id: format('[a-z0-9.-]{1,36}', 'up to 36 lower-case letters, digits, "-" and "."'),
  // DSTU1 lets a time go without its zone, as HL7's own examples do.
  dateTime: format(`${DATE}|${INSTANT}?`, 'a date, or YYYY-MM-DDThh:mm:ss and a time zone'),
};

/** Why a value is not valid for a primitive type, or undefined if it is valid. */
export function faultOfPrimitive(value: Value, type: string, model: ModelName): string | undefined {
  if (type === 'boolean')
    return typeof value === 'boolean' ? undefined : expected('true or false', value);
  if (type === 'decimal') return faultOfDecimal(value, model);
  const least = INTEGER_TYPES.get(type);
  if (least !== undefined) {
    const fits = typeof value === 'number' && value >= least && value <= GREATEST_INTEGER;
    if (fits && Number.isInteger(value)) return undefined;
    return expected(`a whole number from ${least} to ${GREATEST_INTEGER}`, value);
  }
  if (typeof value !== 'string') return expected('a string', value);
  if (value.trim() === '') return 'is empty; leave it out instead';
  const need = unmetFormat(value, type, model);
  return need && `${quote(value)} is not a valid ${type}: expected ${need}`;
}

function faultOfDecimal(value: Value, model: ModelName): string | undefined {
  const isNumber =
    value instanceof Decimal || (typeof value === 'number' && Number.isFinite(value));
  if (!isNumber) return expected('a number', value);
  const isAllowed = traitsOf(model).allowsExponents || !/e/i.test(String(value));
  return isAllowed ? undefined : `FHIR ${model} allows no exponent in a decimal`;
}

function unmetFormat(text: string, type: string, model: ModelName): string | undefined {
  if (type === 'base64Binary') return isBase64(text) ? undefined : 'base64, padded with "="';
  const rule = (traitsOf(model).hasEarlyFormats ? DSTU1_FORMATS : FORMATS)[type];
  if (rule !== undefined && !rule.pattern.test(text)) return rule.expected;
  const isDate = type === 'date' || type === 'dateTime' || type === 'instant';
  return isDate && !dayExists(text) ? 'a day that the month has' : undefined;
}

function isBase64(text: string): boolean {
  const compact = text.replace(/\s+/g, '');
  return compact.length % 4 === 0 && /^[A-Za-z0-9+/]*={0,2}$/.test(compact);
}

function dayExists(text: string): boolean {
  const date = text.slice(0, 10);
  return date.length < 10 || new Date(date).toISOString().startsWith(date);
}

/** An error text such as `expected a number, but found the string "7"`. */
export function expected(what: string, found: Value): string {
  return `expected ${what}, but found ${describe(found)}`;
}

function describe(value: Value): string {
  if (typeof value === 'string') return `the string ${quote(value)}`;
  if (Array.isArray(value)) return 'an array';
  if (value instanceof Decimal) return value.text.slice(0, 60);
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}
