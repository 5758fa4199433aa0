/** Decides what an ADT event does to the ledger's patients, and to the orders that are theirs. */
import type { Problem } from '../common/problem.js';
import type { LedgerCache } from './cache.js';
import type { AdtEvent, Identifier, MessageFacts } from './facts.js';
import { patientStandIn } from './ids.js';
import { authorityKey, scopeOf } from './parties.js';
import { PatientIndex, type Lookup, type PatientEntry, type Realm } from './patient-index.js';
import { realIdentifiers, shareIdentifier } from './patient-matching.js';
import { learn, Patients, trustedTime } from './patients.js';
import type { Mode } from './placement.js';
import { orderKey } from './state.js';

/** A patient's entry is read with each of the patient's messages, so its lists are kept short. */
const MOST_VISITS = 20;
const MOST_ALIASES = 200;

/** The patients that an event is about. */
export interface AdtPatients {
  /** The patient in the PID. Absent if the event is not applied. */
  readonly patientId?: string;
  /** The other stored patients that the MRG names. */
  readonly priorIds: readonly string[];
  /** The identifiers that the event takes out of use. */
  readonly retired: readonly Identifier[];
  /** The PID names the patient only by the identifiers of one who was merged away. */
  readonly isUnderMergedNumber?: boolean;
  /** Why someone has to look at the message. */
  readonly alert?: Problem;
  readonly warning?: Problem;
}

const NOBODY: AdtPatients = { priorIds: [], retired: [] };

/** The ledger's part in one ADT event. Each method reads and writes entries through the cache. */
export class AdtLedger {
  private readonly index: PatientIndex;
  private readonly realm: Realm;

  constructor(
    private readonly cache: LedgerCache,
    private readonly facts: MessageFacts,
    private readonly event: AdtEvent,
  ) {
    this.index = new PatientIndex(cache);
    this.realm = { scope: adtScopeOf(facts), isTest: facts.isTest === true };
  }

  /** Finds the event's patients. After a merge, every identifier in it leads to the survivor. */
  identify(): AdtPatients {
    const { index, realm } = this;
    const { action, patient, priorIdentifiers } = this.event;
    const current = this.lookUp(patient.identifiers);
    const retired = realIdentifiers(action === 'update' ? [] : priorIdentifiers).filter(
      (each) => !shareIdentifier([each], patient.identifiers),
    );
    const prior = this.lookUp(retired);
    const [known, priorIds] = [patientsOf(current), patientsOf(prior)];
    let patientId = known.find((id) => !priorIds.includes(id)) ?? known[0];
    if (prior.length === 0) patientId ??= index.namesake(patient, realm);
    const [first] = current;
    if (first === undefined || (patientId === undefined && prior.length === 0)) return NOBODY;
    const others = priorIds.filter((id) => id !== patientId);

    if (action === 'move-visit' && prior.length > 0) {
      if (priorIds.length === 0 && patientId === undefined) return NOBODY;
      index.link(current, (patientId ??= first.id), realm);
      return { patientId, priorIds: others, retired: [] };
    }
    const isReversed =
      first.holder !== first.patient && prior.some((each) => each.holder === first.patient);
    if (isReversed) {
      const reason =
        'these two patients were merged the other way before, and stay so; nothing was changed';
      return { ...NOBODY, warning: problemAt('MRG', 1, reason) };
    }
    if (action === 'change-identifier' && others.length > 0) {
      if (patientId !== undefined) {
        const reason =
          "the new identifier is another stored patient's; nothing was changed. Send A40 if the two are one";
        return { ...NOBODY, alert: problemAt('PID', 3, reason) };
      }
      patientId = others.shift();
    }
    patientId ??= first.id;
    index.link([...current, ...prior], patientId, realm);
    for (const id of others) {
      const absorbed = [
        id,
        ...(index.entry(id)?.absorbed ?? []),
        ...(index.entry(patientId)?.absorbed ?? []),
      ];
      index.update(id, { mergedInto: patientId });
      index.update(patientId, { absorbed });
    }
    const areApart = known.some((id) => id !== patientId && !others.includes(id));
    const warning = areApart
      ? problemAt('PID', 3, 'these identifiers belong to two stored patients, who were left apart')
      : undefined;
    const isUnderMergedNumber =
      known.length > 0 && current.every(({ holder, patient }) => !holder || holder !== patient);
    return { patientId, priorIds: others, retired, isUnderMergedNumber, warning };
  }

