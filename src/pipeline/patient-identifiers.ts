/** Marks which of a patient's identifiers are out of use, after a merge or a change of identifier. */
import { modelOf } from '../fhir/model.js';
import type { Element, IdentifiedResource } from '../fhir/resource.js';
import { isElement, listOf } from '../fhir/values.js';
import type { AdtEvent, Identifier } from '../ledger/facts.js';
import type { Mapper } from '../mapping/mapper.js';

interface Retirement {
  readonly event: AdtEvent;
  /** Those of the MRG. */
  readonly retired: readonly Identifier[];
  /** The patients that are merged into this one. */
  readonly priorPatients: readonly IdentifiedResource[];
  /** Milliseconds since 1970. */
  readonly at: number;
}

/**
 * A copy of the patient with the identifiers in use first. The others follow with the end of their
 * period, so that a search by an old number still finds the patient's orders.
 */
export function withRetiredIdentifiers(
  { roles, release }: Mapper,
  patient: IdentifiedResource,
  { event, retired, priorPatients, at }: Retirement,
): IdentifiedResource {
  const element = roles.find(patient, 'patientNumber')[0]?.element;
  if (element === undefined || retired.length === 0) return patient;
  const identifiersOf = (each: IdentifiedResource): Element[] =>
    listOf(each[element]).filter(isElement);
  const stated = new Set<unknown>(event.patient.identifiers.map(({ value }) => value));
  const ended = new Set<unknown>(retired.map(({ value }) => value));
  const own = identifiersOf(patient);
  const values = new Set(own.map(({ value }) => value));
  const inherited = priorPatients.flatMap(identifiersOf).filter(({ value }) => !values.has(value));

  const hasOld = modelOf(release).type('Identifier')?.elements.get('use')?.codes?.includes('old');
  const retire = ({ period, ...identifier }: Element): Element => ({
    ...identifier,
    ...(hasOld && { use: 'old' }),
    period: {
      end: new Date(at).toISOString().replace(/\.\d+/, ''),
      ...(isElement(period) && period),
    },
  });
  const isEnded = ({ value }: Element): boolean => ended.has(value) && !stated.has(value);
  const current = own.filter(({ value }) => stated.has(value)).map(inUse);
  const others = [...own.filter(({ value }) => !stated.has(value)), ...inherited];
  return {
    ...patient,
    [element]: [...current, ...others.map((each) => (isEnded(each) ? retire(each) : each))],
  };
}

/** A change of identifier may be changed back. */
function inUse(identifier: Element): Element {
  const { period, ...copy } = identifier;
  if (copy.use === 'old') delete copy.use;
  const start = isElement(period) ? period.start : undefined;
  return start === undefined ? copy : { ...copy, period: { start } };
}
