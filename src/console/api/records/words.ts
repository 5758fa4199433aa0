/** Writes a value of one of FHIR's common data types as a person would, in any release. */
import type { TypeInfo } from '../../../fhir/model.js';
import type { Element, Value } from '../../../fhir/resource.js';
import { isElement, listOf } from '../../../fhir/values.js';

type Writer = (value: Element) => string;

const WRITERS: Partial<Record<string, Writer>> = {
  CodeableConcept: conceptWithCodes,
  Coding: (coding) => conceptWithCodes({ coding: [coding] }),
  Range: range,
  Period: ({ start, end }) => interval(primitive(start), primitive(end)),
  Ratio: ({ numerator, denominator }) =>
    joined([quantity(numerator), quantity(denominator)], ' : '),
  Identifier: identifier,
  HumanName: ({ family, given, text }) =>
    joined([family, given].map(primitive), ', ') || primitive(text),
};

/** The writer for a data type. Undefined for a type that has to be shown element by element. */
export function writerFor(type: TypeInfo): Writer | undefined {
  // Age, Duration and the like are Quantity under other names.
  return type.elements.has('comparator') ? quantity : WRITERS[type.name];
}

/** A primitive, or a list of them with spaces between. '' for anything else. */
export function primitive(value: Value | undefined): string {
  if (Array.isArray(value)) return joined(value.map(primitive), ' ');
  if (typeof value === 'boolean') return value ? 'Yes' : 'No';
  return value === undefined || value === null || isElement(value) ? '' : value.toString();
}

/** A CodeableConcept's text and displays, each once; else its codes. */
export function conceptName(concept: Value | undefined): string {
  if (!isElement(concept)) return primitive(concept);
  const names = [concept.text, ...codingsOf(concept).map(({ display }) => display)];
  return joined([...new Set(names.map(primitive))], ' / ') || conceptCodes(concept).join(', ');
}

/** A CodeableConcept's codes, each once. */
export function conceptCodes(concept: Value | undefined): string[] {
  const codes = codingsOf(concept).map(({ code }) => primitive(code));
  return [...new Set(codes)].filter(Boolean);
}

/** `dosageInstruction` and `call-back` as `Dosage instruction` and `Call back`. */
export function labelOf(name: string): string {
  const words = name.replace(/(?<=[a-z])(?=[A-Z])|-/g, ' ').toLowerCase();
  return words.charAt(0).toUpperCase() + words.slice(1);
}

/** Anything with a `low` and a `high`. */
export function range({ low, high }: Element): string {
  return interval(quantity(low), quantity(high));
}

/** `1001 (NORTH)`: a number means little without whose it is. */
function identifier({ value, assigner, system }: Element): string {
  const authority =
    primitive(isElement(assigner) ? assigner.display : undefined) || primitive(system);
  return joined([primitive(value), authority && `(${authority})`], ' ');
}

function conceptWithCodes(concept: Element): string {
  const [name, codes] = [conceptName(concept), conceptCodes(concept).join(', ')];
  return codes === '' || codes.toLowerCase() === name.toLowerCase() ? name : `${name} (${codes})`;
}

function codingsOf(concept: Value | undefined): Element[] {
  return isElement(concept) ? listOf(concept.coding).filter(isElement) : [];
}

function quantity(value: Value | undefined): string {
  if (!isElement(value)) return '';
  const amount = primitive(value.comparator) + primitive(value.value);
  return joined([amount, primitive(value.unit ?? value.units ?? value.code)], ' ');
}

function interval(from: string, to: string): string {
  if (from === '') return to && `up to ${to}`;
  if (to === '') return `from ${from}`;
  return from === to ? from : `${from} to ${to}`;
}

function joined(texts: readonly string[], separator: string): string {
  return texts.filter(Boolean).join(separator);
}
