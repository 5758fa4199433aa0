/** What can be searched in a release: its types, their indexed fields and their parameters. */
import { digest } from '../../common/digest.js';
import { modelOf } from '../model.js';
import { RELEASES, type Release } from '../resource.js';
import {
  INDEXED_ELEMENTS,
  LANGUAGE,
  USUAL_ELEMENTS,
  type IndexedElement,
  type ParameterType,
} from './elements.js';

/** An indexed element of one type. */
export interface Field extends IndexedElement {
  /** Stands for the type and the element in the index. */
  readonly number: number;
  /** Each of its paths, split at the dots. */
  readonly paths: readonly (readonly string[])[];
}

/** A search parameter, as the CapabilityStatement lists it. */
export interface SearchParameter {
  readonly name: string;
  readonly type: ParameterType;
  /** What a reference may refer to; absent for any type. */
  readonly targets?: readonly string[];
}

function elementsOf(release: Release, type: string): readonly IndexedElement[] | undefined {
  if (Object.hasOwn(INDEXED_ELEMENTS[release], type)) return INDEXED_ELEMENTS[release][type];
  const elements = modelOf(release).resource(type)?.elements;
  if (elements === undefined) return undefined;
  return USUAL_ELEMENTS.filter(({ path }) => path.split('|').some((name) => elements.has(name)));
}

/** The fields that fill most of the index get one-byte numbers. They are stored: only add at the end. */
const COMMON_FIELDS = Object.entries({
  Observation: 'subject status code category encounter specimen performer',
  DiagnosticReport:
    'identifier subject status code category encounter specimen performer result basedOn request',
  ServiceRequest: 'identifier subject status code category encounter requester performer',
  Task: 'identifier for status businessStatus focus basedOn owner requester',
  Order: 'identifier subject source target detail when.code',
  OrderResponse: 'identifier orderStatus request who fulfillment',
  DiagnosticOrder: 'identifier subject status item.code encounter orderer',
  Patient: 'identifier name gender',
}).flatMap(([type, paths]) => paths.split(' ').map((path) => `${type}.${path}`));

/** A field's number is positive, since the store's own fields are negative, and fits a 32-bit column. */
function fieldNumber(type: string, path: string): number {
  return COMMON_FIELDS.indexOf(`${type}.${path}`) + 1 || parseInt(digest(7, type, path), 16);
}

function toField(type: string, element: IndexedElement): Field {
  return {
    ...element,
    number: fieldNumber(type, element.path),
    paths: element.path.split('|').map((path) => path.split('.')),
  };
}

const FIELDS = new Map(RELEASES.map((release) => [release, new Map<string, Field[]>()]));

/** The indexed fields of a type. There are none if the release has no such type. */
export function fieldsOf(release: Release, type: string): readonly Field[] {
  const known = FIELDS.get(release)?.get(type);
  if (known !== undefined) return known;
  const elements = elementsOf(release, type);
  if (elements === undefined) return [];
  const fields = [...elements, LANGUAGE].map((element) => toField(type, element));
  FIELDS.get(release)?.set(type, fields);
  return fields;
}

/** The types that the shipped tables make, with those that a site's tables have `added`. */
export function storedTypes(release: Release, added: readonly string[] = []): string[] {
  return [...new Set([...Object.keys(INDEXED_ELEMENTS[release]), ...added])].sort();
}

/** What a reference parameter may refer to. `patient` is `subject` held to one type. */
export function targetsOf(field: Field, name: string): readonly string[] | undefined {
  return name === 'patient' ? ['Patient'] : field.targets;
}

/** Every parameter that selects resources of a type. */
export function searchParameters(release: Release, type: string): SearchParameter[] {
  const own = fieldsOf(release, type).flatMap((field) =>
    field.names.map((name) => ({ name, type: field.type, targets: targetsOf(field, name) })),
  );
  const common: SearchParameter[] = [
    { name: '_id', type: 'token' },
    { name: '_lastUpdated', type: 'date' },
  ];
  // An OrderResponse has no subject, so its patient is that of its Order.
  if (type === 'OrderResponse')
    common.push({ name: 'patient', type: 'reference', targets: ['Patient'] });
  return [...common, ...own];
}
