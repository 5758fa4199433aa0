/** A field's repetition, component or subcomponent while it is being written. Never changed. */
import type { Delimiters } from '../../v2/delimiters.js';
import { escapeText } from '../../v2/escape.js';

/** A text, or a list of parts one level down. */
export type Part = Text | Composite;

interface Text {
  readonly text: string;
  /** Any other value may overwrite it, as a time of birth does a birth date. */
  readonly weak?: boolean;
}

/** Its parts from the first on, with holes for the empty ones. */
type Composite = readonly (Part | undefined)[];

function isText(part: Part): part is Text {
  return 'text' in part;
}

/** Part n; the whole for 0. Text is its own first part. */
export function partAt(part: Part | undefined, n: number): Part | undefined {
  if (part === undefined || n === 0) return part;
  return isText(part) ? (n === 1 ? part : undefined) : part[n - 1];
}

/** `part` as part n of something otherwise empty. */
export function placedAt(part: Part, n: number): Part {
  return n === 0 ? part : [...Array<undefined>(n - 1), part];
}

/** The text of a part's first component and subcomponent. */
export function firstText(part: Part | undefined): string {
  if (part === undefined) return '';
  return isText(part) ? part.text : firstText(part[0]);
}

/** Merges two parts. Undefined if they disagree anywhere. */
export function mergeParts(held: Part | undefined, added: Part): Part | undefined {
  if (held === undefined) return added;
  if (isText(held) && isText(added)) {
    if (held.weak) return added;
    return held.text === added.text || added.weak ? held : undefined;
  }
  const parts = isText(held) ? [held] : [...held];
  for (const [n, part] of (isText(added) ? [added] : added).entries()) {
    if (part === undefined) continue;
    parts[n] = mergeParts(parts[n], part);
    if (parts[n] === undefined) return undefined;
  }
  return parts;
}

/** Whether two parts would be written alike. */
export function isSame(a: Part | undefined, b: Part | undefined): boolean {
  if (a === undefined || b === undefined) return a === b;
  if (isText(a) && isText(b)) return a.text === b.text;
  const length = Math.max(...[a, b].map((part) => (isText(part) ? 1 : part.length)));
  return Array.from({ length }).every((_, n) => isSame(partAt(a, n + 1), partAt(b, n + 1)));
}

/** A part as escaped text. v2 nests only two deep, so a subcomponent keeps its first part alone. */
export function encodePart(part: Part | undefined, delimiters: Delimiters, depth = 0): string {
  if (part === undefined) return '';
  if (isText(part) || depth === 2) return escapeText(firstText(part), delimiters);
  const texts = Array.from(part, (each) => encodePart(each, delimiters, depth + 1));
  return joinFilled(texts, depth === 0 ? delimiters.component : delimiters.subcomponent);
}

/** Joins texts, without separators for the empty ones at the end. */
export function joinFilled(texts: readonly string[], separator: string): string {
  return texts.slice(0, texts.findLastIndex(Boolean) + 1).join(separator);
}
