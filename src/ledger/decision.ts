/** The result of the ledger for one message: where its resources go, and what else must change. */
import type { Problem } from '../common/problem.js';
import type { LedgerCache } from './cache.js';
import type { DocumentChange } from './documents.js';
import type { OrderStatus, TextKind } from './facts.js';
import { ownerOf, patientStandIn } from './ids.js';
import type { PatientEntry } from './patient-index.js';
import type { Answer, Draft, Placement } from './placement.js';
import { orderKey, type OrderState } from './state.js';

/** A new status for a stored response or request that the message's own resources do not overwrite. */
export interface StatusChange {
  readonly id: string;
  readonly status: OrderStatus;
  readonly underWay?: true;
  /** The resource types that its order uses. It is stored under one of them. */
  readonly types: readonly string[];
}

/** A change to a stored report or its observations that no draft will write. All names are ids. */
export interface ReportChange {
  readonly id: string;
  /** The observations that are entered in error, and leave the report. */
  readonly withdrawn: readonly string[];
  /** What the report presents now, which may have come in several messages. */
  readonly content?: {
    readonly texts: readonly { readonly kind: TextKind; readonly lines: readonly string[] }[];
    readonly isMadeOfText: boolean;
    /** Their hashes. */
    readonly documents: readonly string[];
  };
  /** Susceptibilities that were stored before their organism. */
  readonly links?: { readonly organism: string; readonly observations: readonly string[] };
}

/** Two stored orders that a message shows to be one, by giving the numbers of both. */
export interface Merge {
  readonly absorbed: string;
  readonly survivor: string;
  /** Old id → new id of the resources that are folded into a twin and then deleted. */
  readonly moved: ReadonlyMap<string, string>;
  /** The absorbed order's resources that keep their ids, such as reports. Only their references change. */
  readonly kept: readonly string[];
  /** Old id → new id for references: `moved`, and the patient where the two orders had two. */
  readonly renamed: ReadonlyMap<string, string>;
  /** The resource types that the absorbed order used. */
  readonly types: readonly string[];
}

/** An order that was stored with no patient, and for which a message now names one. */
interface LatePatient {
  readonly orderId: string;
  readonly patientId: string;
  /** Of the resources that were stored without one. Each is stored under one of `types`. */
  readonly ids: readonly string[];
  readonly types: readonly string[];
}

/** An order whose parent, or the order that it replaces, has arrived after it. */
export interface LateRelative {
  /** Of the order and its responses. Each is stored under one of `types`. */
  readonly ids: readonly string[];
  readonly types: readonly string[];
  readonly parentId?: string;
  readonly replacesId?: string;
}

/** A response whose single links to requests must follow a change of test. */
export interface Refocus {
  readonly responseId: string;
  /** From the id of each request that is out of use to the id of the one in its place. */
  readonly successors: ReadonlyMap<string, string>;
  readonly types: readonly string[];
}

/** Apply `merges` first, then the drafts made from `placements`, then the other changes. */
export class LedgerDecision {
  /** One for each order of the message; undefined for one that is not applied, see `flags`. */
  readonly placements: (Placement | undefined)[] = [];
  /** One for each order of the message. */
  readonly answers: Answer[] = [];
  readonly statusChanges: StatusChange[] = [];
  readonly documentChanges: DocumentChange[] = [];
  readonly reportChanges: ReportChange[] = [];
  readonly merges: Merge[] = [];
  readonly latePatients: LatePatient[] = [];
  readonly lateRelatives: LateRelative[] = [];
  /** The orders for which the message asks for a change (XO), or refuses one (UX). */
  readonly changes = new Map<string, 'asked' | 'refused'>();
  readonly refocused: Refocus[] = [];
  /** Why an order was not applied. The message is flagged, and answered AE. */
  readonly flags: Problem[] = [];
  /** Why someone has to look at a message that was applied. It is flagged, and answered AA. */
  readonly alerts: Problem[] = [];
  readonly warnings: Problem[] = [];
  /** The ledger's id → `Type/id`. Absent unless a FHIR client has had a hand in these orders. */
  aliases?: Map<string, string>;
  /** The ids of the stored patients and visits that only ADT may overwrite. */
  readonly describedByAdt = new Set<string>();
  /** The ids of the orders that had no report before this message. */
  readonly unreported = new Set<string>();
  readonly #patientsNoted = new Set<string>();
  readonly #cache: LedgerCache;
  readonly #awaiting = new Map<OrderState, Set<string>>();
  #entries?: ReadonlyMap<string, string>;

  constructor(cache: LedgerCache) {
    this.#cache = cache;
  }

  /** The ledger's entries to write. Read it after `remember`, which still changes them. */
  get entries(): ReadonlyMap<string, string> {
    return (this.#entries ??= this.#cache.entries());
  }

  /** Adds to `aliases` the ids that a FHIR client gave an order's resources and its patient. */
  noteAliases({ aliases, patient }: OrderState): void {
    const standIn = patient && patientStandIn(patient.id);
    if (aliases === undefined && standIn === patient?.id) return;
    this.aliases ??= new Map();
    for (const [id, reference] of Object.entries(aliases ?? {})) this.aliases.set(id, reference);
    if (patient && standIn) this.aliases.set(standIn, `Patient/${patient.id}`);
  }

  /** Notes which of a patient's resources ADT has moved or described. */
  noteAdt(patientId: string, { aliases, visits, describedBy }: PatientEntry): void {
    if (this.#patientsNoted.size === this.#patientsNoted.add(patientId).size) return;
    for (const [id, reference] of Object.entries(aliases ?? {}))
      (this.aliases ??= new Map()).set(id, reference);
    for (const id of Object.keys(visits ?? {})) this.describedByAdt.add(id);
    if (describedBy === 'adt') this.describedByAdt.add(patientId);
  }

  /** Lists the order in `latePatients` if it has resources that were stored without a patient. */
  notePatient(order: OrderState): void {
    const { id: orderId, patient, awaitingPatient: ids, types } = order;
    if (patient === undefined || ids === undefined) return;
    this.latePatients.push({ orderId, patientId: patient.id, ids, types });
    delete order.awaitingPatient;
  }

  /** The state in which the message leaves an order. A change to it shows in `entries`. */
  stateOf(orderId: string): OrderState | undefined {
    this.#entries = undefined;
    return this.#cache.order(orderId);
  }

  /** An order's state, if this is the text that `entries` has for it. */
  stateEncodedAs(orderId: string, text: string): OrderState | undefined {
    if (this.#entries?.get(orderKey(orderId)) !== text) return undefined;
    const order = this.#cache.order(orderId);
    return order?.id === orderId ? order : undefined;
  }

  /** Records each order's resource types, and its resources that lack a patient, for later messages. */
  remember(drafts: Iterable<Pick<Draft, 'resource'>>): void {
    this.#entries = undefined;
    for (const { resource } of drafts) {
      const owner = ownerOf(resource.id);
      const order = this.#cache.isChanged(orderKey(owner)) ? this.#cache.order(owner) : undefined;
      if (order === undefined) continue;
      if (!order.types.includes(resource.resourceType)) order.types.push(resource.resourceType);
      if (order.patient === undefined) this.#await(order, resource.id);
    }
  }

  #await(order: OrderState, id: string): void {
    const ids = (order.awaitingPatient ??= []);
    const known = this.#awaiting.get(order) ?? new Set(ids);
    if (!known.has(id)) ids.push(id);
    this.#awaiting.set(order, known.add(id));
  }
}
