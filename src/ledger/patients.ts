/** Decides which patient a message is about, and whether that is the patient of an order. */
import type { Warn } from '../common/problem.js';
import type { LedgerCache } from './cache.js';
import { isFarAhead } from './clock.js';
import type { Identifier, MessageFacts, PatientFacts } from './facts.js';
import { rootId } from './ids.js';
import { PatientIndex, SOURCES, type Lookup, type Realm, type Source } from './patient-index.js';
import {
  lookAlike,
  looksLikeStranger,
  namesDiffer,
  realIdentifiers,
  seriesOf,
  shareIdentifier,
  type Person,
} from './patient-matching.js';
import type { Mode } from './placement.js';
import type { OrderState, PatientState } from './state.js';

/** An order's state holds only so many of its patient's identifiers. The index finds the rest. */
const MOST_IDENTIFIERS = 16;
const LONGEST_IDENTIFIER = 200;

/** What has been worked out about one PID in one realm, for all the orders that follow it. */
interface Resolution {
  readonly realm: Realm;
  readonly lookups: readonly Lookup[];
  /** The stored patients that its identifiers lead to. */
  readonly patients: ReadonlySet<string>;
  /** The patient that its unknown identifiers have been linked to. */
  linkedTo?: string;
}

/** Matches the PIDs of one message with the stored patients. */
export class Patients {
  readonly index: PatientIndex;
  private readonly resolutions = new Map<Person, Map<string, Resolution>>();

  constructor(
    cache: LedgerCache,
    private readonly warn: Warn,
  ) {
    this.index = new PatientIndex(cache);
  }

  /** Whether `patient` is someone else than the order's. A missing patient is no conflict. */
  conflicts(order: OrderState, patient: Person | undefined, scope: string): boolean {
    const own = order.patient;
    if (own === undefined || patient === undefined || patient.id === own.id) return false;
    if (shareIdentifier(own.identifiers, patient.identifiers)) return false;
    const { lookups, patients } = this.resolve(patient, order, scope);
    if (patients.has(own.id)) return false;
    if (lookups.length > 0 && own.identifiers.length > 0) return true;
    // Twins share a birth date, so with no identifier to go by the name has to agree as well.
    return namesDiffer(own, patient) || lookAlike(own, patient) === false;
  }

  /** Gives the order its patient if it has none, and links new identifiers to that patient. */
  attach(order: OrderState, patient: PatientFacts, scope: string): void {
    const resolution = this.resolve(patient, order, scope);
    const { realm, lookups, patients, linkedTo } = resolution;
    const id =
      order.patient?.id ??
      linkedTo ??
      patient.id ??
      patients.values().next().value ??
      this.index.namesake(patient, realm) ??
      lookups[0]?.id ??
      rootId('patient', order.id);
    if (patients.size > (patients.has(id) ? 1 : 0) || (lookups[0] && (linkedTo ?? id) !== id)) {
      this.warnOfPatient('these identifiers belong to two stored patients, who were left apart');
    }
    if (linkedTo === undefined) {
      resolution.linkedTo = id;
      this.index.link(lookups, id, realm);
      this.index.noteNamesake(patient, id, realm);
    }
    // After a merge, departments go on sending the name that the patient had before.
    const isMerged = this.index.entry(id)?.absorbed !== undefined;
    if (order.patient !== undefined && !isMerged && looksLikeStranger(order.patient, patient)) {
      this.warnOfPatient(
        "name and birth date both differ from those of the order's patient; check PID-3",
      );
    }
    learn((order.patient ??= { id, identifiers: [], birthDate: '', name: '' }), patient);
  }

  /**
   * How a message may change a patient's demographics. ADT outranks the placer, and the placer the
   * filler. Among equals the newest message counts, unless it is late for its order.
   */
  describe(id: string, source: Source, facts: MessageFacts, stored: Described = {}): Mode {
    const entry = this.index.entry(id);
    const lead =
      SOURCES.indexOf(source) - SOURCES.indexOf(entry?.describedBy ?? stored.by ?? source);
    const [at, before] = [trustedTime(facts.sentAt, facts), trustedTime(entry?.describedAt, facts)];
    const isOlder = stored.isLate || (at !== undefined && before !== undefined && at < before);
    if (lead < 0 || (lead === 0 && isOlder)) return 'fill';
    if (entry?.describedBy !== source || (at !== undefined && at !== entry.describedAt)) {
      this.index.update(id, { describedAt: at ?? before, describedBy: source });
    }
    return 'replace';
  }

  private resolve(patient: Person, order: OrderState, scope: string): Resolution {
    const realm = { scope, isTest: order.isTest === true };
    const key = `${realm.isTest} ${scope}`;
    const known = this.resolutions.get(patient) ?? new Map<string, Resolution>();
    this.resolutions.set(patient, known);
    let resolution = known.get(key);
    if (resolution === undefined) {
      const identifiers = realIdentifiers(patient.identifiers);
      const lookups = identifiers.map((identifier) => this.index.lookUp(identifier, realm));
      const patients = new Set(lookups.flatMap((each) => each.patient ?? []));
      known.set(key, (resolution = { realm, lookups, patients }));
    }
    return resolution;
  }

  private warnOfPatient(reason: string): void {
    this.warn({ code: 205, reason, location: { segment: 'PID', field: 3 } });
  }
}

/** What an order says of how its patient has been described. */
export interface Described {
  /** The source to assume for a patient that version 0.1.0 stored, which kept none. */
  readonly by?: Source;
  readonly isLate?: boolean;
}

/** A time, but no later than the receipt of the message in hand. Undefined if it is far ahead of that. */
export function trustedTime(
  time: number | undefined,
  { receivedAt = Infinity }: MessageFacts,
): number | undefined {
  return time === undefined || isFarAhead(time, receivedAt)
    ? undefined
    : Math.min(time, receivedAt);
}

/** Adds what a message says of a patient to what an order remembers. */
export function learn(own: PatientState, patient: Person): void {
  const keyOf = (identifier: Identifier): string => `${seriesOf(identifier)}^${identifier.value}`;
  const known = new Set(own.identifiers.map(keyOf));
  const added = realIdentifiers(patient.identifiers.slice(0, MOST_IDENTIFIERS)).filter(
    (each) => each.value.length <= LONGEST_IDENTIFIER && !known.has(keyOf(each)),
  );
  own.identifiers = own.identifiers.concat(added).slice(-MOST_IDENTIFIERS);
  own.birthDate = patient.birthDate || own.birthDate;
  own.name = patient.name || own.name;
}
