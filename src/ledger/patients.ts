/** Which patient a message is about, and whether that is the patient of an order. */
import type { Warn } from '../common/problem.js';
import type { LedgerCache } from './cache.js';
import type { Identifier, PatientFacts } from './facts.js';
import { rootId, scopedIdentifier } from './ids.js';
import { compatibleAuthority, isBlank } from './parties.js';
import type { Mode } from './placement.js';
import type { OrderState, PatientState } from './state.js';

/** One for each identifier, under the id that it would give a new patient. */
interface PatientEntry {
  /** The patient's id, if it came from another identifier. */
  readonly sameAs?: string;
  /** The identifier's type, kept only where it has no authority. */
  readonly type?: string;
  /** MSH-7 of the newest message that described the patient. */
  readonly describedAt?: number;
}

type Person = Pick<PatientFacts, 'id' | 'identifiers' | 'birthDate' | 'name'>;

const patientKey = (id: string): string => `p:${id}`;

/** What is typed when a number is not known, such as 000-00-0000, is shared by strangers. */
function isPlaceholder({ value, type }: Identifier): boolean {
  return /^(?:[0-]+|unk|unknown)$/i.test(value) || (type === 'SS' && /^[9-]+$/.test(value));
}

function realIdentifiers(person: Person): Identifier[] {
  return person.identifiers.filter((identifier) => !isPlaceholder(identifier));
}

/** Types of table 0203 that number an account, a visit or a document, and not a patient's record. */
const OTHER_SERIES = new Set(['AN', 'VN', 'ACSN', 'SS', 'DL', 'PPN', 'MA', 'MC', 'MB']);

/** One hospital gives out record number 42 and account number 42, to different people. */
function seriesOf({ type }: Identifier): string {
  return OTHER_SERIES.has(type) ? type : '';
}

/** Senders call one authority's record number MR, PI or PT. With no authority, any type counts. */
function typeThatCounts(identifier: Identifier): string | undefined {
  return isBlank(identifier.authority) && identifier.type !== '' ? identifier.type : undefined;
}

function typesDiffer(a: string | undefined, b: string | undefined): boolean {
  return a !== undefined && b !== undefined && a !== b;
}

/** Of two identifiers with one value. */
function agree(a: Identifier, b: Identifier): boolean {
  if (typesDiffer(typeThatCounts(a), typeThatCounts(b))) return false;
  if (a.type !== '' && b.type !== '' && seriesOf(a) !== seriesOf(b)) return false;
  return compatibleAuthority(a.authority, b.authority);
}

function shareIdentifier(a: Person, b: Person): boolean {
  const byValue = new Map<string, Identifier[]>();
  for (const identifier of realIdentifiers(a)) {
    const alike = byValue.get(identifier.value);
    if (alike === undefined) byValue.set(identifier.value, [identifier]);
    else alike.push(identifier);
  }
  return b.identifiers.some((one) => byValue.get(one.value)?.some((other) => agree(one, other)));
}

/** By birth date, else by name. Undefined when there is nothing to compare. */
function lookAlike(a: Person, b: Person): boolean | undefined {
  if (a.birthDate !== '' && b.birthDate !== '') {
    return a.birthDate.startsWith(b.birthDate) || b.birthDate.startsWith(a.birthDate);
  }
  return a.name !== '' && b.name !== '' ? a.name === b.name : undefined;
}

function namesDiffer(a: Person, b: Person): boolean {
  return a.name !== '' && b.name !== '' && a.name !== b.name;
}

/** No more than a doubt: a patient who came in unconscious is given both later. */
function looksLikeStranger(a: Person, b: Person): boolean {
  const dated = a.birthDate !== '' && b.birthDate !== '';
  return dated && namesDiffer(a, b) && lookAlike(a, b) === false;
}

/** Sure enough to link a number whose facility is missing or spelt differently. */
export function confirmsPatient(order: OrderState, patient: Person | undefined): boolean {
  if (order.patient === undefined || patient === undefined) return false;
  return shareIdentifier(order.patient, patient) && lookAlike(order.patient, patient) === true;
}

/** The patients share an identifier, or one of them is missing. */
export function allowsPatient(order: OrderState, patient: Person | undefined): boolean {
  if (order.patient === undefined || patient === undefined) return true;
  return shareIdentifier(order.patient, patient);
}