  entryOf(patientId: string): PatientEntry {
    return this.index.entry(patientId) ?? {};
  }

  /** How the event may change the stored patient. From now on only ADT overwrites it. */
  describePatient(patientId: string): Mode {
    this.index.noteNamesake(this.event.patient, patientId, this.realm);
    return new Patients(this.cache, () => undefined).describe(patientId, 'adt', this.facts);
  }

  /** As `describePatient`, for the stored visit with this id. */
  describeVisit(patientId: string, visitId: string): Mode {
    const { [visitId]: before = 0, ...others } = this.entryOf(patientId).visits ?? {};
    const at = trustedTime(this.facts.sentAt, this.facts) ?? before;
    if (at < before) return 'fill';
    this.index.update(patientId, { visits: latestOf({ ...others, [visitId]: at }, MOST_VISITS) });
    return 'replace';
  }

  /** Lets the ids that the tables will give a patient's visits and specimens lead to stored ones. */
  addAliases(patientId: string, added: Readonly<Record<string, string>>): void {
    const aliases = latestOf({ ...this.entryOf(patientId).aliases, ...added }, MOST_ALIASES);
    this.index.update(patientId, { aliases });
  }

  /** Passes on what ADT has said of a merged patient's visits. */
  inheritVisits(patientId: string, priorId: string): void {
    const visits = { ...this.entryOf(priorId).visits, ...this.entryOf(patientId).visits };
    this.index.update(patientId, { visits: latestOf(visits, MOST_VISITS) });
  }

  /** Makes these orders the patient's, and has them remember the PID of the event. */
  assignOrders(orderIds: Iterable<string>, patientId: string): void {
    const { action, patient } = this.event;
    for (const id of orderIds) {
      const order = this.cache.order(id);
      if (order?.patient === undefined) continue;
      // After a move the old identifiers are someone else's. After a merge they are still this patient's.
      const identifiers =
        action === 'move-visit' && order.patient.id !== patientId ? [] : order.patient.identifiers;
      order.patient = { ...order.patient, id: patientId, identifiers };
      learn(order.patient, patient);
      this.cache.write(orderKey(order.id), order);
    }
  }

  private lookUp(identifiers: readonly Identifier[]): Lookup[] {
    return realIdentifiers(identifiers).map((each) => this.index.lookUp(each, this.realm));
  }
}

/**
 * The scope of an ADT message's local identifiers. It is a placer's, since ADT comes from the
 * hospital that places the orders.
 */
export function adtScopeOf(facts: MessageFacts): string {
  return authorityKey(scopeOf(facts, 'placer'));
}

/** The id that an event's patient has in a store that knows nobody. */
export function idOfUnknownPatient(
  cache: LedgerCache,
  facts: MessageFacts,
  { patient }: AdtEvent,
): string | undefined {
  const [first] = realIdentifiers(patient.identifiers);
  const realm = { scope: adtScopeOf(facts), isTest: facts.isTest === true };
  return first && patientStandIn(new PatientIndex(cache).lookUp(first, realm).id);
}

function patientsOf(lookups: readonly Lookup[]): string[] {
  return [...new Set(lookups.flatMap(({ patient }) => patient ?? []))];
}

function problemAt(segment: string, field: number, reason: string): Problem {
  return { code: 205, reason, location: { segment, field } };
}

function latestOf<T>(record: Record<string, T>, count: number): Record<string, T> {
  return Object.fromEntries(Object.entries(record).slice(-count));
}
