/**
 * Documents sent by MDM (chapter 9). A document is known by its own number (TXA-12), so a
 * replacement or cancellation finds it even if it names no order.
 */
import { quote } from '../common/problem.js';
import type { LedgerCache } from './cache.js';
import { isFarAhead } from './clock.js';
import type { LedgerDecision } from './decision.js';
import type { Identifier, MessageFacts, OrderNumbers, PatientFacts } from './facts.js';
import { patientStandIn, rootId, scopedIdentifier } from './ids.js';
import type { Linked } from './link.js';
import { authorityKey, compatibleParty, isBlank, scopeOf } from './parties.js';
import type { Patients } from './patients.js';
import type { Mode, Placement } from './placement.js';
import { OrderFinder } from './search.js';
import { orderKey, type OrderState, type PatientState } from './state.js';

/** Whether a document still counts. */
export const AVAILABILITIES = ['current', 'superseded', 'cancelled'] as const;
export type Availability = (typeof AVAILABILITIES)[number];
/** How a document may stand to its parent. */
export const RELATIONS = ['replaces', 'appends'] as const;
export type Relation = (typeof RELATIONS)[number];

/** What a message says of its document. The order numbers are TXA-14 and TXA-15. */
export interface DocumentFacts extends OrderNumbers {
  readonly number: Identifier;
  readonly parent?: { readonly number: Identifier; readonly relation: Relation };
  /** Absent if the message does not say. */
  readonly availability?: Availability;
  /** It is signed. */
  readonly isFinal: boolean;
  readonly patient?: PatientFacts;
}

/** How a document stands to others. The tables get these as variables. */
export interface DocumentLinks {
  readonly availability?: Availability;
  readonly relation?: Relation;
  /** The id of the document that it replaces or adds to, once that has arrived. */
  readonly parentDocument?: string;
}

/** The id that a message's document is stored under, and the orders that it is about. */
export interface DocumentPlacement extends DocumentLinks {
  readonly id: string;
  readonly orders: readonly Pick<OrderState, 'id' | 'tests' | 'responses' | 'types'>[];
}

/** A change to a stored document that no draft will write. */
export interface DocumentChange extends DocumentLinks {
  readonly id: string;
}

/** What is stored under a document's number. It has no id while only other documents name it. */
interface DocumentState {
  id?: string;
  patient?: PatientState;
  /** Its orders. One that names none has those of its parent. */
  orderIds?: string[];
  /** Of the message whose content is the stored one. */
  version?: { readonly sent: number; readonly isFinal: boolean };
  /** As the newest message about it states. */
  stated?: { readonly sent: number; readonly availability: Availability };
  isReplaced?: true;
  /** The documents that named it as their parent before it came. */
  waiting?: { readonly id: string; readonly relation: Relation; readonly patient?: PatientState }[];
}

/** Whether a document's message also moves an order. A transcription service is no second filler. */
export function movesOrder({ order, side }: Linked, { sender }: MessageFacts): boolean {
  if (order.events.length === 0) return true;
  const answered = order.responses.flatMap(({ filler }) => order.fillers[filler ?? -1] ?? []);
  return (
    side === 'filler' &&
    (answered.length === 0 || answered.some((filler) => compatibleParty(filler, sender)))
  );
}

/** Decides one message's document. It reads all the entries that it needs when it is made. */
export class DocumentUpdate {
  readonly #key: string;
  readonly #state: DocumentState;
  readonly #parent: { readonly key: string; readonly state: DocumentState } | undefined;
  readonly #orders: readonly OrderState[];
  readonly #scope: string;
  /** What `Patients` needs of an order. A document may have none. */
  readonly #holder: OrderState;
  readonly #isRefused: boolean;

