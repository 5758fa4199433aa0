/** Converts what CQL gives to the FHIR type that an element or a parameter needs. */
import type { Value } from '../fhir/resource.js';
import { isResource, splitResourceUrl } from '../fhir/values.js';
import type { Result, Typed } from './cql/protocol.js';
import { referenceTo, textIn } from './elements.js';

/** Groups of types that have the same JSON form. */
const FAMILIES = [
  ['string', 'code', 'id', 'uri', 'url', 'canonical', 'oid', 'markdown'],
  ['integer', 'positiveInt', 'unsignedInt'],
  ['dateTime', 'instant'],
  ['Quantity', 'SimpleQuantity', 'Duration', 'Age', 'Count', 'Distance'],
];

const WIDENINGS: Readonly<Record<string, (value: Value) => Value | undefined>> = {
  'integer decimal': (value) => value,
  'date dateTime': (value) => value,
  'dateTime date': (value) => (value as string).slice(0, 10),
  'dateTime Period': (start) => ({ start }),
  'string CodeableConcept': (text) => ({ text }),
  'string Annotation': (text) => ({ text }),
  'string Identifier': (value) => ({ value }),
  'string Reference': (text) =>
    splitResourceUrl(text as string) ? { reference: text } : { display: text },
  'Coding string': (coding) => textIn(coding, 'code'),
  'Coding CodeableConcept': (coding) => ({ coding: [coding] }),
};

/** The type that stands for all those with the same JSON form, as `string` does for `code`. */
export function familyOf(type: string): string {
  return FAMILIES.find((family) => family.includes(type))?.[0] ?? type;
}

/** Converts a value to the wanted type, or gives undefined if it cannot be of that type. */
export function fit({ type, value }: Typed, wanted: string): Value | undefined {
  const [from, to] = [familyOf(type), familyOf(wanted)];
  if (from === to) return value;
  if (isResource(value)) {
    if (wanted === 'Reference') return { reference: referenceTo(value) };
    return wanted === 'Resource' || wanted === 'Any' ? value : undefined;
  }
  if (type !== 'Tuple') return WIDENINGS[`${from} ${to}`]?.(value);
  const order = wanted === 'Reference' ? textIn(value, 'references') : undefined;
  if (order !== undefined) return { reference: order };
  return /^[A-Z]/.test(wanted) ? value : undefined;
}

/** The values of a result as a flat list, without nulls. */
export function membersOf(result: Result | readonly Result[] | undefined): Typed[] {
  return [result ?? []].flat(2).filter((member) => member !== null);
}
