/**
 * Finds the syntax of SQL or JavaScript among a condition's values. Values are parted by spaces
 * alone, so `OBR-24 = CT, MR` would load, look for the code `CT,` and never match a CT.
 */
import { isFieldPath } from './syntax.js';

const LIST = 'part several values with spaces alone, as in "OBX-2 = TX FT"';
const OPERATOR = 'join conditions with "and" and "or", in lower case';

/** Each pattern spares the codes that look like it: `1,5`, `[IU]/L`, `""`, `10^9/L`, `(+)`. */
const MISTAKES: readonly [RegExp, string][] = [
  [/^(and|&&|\|\|)$/i, OPERATOR],
  [/^["'“‘„«][^"']/, 'write a value without quotes; it cannot hold a space'],
  [/[,;]$|\D[,;]|[,;]\D|\||^[([][^)\]]*$/, LIST],
  [/\^[a-z^]/i, 'test each component by itself, as in "MSH-9.1 = ORM and MSH-9.2 = O01"'],
];

/** How to write these values, if they are unlikely to mean what they say. */
export function remedyForValues(text: string): string | undefined {
  const values = text.trim().split(/\s+/);
  for (const [index, value] of values.entries()) {
    const next = values[index + 1] ?? '';
    // OR and = are also codes: an order control, and a comparator.
    if (/^or$/i.test(value) && startsClause(next)) return OPERATOR;
    if (/^!?=$/.test(next) && startsClause(value)) return OPERATOR;
    const remedy = MISTAKES.find(([pattern]) => pattern.test(value))?.[1];
    if (remedy !== undefined) return remedy;
  }
  return undefined;
}

/** Whether a word is "not", a bracket, a variable, a field or a segment. */
function startsClause(word: string): boolean {
  return /^(not$|\(|\$\w)/i.test(word) || [word, `${word}-1`].some(isFieldPath);
}
