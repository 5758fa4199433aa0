import type { Decimal } from './decimal.js';

/** The FHIR releases that we read and write. */
export const RELEASES = ['dstu1', '0.4.0', 'dstu2', 'r4'] as const;
/** One of the FHIR releases. */
export type Release = (typeof RELEASES)[number];

/** A value in FHIR's JSON form. A `decimal` is a `Decimal`; `number` is for integers. */
export type Value = string | boolean | number | null | Decimal | Element | Value[];

/** A FHIR element in its JSON form. */
export interface Element {
  [name: string]: Value | undefined;
}

/** A FHIR resource in its JSON form. */
export interface Resource extends Element {
  resourceType: string;
  id?: string;
}

/** A resource that can be referred to, as `Type/id`. */
export interface IdentifiedResource extends Resource {
  id: string;
}
