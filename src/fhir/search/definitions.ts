import { digest } from '../../common/digest.js';
import { RELEASES, type Release } from '../resource.js';
import { INDEXED_ELEMENTS, LANGUAGE, type IndexedElement, type ParameterType } from './elements.js';

/** An indexed element of one type. */
export interface Field extends IndexedElement {
  /** What stands for it in the index. */
  readonly number: number;
  readonly steps: readonly string[];
}

interface SearchParameter {
  readonly name: string;
  readonly type: ParameterType;
  /** What a reference may refer to; absent for any type. */
  readonly targets?: readonly string[];
}

/** Positive, and small enough for a 32-bit column. The store's own fields are negative. */
function fieldNumber(type: string, path: string): number {
  return parseInt(digest(7, type, path), 16);
}

function compile(release: Release): Map<string, Field[]> {
  const types = Object.entries(INDEXED_ELEMENTS[release]).map(([type, elements]) => {
    const fields = [...elements, LANGUAGE].map((element) => ({
      ...element,
      number: fieldNumber(type, element.path),
      steps: element.path.split('.'),
    }));
    return [type, fields] as const;
  });
  return new Map(types);
}

const FIELDS = new Map(RELEASES.map((release) => [release, compile(release)]));

/** None for a type that the release does not store. */
export function fieldsOf(release: Release, type: string): readonly Field[] {
  return FIELDS.get(release)?.get(type) ?? [];
}

export function storedTypes(release: Release): string[] {
  return Object.keys(INDEXED_ELEMENTS[release]).sort();
}

/** `patient` is `subject` held to one type. */
export function targetsOf(field: Field, name: string): readonly string[] | undefined {
  return name === 'patient' ? ['Patient'] : field.targets;
}

export function searchParameters(release: Release, type: string): SearchParameter[] {
  const own = fieldsOf(release, type).flatMap((field) =>
    field.names.map((name) => ({ name, type: field.type, targets: targetsOf(field, name) })),
  );
  const common: SearchParameter[] = [
    { name: '_id', type: 'token' },
    { name: '_lastUpdated', type: 'date' },
  ];
  // An OrderResponse has no subject: it is its order's patient's.
  if (type === 'OrderResponse')
    common.push({ name: 'patient', type: 'reference', targets: ['Patient'] });
  return [...common, ...own];
}