export class Patients {
  /** A PID is looked up once, however many orders follow it. */
  private readonly resolved = new Map<PatientFacts, string>();

  constructor(
    private readonly cache: LedgerCache,
    private readonly warn: Warn,
  ) {}

  /** Whether `patient` is someone else than the order's. A missing patient is no conflict. */
  conflicts(order: OrderState, patient: Person | undefined, scope: string): boolean {
    const own = order.patient;
    if (own === undefined || patient === undefined || shareIdentifier(own, patient)) return false;
    if (patient.id === own.id) return false;
    const identifiers = realIdentifiers(patient);
    if (identifiers.length > 0 && own.identifiers.length > 0) {
      return !identifiers.some((identifier) => this.lookUp(identifier, scope).patient === own.id);
    }
    // Twins share a birth date, so with no identifier to go by the name has to agree as well.
    return namesDiffer(own, patient) || lookAlike(own, patient) === false;
  }

  /** Gives the order its patient if it has none, and links new identifiers to that patient. */
  attach(order: OrderState, patient: PatientFacts, scope: string): void {
    let id = this.resolved.get(patient);
    if (id === undefined || (order.patient !== undefined && order.patient.id !== id)) {
      id = this.register(patient, scope, order);
      this.resolved.set(patient, id);
    }
    if (order.patient !== undefined && looksLikeStranger(order.patient, patient)) {
      this.warn({
        code: 205,
        reason: "name and birth date both differ from those of the order's patient; check PID-3",
        location: { segment: 'PID', field: 3 },
      });
    }
    order.patient ??= { id, identifiers: [], birthDate: '', name: '' };
    learn(order.patient, patient);
  }

  /** Asks for what `describe` needs, which runs when no more can be fetched. */
  fetch(order: OrderState): void {
    if (order.patient !== undefined) this.cache.read(patientKey(order.patient.id));
  }

  /** How a message that is not late for its order may change the patient. */
  describe(id: string, sentAt: number | undefined): Mode {
    const entry = this.cache.read<PatientEntry>(patientKey(id));
    const describedAt = entry?.describedAt ?? -Infinity;
    if (sentAt === undefined) return 'replace';
    if (sentAt > describedAt) this.cache.write(patientKey(id), { ...entry, describedAt: sentAt });
    return sentAt < describedAt ? 'fill' : 'replace';
  }

  private register(patient: Person, scope: string, order: OrderState): string {
    const found = realIdentifiers(patient).map((identifier) => this.lookUp(identifier, scope));
    const id =
      order.patient?.id ??
      patient.id ??
      found.find((each) => each.patient !== undefined)?.patient ??
      found[0]?.id ??
      rootId('patient', order.id);
    if (found.some((each) => each.patient !== undefined && each.patient !== id)) {
      this.warn({
        code: 205,
        reason: 'these identifiers belong to two stored patients, who were left apart',
        location: { segment: 'PID', field: 3 },
      });
    }
    for (const each of found) {
      if (each.patient !== undefined) continue;
      const entry: PatientEntry = { sameAs: each.id === id ? undefined : id, type: each.type };
      this.cache.write(patientKey(each.id), entry);
    }
    return id;
  }

  private lookUp(
    identifier: Identifier,
    scope: string,
  ): { id: string; type?: string; patient?: string } {
    const scoped = scopedIdentifier(identifier, scope) + seriesOf(identifier);
    const type = typeThatCounts(identifier);
    let id = rootId('patient', scoped);
    let entry = this.cache.read<PatientEntry>(patientKey(id));
    if (typesDiffer(entry?.type, type)) {
      id = rootId('patient', scoped, identifier.type);
      entry = this.cache.read<PatientEntry>(patientKey(id));
    }
    return { id, type, patient: entry && (entry.sameAs ?? id) };
  }
}

function learn(own: PatientState, patient: Person): void {
  const keyOf = (identifier: Identifier): string => `${seriesOf(identifier)}^${identifier.value}`;
  const known = new Set(own.identifiers.map(keyOf));
  const added = realIdentifiers(patient).filter((identifier) => !known.has(keyOf(identifier)));
  own.identifiers = own.identifiers.concat(added);
  own.birthDate = patient.birthDate || own.birthDate;
  own.name = patient.name || own.name;
}
