/** ModuleMetadata.coverage: the patients whom a module is for. */
import type { Element, Resource } from '../../fhir/resource.js';
import { textOf } from '../../fhir/values.js';
import { elementsWithPaths, textIn, textsIn } from '../elements.js';
import type { FileFindings } from './findings.js';

/** An age in whole months: from the first, up to but not including the second. */
type Ages = readonly [from: number, below: number];

/** A patient must meet one value of each focus that has any. */
export interface Coverage {
  readonly genders: readonly string[];
  readonly ages: readonly Ages[];
}

/** FHIR's administrative genders, by their own codes and by those of HL7 v2 and v3. */
const GENDERS: Readonly<Record<string, string>> = {
  female: 'female',
  male: 'male',
  other: 'other',
  F: 'female',
  M: 'male',
};

const YEAR = 12;

/** The age groups of MeSH. A group includes those below it in MeSH's tree: an adult may be aged. */
const AGE_GROUPS: Readonly<Record<string, Ages>> = {
  D007231: [0, 1], // Infant, Newborn
  D007223: [0, 2 * YEAR], // Infant
  D002675: [2 * YEAR, 6 * YEAR], // Child, Preschool
  D002648: [2 * YEAR, 13 * YEAR], // Child
  D000293: [13 * YEAR, 19 * YEAR], // Adolescent
  D055815: [19 * YEAR, 25 * YEAR], // Young Adult
  D000328: [19 * YEAR, Infinity], // Adult
  D008875: [45 * YEAR, 65 * YEAR], // Middle Aged
  D000368: [65 * YEAR, Infinity], // Aged
  D000369: [80 * YEAR, Infinity], // Aged, 80 and over
};

/** Warns of a coverage that the bridge cannot test. Such a focus leaves no patient out. */
export function readCoverage(metadata: Element, at: string, findings: FileFindings): Coverage {
  const stated = elementsWithPaths(metadata, 'coverage', at).map(([entry, path]) => ({
    focus: textOf(entry.focus) ?? textIn(entry, 'focus.code') ?? '',
    codes: textsIn(entry, 'value.coding.code'),
    path,
  }));
  const applied = new Set<string>();
  const valuesOf = <T>(focus: string, table: Readonly<Record<string, T>>): T[] => {
    const entries = stated.filter((entry) => entry.focus === focus);
    const values = entries.flatMap(({ codes }) => {
      const known = codes.find((code) => Object.hasOwn(table, code));
      return known === undefined ? [] : [table[known] as T];
    });
    if (values.length < entries.length) return [];
    applied.add(focus);
    return values;
  };
  const genders = valuesOf('patient-gender', GENDERS);
  const ages = valuesOf('patient-age-group', AGE_GROUPS);
  for (const { path } of stated.filter(({ focus }) => !applied.has(focus))) {
    const known = 'patient-gender, and patient-age-group with the codes of MeSH';
    findings.warn(path, `leaves no patient out: the bridge can test only ${known}`);
  }
  return { genders, ages };
}

/**
 * Says why a patient is outside the coverage on a day (`2026-03-02`), or gives undefined. A patient
 * whose gender or date of birth is unknown is covered, so that no safety rule passes them by.
 */
export function whyNotCovered(
  { genders, ages }: Coverage,
  patient: Resource | undefined,
  today: string,
): string | undefined {
  const gender = textOf(patient?.gender) ?? 'unknown';
  if (genders.length > 0 && gender !== 'unknown' && !genders.includes(gender)) {
    return `the module covers ${genders.join(' and ')} patients, and this one is ${gender}`;
  }
  const born = textOf(patient?.birthDate);
  if (ages.length === 0 || born === undefined) return undefined;
  // A date of birth that is only a year or a month gives a range of ages.
  const oldest = monthsBetween(born + '0000-01-01'.slice(born.length), today);
  const youngest = monthsBetween(born + '0000-12-31'.slice(born.length), today);
  if (ages.some(([from, below]) => oldest >= from && youngest < below)) return undefined;
  return 'the patient is in none of the age groups that the module covers';
}

function monthsBetween(from: string, to: string): number {
  const months = (date: string): number =>
    Number(date.slice(0, 4)) * YEAR + Number(date.slice(5, 7));
  return months(to) - months(from) - (to.slice(8, 10) < from.slice(8, 10) ? 1 : 0);
}
