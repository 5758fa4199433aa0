/** The searchable values of a resource, in the form that the index holds them. */
import { digest } from '../../common/digest.js';
import type { Element, Release, Resource, Value } from '../resource.js';
import { spanOf } from './dates.js';
import { fieldsOf, type Field } from './definitions.js';
import type { Span, Term } from './query.js';

/** An index row must stay small, so longer values are hashed or, for names, cut. */
const LONGEST = 100;
const NAME_PARTS = ['text', 'family', 'given', 'prefix', 'suffix'];
const WORDS_IN_A_PART = 10;
const RELATIVE_REFERENCE = /^([A-Z][A-Za-z]{1,40})\/([A-Za-z0-9.-]{1,64})(?:\/_history\/[^/]+)?$/;

/** What all token values start with. */
export const ANY_TOKEN = 't';
/** What all reference values start with. The id follows. */
export const ANY_REFERENCE = 'r';

const exact = (text: string): string => (text.length > LONGEST ? digest(LONGEST, text) : text);

export const tokenValue = (code: string): string => ANY_TOKEN + exact(code);
export const referenceValue = (id: string): string => ANY_REFERENCE + exact(id);

/** FHIR compares strings without case or accents. */
export function stringValue(text: string): string {
  const folded = text.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase().trim();
  return `s${[...folded.slice(0, 2 * LONGEST)].slice(0, LONGEST).join('')}`;
}

const systems = new Map<string, string>([['', '']]);

/** A short stand-in for a token's system. */
export function systemDetail(system: string): string {
  let detail = systems.get(system);
  if (detail === undefined) {
    detail = digest(12, system);
    if (systems.size < 1000 && system.length <= 2 * LONGEST) systems.set(system, detail);
  }
  return detail;
}

/** `Type/id`, with or without a version. */
export function splitReference(text: string): { type: string; id: string } | undefined {
  const [, type, id] = RELATIVE_REFERENCE.exec(text) ?? [];
  return type === undefined || id === undefined ? undefined : { type, id };
}

/** For a resource that lacks its date: it sorts before all others, and meets no test of a date. */
export const UNDATED: Span = { start: -999_999_999_999_999, end: -999_999_999_999_999 };

export interface Indexed {
  /** A term may come more than once. */
  readonly terms: Term[];
  /** Of the type's date parameter, if it has one. */
  readonly date?: Span;
}

export function indexResource(release: Release, resource: Resource): Indexed {
  const terms: Term[] = [];
  let date: Span | undefined;
  for (const field of fieldsOf(release, resource.resourceType)) {
    if (field.type === 'date') date = UNDATED;
    visit(resource, field.steps, 0, (value) => {
      if (field.type === 'token') addTokens(terms, field, value);
      else if (field.type === 'reference') addReference(terms, field, value);
      else if (field.type === 'string') addName(terms, field, value);
      else if (typeof value === 'string') date = spanOf(value) ?? UNDATED;
    });
  }
  return { terms, date };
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

/** A code, an Identifier, a Coding or a CodeableConcept. */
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
  // One that leads to another server is found by its whole URL.
  const { type, id } = splitReference(value.reference) ?? { type: '', id: value.reference };
  if (field.names.length === 0 && field.targets?.includes(type) !== true) return;
  terms.push({ value: referenceValue(id), field: field.number, detail: type });
}

/** Each part from each of its words on, so that "van der Berg" is also found as "Berg". */
function addName(terms: Term[], field: Field, name: Value): void {
  for (const part of NAME_PARTS) {
    visit(name, [part], 0, (text) => {
      if (typeof text !== 'string') return;
      let words = 0;
      for (const word of text.matchAll(/[^\s,-]+/g)) {
        terms.push({
          value: stringValue(text.slice(word.index, word.index + 2 * LONGEST)),
          field: field.number,
          detail: '',
        });
        if (++words === WORDS_IN_A_PART) break;
      }
    });
  }
}
