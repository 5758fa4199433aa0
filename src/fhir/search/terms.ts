/** The searchable values of a resource, in the form that the index holds them. */
import { digest } from '../../common/digest.js';
import type { Element, Release, Resource, Value } from '../resource.js';
import { spanOf } from './dates.js';
import { fieldsOf, type Field } from './definitions.js';
import type { Span, Term } from './query.js';
import { fold } from './syntax.js';

/** An index row must stay small, so longer values are hashed or, for names, cut. */
const LONGEST = 100;
/** The parts of a HumanName, and of an Address, that a string search reads. */
const STRING_PARTS = 'text family given prefix suffix line city state postalCode zip country'.split(
  ' ',
);
const WORDS_IN_A_PART = 10;
const RELATIVE_REFERENCE = /^([A-Z][A-Za-z]{1,40})\/([A-Za-z0-9.-]{1,64})(?:\/_history\/[^/]+)?$/;

/** What all token values start with. */
export const ANY_TOKEN = 't';
/** What all reference values start with. The id follows. */
export const ANY_REFERENCE = 'r';

/** The detail of a term from the part of a name that has a search parameter of its own. */
export const NAME_PART_DETAILS: Readonly<Record<string, string>> = { family: 'f', given: 'g' };

const exact = (text: string): string => (text.length > LONGEST ? digest(LONGEST, text) : text);

/** A code or an identifier's value, as the index holds it. */
export const tokenValue = (code: string): string => ANY_TOKEN + exact(code);
/** An id or a URL that is referred to, as the index holds it. */
export const referenceValue = (id: string): string => ANY_REFERENCE + exact(id);

/** A text that has been folded, as the index holds it. */
export function stringValue(folded: string): string {
  if (folded.length <= LONGEST) return `s${folded}`;
  return `s${[...folded.slice(0, 2 * LONGEST)].slice(0, LONGEST).join('')}`;
}

const systems = new Map<string, string>([['', '']]);

/** A short digest of a token's system. */
export function systemDetail(system: string): string {
  let detail = systems.get(system);
  if (detail === undefined) {
    detail = digest(12, system);
    if (systems.size < 1000 && system.length <= 2 * LONGEST) systems.set(system, detail);
  }
  return detail;
}

/** Reads `Type/id`, with or without a version. */
export function splitReference(text: string): { type: string; id: string } | undefined {
  const [, type, id] = RELATIVE_REFERENCE.exec(text) ?? [];
  return type === undefined || id === undefined ? undefined : { type, id };
}

/** The span of a missing date. It sorts before all others, and meets no test of a date. */
export const UNDATED: Span = { start: -999_999_999_999_999, end: -999_999_999_999_999 };

/** How far a Period with no start, or no end, reaches. */
const FOREVER = 900_000_000_000_000;

/** What a resource is found by. */
export interface Indexed {
  /** A term may come more than once. */
  readonly terms: Term[];
  /** A span for each of the type's date fields. */
  readonly dates: Span[];
}

/** Reads the searchable values out of a resource. */
export function indexResource(release: Release, resource: Resource): Indexed {
  const indexed: Indexed = { terms: [], dates: [] };
  for (const field of fieldsOf(release, resource.resourceType)) {
    if (field.type === 'date') indexed.dates.push(UNDATED);
    for (const steps of field.paths) {
      if (resource[steps[0] ?? ''] === undefined) continue;
      visit(resource, steps, 0, (value) => {
        if (field.type === 'token') addTokens(indexed.terms, field, value);
        else if (field.type === 'reference') addReference(indexed.terms, field, value);
        else if (field.type === 'string') addStrings(indexed.terms, field, value);
        else indexed.dates.push(widen(indexed.dates.pop() ?? UNDATED, value));
      });
    }
  }
  return indexed;
}

/** The results of a report mostly have one time, so the last one read is kept. */
let lastRead: { readonly text?: string; readonly span?: Span } = {};

function spanIn(text: Value | undefined): Span | undefined {
  if (typeof text !== 'string') return undefined;
  if (text !== lastRead.text) lastRead = { text, span: spanOf(text) };
  return lastRead.span;
}

/** Extends a span over a date or a Period. Of several dates, FHIR compares the outer limits. */
function widen(span: Span, value: Value): Span {
  const first = spanIn(isElement(value) ? value.start : value);
  const last = isElement(value) ? spanIn(value.end) : first;
  if (first === undefined && last === undefined) return span;
  const [start, end] = [first?.start ?? -FOREVER, last?.end ?? FOREVER];
  if (span === UNDATED) return { start, end };
  return { start: Math.min(span.start, start), end: Math.max(span.end, end) };
}

function isElement(value: Value | undefined): value is Element {
  return typeof value === 'object' && value !== null;
}

function visit(
  value: Value | undefined,
  steps: readonly string[],
  depth: number,
  found: (value: Value) => void,
): void {
  const step = steps[depth];
  if (Array.isArray(value)) for (const item of value) visit(item, steps, depth, found);
  else if (step === undefined && value !== undefined) found(value);
  else if (step !== undefined && isElement(value)) visit(value[step], steps, depth + 1, found);
}

/** Adds the terms of a code, an Identifier, a Coding or a CodeableConcept. */
function addTokens(terms: Term[], field: Field, value: Value): void {
  if (typeof value === 'string') {
    terms.push({ value: tokenValue(value), field: field.number, detail: '' });
  } else if (isElement(value) && Array.isArray(value.coding)) {
    for (const coding of value.coding) addTokens(terms, field, coding);
  } else if (isElement(value)) {
    const code = value.value ?? value.code;
    if (typeof code !== 'string') return;
    const detail = systemDetail(typeof value.system === 'string' ? value.system : '');
    terms.push({ value: tokenValue(code), field: field.number, detail });
  }
}

function addReference(terms: Term[], field: Field, value: Value): void {
  if (!isElement(value) || typeof value.reference !== 'string') return;
  // A reference to another server is found by its whole URL.
  const { type, id } = splitReference(value.reference) ?? { type: '', id: value.reference };
  if (field.names.length === 0 && field.targets?.includes(type) !== true) return;
  terms.push({ value: referenceValue(id), field: field.number, detail: type });
}

/** Adds the terms of a string, or of the parts of a name or an address. */
function addStrings(terms: Term[], field: Field, value: Value): void {
  if (!isElement(value)) return addWords(terms, field, value, '');
  for (const part of STRING_PARTS)
    visit(value[part], [], 0, (text) =>
      addWords(terms, field, text, NAME_PART_DETAILS[part] ?? ''),
    );
}

/** Adds a text from each of its words on, so that "van der Berg" is also found as "Berg". */
function addWords(terms: Term[], field: Field, text: Value, detail: string): void {
  if (typeof text !== 'string') return;
  let words = 0;
  for (const { index } of text.matchAll(/[^\s,'’-]+/g)) {
    const value = stringValue(fold(text.slice(index, index + 2 * LONGEST)));
    terms.push({ value, field: field.number, detail });
    if (++words === WORDS_IN_A_PART) break;
  }
}
