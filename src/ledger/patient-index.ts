/** The ledger's entries about patients: from an identifier to a patient, and what is known of each. */
import { extended } from '../common/extended.js';
import type { LedgerCache } from './cache.js';
import type { Identifier, Side } from './facts.js';
import { rootId, scopedIdentifier } from './ids.js';
import { isFacility } from './parties.js';
import {
  realIdentifiers,
  seriesOf,
  typesDiffer,
  typeThatCounts,
  type Person,
} from './patient-matching.js';

/** Who described a patient. A later one in this list outranks an earlier. */
export const SOURCES = ['filler', 'placer', 'adt'] as const satisfies (Side | 'adt')[];
export type Source = (typeof SOURCES)[number];

/** One for each identifier, under the id that it would give a new patient. */
export interface PatientEntry {
  /** The patient's id, if that came from another identifier. The rest is on the patient's own entry. */
  readonly sameAs?: string;
  /** The identifier's type, kept only where it has no authority. */
  readonly type?: string;
  /** It was made by test traffic. */
  readonly isTest?: true;
  /** MSH-7 and the source of the message that last described the patient. */
  readonly describedAt?: number;
  readonly describedBy?: Source;
  /** The patient that this one was merged into. */
  readonly mergedInto?: string;
  /** The patients that were merged into this one, also by way of others. */
  readonly absorbed?: readonly string[];
  /** From the id that the tables give a visit or a specimen to `Type/id`, where ADT has moved one. */
  readonly aliases?: Readonly<Record<string, string>>;
  /** When ADT last described each of the patient's latest visits, by the id of its resource. */
  readonly visits?: Readonly<Record<string, number>>;
}

/** Where identifiers are looked up. Test traffic has patients of its own. */
export interface Realm {
  /** See `Placement.scope`. */
  readonly scope: string;
  readonly isTest: boolean;
}

/** What the index says of one identifier. */
export interface Lookup {
  /** The id of its entry. */
  readonly id: string;
  readonly type?: string;
  /** The patient that it leads to, after any merges. Absent if it is unknown. */
  readonly patient?: string;
  /** The patient that it was given to, who may have been merged into `patient` since. */
  readonly holder?: string;
}

/** A patient with a certain identifier, name and birth date, and the scope that it is known in. */
interface Namesake {
  readonly patient: string;
  readonly scope: string;
}

/** Only so many of a PID's identifiers are tried across facilities. */
const MOST_NAMESAKE_KEYS = 3;

/** The key of a patient's entry. */
export const patientKey = (id: string): string => `p:${id}`;

/** The id that a key is the `patientKey` of, if it is one. */
export function patientIdIn(key: string): string | undefined {
  return key.startsWith('p:') ? key.slice(2) : undefined;
}

/** Reads and writes those entries through the cache. */
export class PatientIndex {
  constructor(private readonly cache: LedgerCache) {}

  entry(id: string): PatientEntry | undefined {
    return this.cache.read<PatientEntry>(patientKey(id));
  }

  update(id: string, changes: PatientEntry): void {
    this.cache.write(patientKey(id), extended(this.entry(id) ?? {}, changes));
  }

  lookUp(identifier: Identifier, { scope, isTest }: Realm): Lookup {
    const type = typeThatCounts(identifier);
    // An id goes to whoever comes first. Another type, or the other kind of traffic, gets a longer key.
    const key = [scopedIdentifier(identifier, scope) + seriesOf(identifier)];
    let id = rootId('patient', ...key);
    if (typesDiffer(this.entry(id)?.type, type)) {
      key.push(identifier.type);
      id = rootId('patient', ...key);
    }
    let entry = this.entry(id);
    if (entry !== undefined && (entry.isTest ?? false) !== isTest) {
      id = rootId('patient', ...key, '', isTest ? 'test' : 'production');
      entry = this.entry(id);
    }
    const holder = entry && (entry.sameAs ?? id);
    return { id, type, holder, patient: holder && this.survivorOf(holder) };
  }

  /** The patient itself, or the survivor of the merges that it has been through. */
  survivorOf(patientId: string): string {
    let id = patientId;
    for (let next; (next = this.entry(id)?.mergedInto) !== undefined;) id = next;
    return id;
  }

  /** Makes the identifiers that are unknown so far lead to this patient. */
  link(lookups: readonly Lookup[], patientId: string, { isTest }: Realm): void {
    for (const { id, type, patient } of lookups) {
      if (patient !== undefined) continue;
      const sameAs = id === patientId ? undefined : patientId;
      this.update(id, { sameAs, type, isTest: isTest || undefined });
    }
  }

  /**
   * The patient with an equal identifier, name and birth date in another scope, where one of the
   * two scopes is no facility. Undefined unless there is exactly one.
   */
  namesake(person: Person, realm: Realm): string | undefined {
    const found = this.namesakeKeys(person, realm)
      .flatMap((key) => this.cache.read<Namesake[]>(key) ?? [])
      .filter(({ scope }) => !isFacility(scope) || !isFacility(realm.scope));
    const [only, ...others] = new Set(found.map(({ patient }) => this.survivorOf(patient)));
    return others.length === 0 ? only : undefined;
  }

  /** Lets `namesake` find this patient. Once a facility has claimed a patient, no other can. */
  noteNamesake(person: Person, patient: string, realm: Realm): void {
    for (const key of this.namesakeKeys(person, realm)) {
      const all = this.cache.read<Namesake[]>(key) ?? [];
      const known = all.find((each) => each.patient === patient);
      if (known && (isFacility(known.scope) || !isFacility(realm.scope))) continue;
      const others = all.filter((each) => each !== known);
      this.cache.write(key, [...others, { patient, scope: realm.scope }]);
    }
  }

  private namesakeKeys({ identifiers, name, birthDate }: Person, { isTest }: Realm): string[] {
    if (name === '' || birthDate === '') return [];
    return realIdentifiers(identifiers.slice(0, MOST_NAMESAKE_KEYS))
      .filter(({ authority }) => authority.universalId === '')
      .map((each) => {
        const parts = [scopedIdentifier(each, ''), seriesOf(each), name, birthDate, isTest];
        return this.cache.key('d', parts.join('\r'));
      });
  }
}
