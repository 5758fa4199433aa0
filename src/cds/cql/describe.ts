/** Puts a value of CQL into a few words, for a person who asks what a verdict rested on. */
import type { Value } from '../../fhir/resource.js';
import { isElement, isResource, listOf, textOf } from '../../fhir/values.js';
import type { Result } from './protocol.js';

const MOST_MEMBERS = 3;
const LONGEST = 300;
/** Of a resource, the elements that a rule most often turns on. */
const TELLING = /^(code|status|value[A-Z]\w*|effective\w+|gender|birthDate)$/;
/** Of a tuple from the Ledger library, what only repeats its other members or names a record. */
const REDUNDANT = /^(id|references|quantity|flags)$/;

/** A value in at most 300 characters. */
export function describeValue(result: Result): string {
  const text = wordsFor(Array.isArray(result) ? result.map(({ value }) => value) : result?.value);
  return text.length > LONGEST ? `${text.slice(0, LONGEST)}…` : text;
}

function wordsFor(value: Value | undefined): string {
  if (value === undefined || value === null) return 'null';
  if (Array.isArray(value)) {
    const more = value.length > MOST_MEMBERS ? [`and ${value.length - MOST_MEMBERS} more`] : [];
    return `[${[...value.slice(0, MOST_MEMBERS).map(wordsFor), ...more].join('; ')}]`;
  }
  if (!isElement(value)) return typeof value === 'string' ? value : JSON.stringify(value);
  const [coding] = listOf(value.coding).filter(isElement);
  if (coding) return [textOf(coding.code), textOf(value.text ?? coding.display)].join(' ').trim();
  if (value.value !== undefined && value.unit !== undefined && value.id === undefined) {
    return `${textOf(value.comparator) ?? ''}${wordsFor(value.value)} ${wordsFor(value.unit)}`;
  }
  const isShown = (name: string): boolean =>
    isResource(value) ? TELLING.test(name) : !REDUNDANT.test(name);
  const members = Object.entries(value)
    .filter(([name, member]) => member !== undefined && isShown(name))
    .map(([name, member]) => `${name}: ${wordsFor(member)}`);
  return `${isResource(value) ? `${value.resourceType} ` : ''}{ ${members.join(', ')} }`;
}
