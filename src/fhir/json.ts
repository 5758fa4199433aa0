import { randomUUID } from 'node:crypto';
import { DEFAULT_LIMITS } from '../common/limits.js';
import { Decimal, withJsonForm } from './decimal.js';
import { jsonError, syntaxError } from './json-errors.js';
import { TooManyElements, type ParseLimits } from './parse-limits.js';
import type { Element, Value } from './resource.js';

// Node 20 has no JSON.rawJSON, so a decimal that a float would change goes through JSON.stringify
// as a marked string. The mark is random and never leaves the process: no text can imitate it.
const MARK = `~${randomUUID().slice(-12)}${randomUUID().slice(-12)}`;

/**
 * A decimal with fewer characters than this survives a float, unless it has a trailing zero or
 * needs an exponent.
 */
const SURE_DIGITS = 16;
const SHORTEST = /^(?:0|-?(?:[1-9]\d*(?:\.\d*[1-9])?|0\.(?!0{6})\d*[1-9]))$/;

/** Writes JSON in which decimals keep their digits. */
export function toJson(value: unknown, options: { pretty?: boolean } = {}): string {
  let marks = 0;
  const numberOrMark = (text: string): number | string => {
    if (text.length < SURE_DIGITS && SHORTEST.test(text)) return Number(text);
    marks++;
    return MARK + text;
  };
  const json = withJsonForm(numberOrMark, () =>
    JSON.stringify(value, undefined, options.pretty ? 2 : undefined),
  );
  return marks === 0 ? json : unmark(json, marks);
}

function unmark(json: string, marks: number): string {
  let result = '';
  let from = 0;
  for (let done = 0; done < marks; done++) {
    const mark = json.indexOf(MARK, from);
    const closingQuote = json.indexOf('"', mark);
    result += json.slice(from, mark - 1) + json.slice(mark + MARK.length, closingQuote);
    from = closingQuote + 1;
  }
  return result + json.slice(from);
}

/**
 * Reads JSON. An integer that a float holds exactly is a `number`; any other number is a `Decimal`.
 * A `__proto__` key is an ordinary property, as with `JSON.parse`.
 */
export function fromJson(text: string, limits: ParseLimits = {}): Value {
  const decimals: Decimal[] = [];
  const prepared = setDecimalsAside(text, decimals, limits);
  let value: Value;
  try {
    value = JSON.parse(prepared) as Value;
  } catch {
    throw syntaxError(text);
  }
  return decimals.length === 0 ? value : putDecimalsBack(value, decimals);
}

/** Cuts a text into its objects and arrays, however they are laid out: NDJSON is one a line. */
export function* splitJson(text: string): Generator<string> {
  let from = 0;
  let depth = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) at = endOfString(text, at);
    else if (code === OPEN_OBJECT || code === OPEN_ARRAY) depth++;
    else if ((code === CLOSE_OBJECT || code === CLOSE_ARRAY) && --depth === 0) {
      yield text.slice(from, at + 1);
      from = at + 1;
    }
  }
  const rest = text.slice(from);
  if (rest.trim() !== '') yield rest;
}

const [QUOTE, BACKSLASH, COMMA, MINUS, ZERO, NINE] = [0x22, 0x5c, 0x2c, 0x2d, 0x30, 0x39];
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];
const NUMBER = /[-+.\deE]+/y;

/**
 * Checks the limits, and puts `n.5` in place of decimal number n. Only integers are left beside
 * them, so the native parser can do the rest and each fraction that it returns is a placeholder.
 */
function setDecimalsAside(text: string, decimals: Decimal[], limits: ParseLimits): string {
  const { depth: depthLimit = DEFAULT_LIMITS.depth, elements = Infinity } = limits;
  // Each value but the outermost follows a comma or an opening bracket.
  let values = 0;
  let result = '';
  let from = 0;
  let depth = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) {
      at = endOfString(text, at);
    } else if (code === COMMA) {
      if (++values > elements) throw new TooManyElements(elements);
    } else if (code === OPEN_OBJECT || code === OPEN_ARRAY) {
      if (++values > elements) throw new TooManyElements(elements);
      if (++depth > depthLimit) {
        throw jsonError(text, at, `JSON is nested deeper than the limit of ${depthLimit}`, 104);
      }
    } else if (code === CLOSE_OBJECT || code === CLOSE_ARRAY) {
      depth--;
    } else if (code === MINUS || (code >= ZERO && code <= NINE)) {
      NUMBER.lastIndex = at;
      NUMBER.test(text);
      const end = NUMBER.lastIndex;
      const decimal = decimalOf(text.slice(at, end));
      if (decimal !== undefined) {
        result += `${text.slice(from, at)}${decimals.push(decimal) - 1}.5`;
        from = end;
      }
      at = end - 1;
    }
  }
  return result + text.slice(from);
}

function decimalOf(number: string): Decimal | undefined {
  const float = Number(number);
  if (Number.isSafeInteger(float) && String(float) === number) return undefined;
  return Decimal.parseJson(number);
}

function endOfString(text: string, openingQuote: number): number {
  let at = openingQuote;
  while ((at = text.indexOf('"', at + 1)) !== -1) {
    let backslashes = 0;
    while (text.charCodeAt(at - 1 - backslashes) === BACKSLASH) backslashes++;
    if (backslashes % 2 === 0) return at;
  }
  return text.length;
}

function putDecimalsBack(value: Value, decimals: readonly Decimal[]): Value {
  if (typeof value === 'number') {
    return Number.isInteger(value) ? value : (decimals[Math.floor(value)] as Decimal);
  }
  if (Array.isArray(value)) {
    for (let i = 0; i < value.length; i++) value[i] = putDecimalsBack(value[i] as Value, decimals);
  } else if (typeof value === 'object' && value !== null) {
    const element = value as Element;
    for (const name in element) {
      const child = element[name] as Value;
      if (typeof child !== 'string') element[name] = putDecimalsBack(child, decimals);
    }
  }
  return value;
}
