/** One-letter forms of the texts that fill the indexes. They are stored, so the lists never change. */
import { systemDetail } from '../../fhir/search/terms.js';

const TYPES = `
  Observation DiagnosticReport Patient Practitioner Organization Encounter Specimen ServiceRequest
  Task Order OrderResponse DiagnosticOrder MedicationRequest MedicationOrder DocumentReference`;
const SYSTEMS = `
  http://loinc.org http://snomed.info/sct http://hl7.org/fhir/order-status
  http://terminology.hl7.org/CodeSystem/observation-category http://hl7.org/fhir/observation-category
  http://terminology.hl7.org/CodeSystem/v2-0074 http://hl7.org/fhir/v2/0074 http://hl7.org/fhir/v2/0485`;

const words = (text: string): string[] => text.trim().split(/\s+/);

/** The letters are lower case, which no type's name starts with and no digest is as short as. */
const SHORT = new Map(
  [...words(TYPES), ...words(SYSTEMS).map(systemDetail)].map((text, index) => [
    text,
    String.fromCharCode('a'.charCodeAt(0) + index),
  ]),
);
const LONG = new Map([...SHORT].map(([long, short]) => [short, long]));

/** A type's name, or the detail of a search term, as it is stored. */
export const abbreviate = (text: string): string => SHORT.get(text) ?? text;

/** The name of a stored type. */
export const typeNamed = (stored: string): string => LONG.get(stored) ?? stored;
