/** Compares two descriptions of a patient. Nothing here reads the store. */
import type { Identifier, PatientFacts } from './facts.js';
import { compatibleAuthority, isBlank } from './parties.js';
import type { OrderState } from './state.js';

/** What a patient is compared by. */
export type Person = Pick<PatientFacts, 'id' | 'identifiers' | 'birthDate' | 'name'>;

/** Types of HL7 table 0203 that number an account, a visit or a document, and not a patient's record. */
const OTHER_SERIES = new Set(['AN', 'VN', 'ACSN', 'SS', 'DL', 'PPN', 'MA', 'MC', 'MB']);

/** A PID with many identifiers is indexed once, however many orders it is compared with. */
const INDEXES = new WeakMap<readonly Identifier[], Map<string, Identifier[]>>();
const SHORT_LIST = 8;

/**
 * Whether the value is what is typed when a number is not known, such as 000-00-0000. Many patients
 * share one.
 */
function isPlaceholder({ value, type }: Identifier): boolean {
  return /^(?:[0-]+|unk|unknown)$/i.test(value) || (type === 'SS' && /^[9-]+$/.test(value));
}

/** The identifiers without placeholders such as 000-00-0000. */
export function realIdentifiers(identifiers: readonly Identifier[]): Identifier[] {
  return identifiers.filter((identifier) => !isPlaceholder(identifier));
}

/**
 * The series that an identifier is counted in: its type, or '' for a record number. One hospital
 * may give record number 42 and account number 42 to two people.
 */
export function seriesOf({ type }: Identifier): string {
  return OTHER_SERIES.has(type) ? type : '';
}

/**
 * An identifier's type, if it has no authority. With one it is ignored, since senders call the same
 * record number MR, PI or PT.
 */
export function typeThatCounts(identifier: Identifier): string | undefined {
  return isBlank(identifier.authority) && identifier.type !== '' ? identifier.type : undefined;
}

/** Whether both identifier types are stated, and differ. */
export function typesDiffer(a: string | undefined, b: string | undefined): boolean {
  return a !== undefined && b !== undefined && a !== b;
}

function agree(a: Identifier, b: Identifier): boolean {
  if (a.value !== b.value || typesDiffer(typeThatCounts(a), typeThatCounts(b))) return false;
  if (a.type !== '' && b.type !== '' && seriesOf(a) !== seriesOf(b)) return false;
  return compatibleAuthority(a.authority, b.authority);
}

/** Whether any of the few `stored` identifiers, which hold no placeholder, is among the `stated`. */
export function shareIdentifier(
  stored: readonly Identifier[],
  stated: readonly Identifier[],
): boolean {
  const index = stated.length > SHORT_LIST ? indexOf(stated) : undefined;
  return stored.some((one) =>
    (index ? index.get(one.value) : stated)?.some((other) => agree(one, other)),
  );
}

function indexOf(identifiers: readonly Identifier[]): Map<string, Identifier[]> {
  let index = INDEXES.get(identifiers);
  if (index !== undefined) return index;
  INDEXES.set(identifiers, (index = new Map<string, Identifier[]>()));
  for (const identifier of identifiers) {
    const alike = index.get(identifier.value);
    if (alike === undefined) index.set(identifier.value, [identifier]);
    else alike.push(identifier);
  }
  return index;
}

/** Compares birth dates, else names. Undefined when there is nothing to compare. */
export function lookAlike(a: Person, b: Person): boolean | undefined {
  if (a.birthDate !== '' && b.birthDate !== '') {
    return a.birthDate.startsWith(b.birthDate) || b.birthDate.startsWith(a.birthDate);
  }
  return a.name !== '' && b.name !== '' ? a.name === b.name : undefined;
}

/** Whether both names are stated, and differ. */
export function namesDiffer(a: Person, b: Person): boolean {
  return a.name !== '' && b.name !== '' && a.name !== b.name;
}

/**
 * Whether name and birth date both differ. That draws only a warning: an unconscious patient is
 * identified later.
 */
export function looksLikeStranger(a: Person, b: Person): boolean {
  const dated = a.birthDate !== '' && b.birthDate !== '';
  return dated && namesDiffer(a, b) && lookAlike(a, b) === false;
}

/** Whether this is surely the order's patient: sure enough to link a number of another facility. */
export function confirmsPatient(order: OrderState, patient: Person | undefined): boolean {
  if (order.patient === undefined || patient === undefined) return false;
  return allowsPatient(order, patient) && lookAlike(order.patient, patient) === true;
}

/** Whether this may be the order's patient: they share an identifier, or one of them is missing. */
export function allowsPatient(order: OrderState, patient: Person | undefined): boolean {
  if (order.patient === undefined || patient === undefined) return true;
  return shareIdentifier(order.patient.identifiers, patient.identifiers);
}
