/**
 * Checks a unit against UCUM's grammar (section 2.2) and its case-sensitive tables.
 *
 * The UCUM library that the rules use does not fit here: it takes 100 ms to load, accepts what it
 * can guess (`IU/L`, `Gauss`), and prints its errors on standard output.
 */
import { codeLists } from './code-lists.js';

/** The URL of UCUM as a code system. */
export const UCUM = 'http://unitsofmeasure.org';

const LONGEST_UNIT = 200;
/** A symbol with any exponent, such as `m2`, `10*3` or `mm[Hg]`, or a whole number. */
const SYMBOL = /(?:\[[^\]]*\]|[^./(){}[\]])+/g;

let symbols: ReadonlySet<string> | undefined;

/** Whether the text is a valid UCUM code, exactly as it is written. */
export function isUcum(unit: string): boolean {
  if (unit.length > LONGEST_UNIT || !/^[!-~]+$/.test(unit)) return false;
  // Each valid symbol becomes "u" and each annotation "a". What is left is the unit's structure.
  let structure = unit
    .split(/\{[^{}]*\}/)
    .map((part) => part.replace(SYMBOL, (symbol) => (isSymbol(symbol) ? 'u' : '?')))
    .join('a')
    .replace(/u?a/g, 'u');
  for (let before = ''; before !== structure;) {
    before = structure;
    structure = structure.replace(/u[./]u|\(u\)/g, 'u');
  }
  return structure === 'u' || structure === '/u';
}

function isSymbol(text: string): boolean {
  if (/^\d+$/.test(text)) return true;
  symbols ??= allSymbols();
  return symbols.has(text) || symbols.has(text.replace(/[+-]?\d+$/, ''));
}

function allSymbols(): Set<string> {
  const { prefixes, metricAtoms, otherAtoms } = codeLists();
  const metric = metricAtoms.split('|');
  const prefixed = prefixes.split('|').flatMap((prefix) => metric.map((atom) => prefix + atom));
  return new Set([...metric, ...prefixed, ...otherAtoms.split('|')]);
}