  constructor(
    private readonly cache: LedgerCache,
    private readonly facts: MessageFacts,
    private readonly document: DocumentFacts,
    linked: readonly Linked[],
    private readonly patients: Patients,
    private readonly decision: LedgerDecision,
  ) {
    const scope = scopeOf(facts, 'filler');
    this.#scope = authorityKey(scope);
    this.#key = this.#keyOf(document.number);
    this.#state = cache.read(this.#key) ?? {};
    const parentKey = document.parent && this.#keyOf(document.parent.number);
    if (parentKey !== undefined && parentKey !== this.#key) {
      this.#parent = { key: parentKey, state: cache.read(parentKey) ?? {} };
    }
    const named = linked.length > 0 ? linked.map(({ order }) => order) : this.#namedOrders();
    const earlier = this.#state.orderIds ?? (named.length > 0 ? [] : this.#parent?.state.orderIds);
    this.#orders = [
      ...new Set([...named, ...(earlier ?? []).flatMap((id) => cache.order(id) ?? [])]),
    ];
    const known = this.#underSurvivorId(
      this.#state.patient ?? this.#orders.find((order) => order.patient)?.patient,
    );
    this.#holder = {
      ...{ id: rootId('content', 'document', this.#nameOf(document.number)), scope },
      ...{
        family: facts.family,
        isTest: facts.isTest || undefined,
        patient: known,
      },
      ...{ fillers: [], fillerNumbers: [], responses: [], tests: [], reports: [] },
      ...{ events: [], types: [] },
    };
    this.#isRefused = decision.flags.length > 0 || this.#isOfOtherPatient();
    if (this.#isRefused) return;
    if (document.patient) patients.attach(this.#holder, document.patient, this.#scope);
    if (this.#holder.patient) patients.index.entry(this.#holder.patient.id);
    for (const { patient } of this.#state.waiting ?? []) this.#conflictsWith(patient);
  }

  /** Undefined if the document is not applied, for a reason that is among the flags. */
  place(): Placement | undefined {
    if (this.#isRefused) return undefined;
    const { cache, facts, document, decision } = this;
    const [state, { patient }, [order]] = [this.#state, this.#holder, this.#orders];
    const before = state.id === undefined ? undefined : availabilityOf(state);
    const id = (state.id ??= order
      ? `${order.id}-m${this.#holder.id.slice(0, 14)}`
      : this.#holder.id);
    state.patient = patient;
    if (order) state.orderIds = this.#orders.map((each) => each.id);
    const mode = this.#takeVersion();
    this.#linkWaitingChildren(id);
    const availability = availabilityOf(state);
    if (before !== undefined && before !== availability) {
      decision.documentChanges.push({ id, availability });
    }
    cache.write(this.#key, state);
    for (const each of this.#orders) {
      if (!each.documents?.includes(id)) (each.documents ??= []).push(id);
      cache.write(orderKey(each.id), each);
      decision.noteAliases(each);
    }
    decision.noteAliases(this.#holder);

    const isLate = mode === 'fill';
    const described = patient && document.patient;
    return {
      ...{ side: 'filler', status: 'accepted', first: false, groups: [], scope: this.#scope },
      order: { id: order?.id ?? this.#holder.id, mode },
      response: { id: '', mode },
      patient: patient && {
        id: patientStandIn(patient.id),
        mode: described ? this.patients.describe(patient.id, 'filler', facts, { isLate }) : 'fill',
      },
      document: { id, availability, ...this.#linkParent(id), orders: this.#orders },
    };
  }

  /**
   * Decides whether the message replaces the stored document. An unsigned one never replaces a
   * signed one.
   */
  #takeVersion(): Mode {
    const { sentAt, receivedAt = Infinity } = this.facts;
    const { availability, isFinal } = this.document;
    const state = this.#state;
    const isDated = sentAt !== undefined && !isFarAhead(sentAt, receivedAt);
    const sent = Math.min(isDated ? sentAt : Infinity, receivedAt, Number.MAX_SAFE_INTEGER);
    const { stated, version } = state;
    const isCancelled = stated?.availability === 'cancelled';
    if (availability && (!stated || sent > stated.sent || (sent === stated.sent && !isCancelled))) {
      state.stated = { sent, availability };
    }
    const lead = version && (Number(isFinal) - Number(version.isFinal) || sent - version.sent);
    if (lead !== undefined && lead < 0) return 'fill';
    state.version = { sent, isFinal };
    return 'replace';
  }

  #linkParent(id: string): DocumentLinks {
    const { relation } = this.document.parent ?? {};
    if (this.#parent === undefined || relation === undefined) return {};
    const { key, state } = this.#parent;
    if (state.id === undefined) {
      const others = state.waiting?.filter((each) => each.id !== id) ?? [];
      state.waiting = [...others, { id, relation, patient: this.#holder.patient }];
    } else if (relation === 'replaces' && !state.isReplaced) {
      state.isReplaced = true;
      this.decision.documentChanges.push({ id: state.id, availability: availabilityOf(state) });
    }
    this.cache.write(key, state);
    return { relation, parentDocument: state.id };
  }

  #linkWaitingChildren(parentDocument: string): void {
    for (const { id, relation, patient } of this.#state.waiting ?? []) {
      if (this.#conflictsWith(patient)) continue;
      if (relation === 'replaces') this.#state.isReplaced = true;
      this.decision.documentChanges.push({ id, relation, parentDocument });
    }
    delete this.#state.waiting;
  }

  /** The order that TXA-14 or TXA-15 names. These two find an order, and never make one. */
  #namedOrders(): OrderState[] {
    const { placer, filler, patient } = this.document;
    if (this.facts.orders.length > 0 || (!placer && !filler)) return [];
    const stated = { placer, filler, patient, otherFillers: [], content: '', groups: [] };
    const { order } = new OrderFinder(this.cache, this.facts).find(stated);
    return order ? [order] : [];
  }

  #isOfOtherPatient(): boolean {
    const [order] = this.#orders;
    const { number, parent } = this.document;
    const rivals: [string, PatientState | undefined][] = [
      [`document ${quote(number.value)}`, this.#state.patient],
      [`its parent document ${quote(parent?.number.value ?? '')}`, this.#parent?.state.patient],
      // The orders of ORC segments have been checked already.
      ['its order', this.facts.orders.length === 0 ? order?.patient : undefined],
    ];
    const [name] = rivals.find(([, patient]) => this.#conflictsWith(patient)) ?? [];
    if (name === undefined) return false;
    const reason = `${name} belongs to another patient; the document was not applied`;
    this.decision.flags.push({ code: 205, reason, location: { segment: 'PID', field: 3 } });
    return true;
  }

  #conflictsWith(patient: PatientState | undefined): boolean {
    const own = this.document.patient ?? this.#holder.patient;
    return this.patients.conflicts(
      { ...this.#holder, patient: this.#underSurvivorId(patient) },
      own,
      this.#scope,
    );
  }

  /** A copy of a stored patient, under the survivor's id if ADT has merged them since. */
  #underSurvivorId(patient: PatientState | undefined): PatientState | undefined {
    return patient && { ...patient, id: this.patients.index.survivorOf(patient.id) };
  }

  #keyOf(number: Identifier): string {
    return this.cache.key('doc', this.#nameOf(number));
  }

  /**
   * A document's number as a text that is unique. One with no authority holds only for the system
   * that gave it.
   */
  #nameOf(number: Identifier): string {
    const { sender, isTest } = this.facts;
    const issuer = isBlank(number.authority) ? [sender.application, sender.facility] : [];
    const parts = [scopedIdentifier(number, this.#scope), ...issuer.map(authorityKey)];
    return [...parts, isTest ? 'test' : ''].join('\r');
  }
}

function availabilityOf({ stated, isReplaced }: DocumentState): Availability {
  if (stated?.availability === 'cancelled') return 'cancelled';
  return isReplaced ? 'superseded' : (stated?.availability ?? 'current');
}
