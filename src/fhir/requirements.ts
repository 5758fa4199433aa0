/**
 * The small language in which a profile's requirements are written.
 *
 *   requirement = [ path ":" ] test { " | " test }     one test holds, of each item at the path
 *   test        = path | "not" path                    it is there, it is not
 *               | path ("=" | "!=") value { value }    some value is one of these, none is
 *               | path "matches" pattern | path "is npi"
 *
 * A coding is compared as `system|code`.
 */
import { toJson } from './json.js';
import type { Element, Value } from './resource.js';
import { isElement, listOf, textOf } from './values.js';

/** Tells whether a resource meets one requirement of a profile. */
export type Requirement = (resource: Element) => boolean;

const PATH = '\\w+(?:\\[x\\])?(?:\\.\\w+)*';
const TEST = new RegExp(`^(?:not (${PATH})|(${PATH})(?: (=|!=|matches|is) (.+))?)$`);

/** Undefined if the text is no requirement. */
export function parseRequirement(text: string): Requirement | undefined {
  const [, each, rest = text] = new RegExp(`^(${PATH}): (.+)$`).exec(text) ?? [];
  const tests = rest.split(' | ').map(parseTest);
  if (!tests.every((test) => test !== undefined)) return undefined;
  return (resource) =>
    (each === undefined ? [resource] : valuesAt(resource, each)).every((item) =>
      tests.some((test) => test(item)),
    );
}

function parseTest(text: string): ((holder: Value) => boolean) | undefined {
  const [, absent, path, operator, operand = ''] = TEST.exec(text.trim()) ?? [];
  if (absent !== undefined) return (holder) => valuesAt(holder, absent).length === 0;
  if (path === undefined || (operator === 'is' && operand !== 'npi')) return undefined;
  if (operator === undefined) return (holder) => valuesAt(holder, path).some(saysAnything);
  const [values, pattern] = [operand.split(' '), operator === 'matches' && patternOf(operand)];
  if (pattern === undefined) return undefined;
  const fits = (token: string): boolean =>
    operator === 'is' ? isNpi(token) : pattern ? pattern.test(token) : values.includes(token);
  return (holder) => valuesAt(holder, path).map(tokenOf).some(fits) !== (operator === '!=');
}

function patternOf(text: string): RegExp | undefined {
  try {
    return new RegExp(text);
  } catch {
    return undefined;
  }
}

function valuesAt(holder: Value, path: string): Value[] {
  return path
    .split('.')
    .reduce(
      (values, name) => values.filter(isElement).flatMap((element) => childrenOf(element, name)),
      [holder],
    );
}

function childrenOf(element: Element, name: string): Value[] {
  if (!name.endsWith('[x]')) return listOf(element[name]);
  const forms = Object.keys(element).filter((key) => key.startsWith(name.slice(0, -3)));
  return forms.flatMap((form) => listOf(element[form]));
}

/** An element that has only extensions stands in for one that the message did not give. */
function saysAnything(value: Value): boolean {
  return !isElement(value) || Object.keys(value).some((name) => name !== 'extension');
}

function tokenOf(value: Value): string {
  return isElement(value)
    ? `${textOf(value.system)}|${textOf(value.code)}`
    : (textOf(value) ?? toJson(value));
}

/** A US National Provider Identifier has ten digits, and passes the Luhn check after 80840. */
function isNpi(text: string): boolean {
  if (!/^\d{10}$/.test(text)) return false;
  const digits = [...`80840${text}`].map(Number).reverse();
  const sum = digits.reduce((sum, d, n) => sum + (n % 2 === 0 ? d : d * 2 - (d > 4 ? 9 : 0)), 0);
  return sum % 10 === 0;
}
