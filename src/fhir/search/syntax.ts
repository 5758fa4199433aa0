/**
 * The syntax of search parameters (FHIR R4, section 3.1.1): names, modifiers, lists of values,
 * escapes and tokens. The store's search and the search of loaded modules both read through it.
 */
import { BridgeError, quote } from '../../common/problem.js';
import { suggest } from '../../common/suggest.js';

/** A parameter's key, such as `subject:Patient.name`. */
export interface Key {
  readonly name: string;
  readonly modifier?: string;
  /** The key of a search on the resource that this parameter refers to. */
  readonly chained?: string;
}

/** A token value. What is absent matches anything; a `system` of '' matches only no system. */
export interface Token {
  readonly system?: string;
  readonly code?: string;
}

/** Splits a key into its name, its modifier and what is chained to it. */
export function parseKey(key: string): Key {
  const [head = '', ...chain] = key.split('.');
  const [name = '', ...modifiers] = head.split(':');
  return {
    name,
    modifier: modifiers.length === 0 ? undefined : modifiers.join(':'),
    chained: chain.length === 0 ? undefined : chain.join('.'),
  };
}

/** Splits at each separator that has no backslash before it. The pieces keep their escapes. */
function splitEscaped(text: string, separator: ',' | '|'): string[] {
  const pieces: string[] = [];
  let start = 0;
  for (let at = 0; at < text.length; at++) {
    if (text[at] === '\\') at++;
    else if (text[at] === separator) {
      pieces.push(text.slice(start, at));
      start = at + 1;
    }
  }
  return [...pieces, text.slice(start)];
}

/** The comma-separated alternatives of a value, still escaped. */
export function parseAlternatives(value: string): string[] {
  const values = splitEscaped(value, ',');
  // Were an empty value ignored, `patient=` would answer with every patient's orders.
  if (values.includes('')) throw new BridgeError(102, 'a value is empty');
  return values;
}

/** Removes the backslash before `\`, `,`, `|` and `$`. Any other backslash is part of the value. */
export const unescape = (text: string): string => text.replace(/\\([\\,|$])/g, '$1');

/** Reads `code`, `system|code`, `|code` or `system|`. */
export function parseToken(value: string): Token {
  const [first = '', second, ...more] = splitEscaped(value, '|').map(unescape);
  if (more.length > 0 || (first === '' && second === '')) {
    throw new BridgeError(
      102,
      `${quote(value)} is not a token; write code, system|code, |code or system|, and \\| for a bar within one`,
    );
  }
  return second === undefined ? { code: first } : { system: first, code: second || undefined };
}

/** Letters that Unicode does not split into a plain letter and an accent. */
const PLAIN_LETTERS: Readonly<Record<string, string>> = {
  æ: 'ae',
  ð: 'd',
  đ: 'd',
  ħ: 'h',
  ı: 'i',
  ł: 'l',
  ø: 'o',
  œ: 'oe',
  ß: 'ss',
  þ: 'th',
};

/** A text as string searches compare it: without case, accents, apostrophes or hyphens. */
export function fold(text: string): string {
  return text
    .replace(/['`´‘’ʻʼ‐‑-]/g, '')
    .normalize('NFKD')
    .toLowerCase()
    .replace(/\p{M}/gu, '')
    .replace(/[æðđħıłøœßþ]/g, (letter) => PLAIN_LETTERS[letter] ?? letter)
    .trim();
}

/** Reads a string value, folded. One with nothing left would match everything, so it is refused. */
export function parseString(value: string): string {
  const text = fold(unescape(value));
  if (text === '') throw new BridgeError(102, `${quote(value)} has no letter or digit to look for`);
  return text;
}

/** The parameter with this name. @throws BridgeError 103, which suggests another. */
export function findParameter<P extends { readonly name: string }>(
  type: string,
  parameters: readonly P[],
  name: string,
): P {
  const parameter = parameters.find((known) => known.name === name);
  if (parameter !== undefined) return parameter;
  const names = parameters.map((known) => known.name);
  const hint = suggest(name.slice(0, 50), names) || `; it has ${names.join(', ')}`;
  throw new BridgeError(103, `${type} has no search parameter ${quote(name)}${hint}`);
}

/** Refuses a modifier that is not among those allowed. */
export function checkModifier({ name, modifier }: Key, allowed: readonly string[] = []): void {
  if (modifier !== undefined && !allowed.includes(modifier))
    throw new BridgeError(103, `${quote(name)} does not take the modifier ${quote(modifier)}`);
}

/** Refuses a chain. It is for parameters that are not references. */
export function checkUnchained({ name, chained }: Key): void {
  if (chained !== undefined)
    throw new BridgeError(
      103,
      `${quote(name)} is not a reference, so nothing can be chained to it`,
    );
}

/** Runs `read`, and names the parameter in any error that it throws. */
export function atParameter<T>(key: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof BridgeError)) throw error;
    throw new BridgeError(error.code, error.reason, { element: key.slice(0, 100) });
  }
}
