/**
 * The facts of a message: what it says about its orders, in terms that depend on no v2 version and
 * no FHIR release. The table `ledger` produces them, and the ledger sees nothing else. An absent text is ''.
 */
import type { DocumentFacts } from './documents.js';

/** The codes of OrderResponse.orderStatus, which the ledger uses in every release. */
export const ORDER_STATUSES = [
  'pending',
  'review',
  'accepted',
  'rejected',
  'error',
  'cancelled',
  'aborted',
  'replaced',
  'completed',
] as const;
export type OrderStatus = (typeof ORDER_STATUSES)[number];

/** The placer asks for an order, and the filler carries it out (HL7 v2 chapter 4). */
export type Side = 'placer' | 'filler';

/** A request (ORM, OML, RDE), an answer or notice (ORR, ORL, OSU), a result (ORU, RDS), or ADT. */
export type MessageKind = 'order' | 'response' | 'result' | 'adt';

/** How far a report or an observation has come. */
export const STAGES = [
  'pending',
  'preliminary',
  'final',
  'corrected',
  'cancelled',
  'deleted',
] as const;
export type Stage = (typeof STAGES)[number];

/** An application, a facility or an assigning authority, as v2's HD names one. */
export interface Authority {
  /** The local name, such as `EPIC`. */
  readonly name: string;
  /** An OID, UUID or URI. Only this is global. */
  readonly universalId: string;
}

/** The sender (MSH-3 and MSH-4) or the receiver (MSH-5 and MSH-6) of a message. */
export interface Party {
  readonly application: Authority;
  readonly facility: Authority;
}

/** An order number (EI) or a patient identifier (CX). */
export interface Identifier {
  /** Never empty. */
  readonly value: string;
  readonly authority: Authority;
  /** Of a patient identifier: MR, SS and so on. */
  readonly type: string;
}

/** The placer number (ORC-2) and the filler number (ORC-3). */
export interface OrderNumbers {
  readonly placer?: Identifier;
  readonly filler?: Identifier;
}

/** What a PID says that helps to identify the patient. */
export interface PatientFacts {
  /** The id of the Patient resource, where a FHIR write gives it. */
  readonly id?: string;
  readonly identifiers: readonly Identifier[];
  /** YYYY-MM-DD, or as much of it as was sent. */
  readonly birthDate: string;
  /** Family and first given name, in lower case. */
  readonly name: string;
  /** A digest of the PID, for a patient with no identifier. */
  readonly content: string;
}

/** One OBX of a report. */
export interface ObservationFacts {
  /** Identifies it within its report: OBX-3, OBX-4, and how many times those two have occurred. */
  readonly key: string;
  readonly stage: Stage;
}

/** What a sender means by leaving an observation out of a report. See docs/results.md. */
export const RESULTS_MODES = ['auto', 'snapshot', 'incremental'] as const;
export type ResultsMode = (typeof RESULTS_MODES)[number];

/** An `answer` is a short text such as "Negative". A `file` is a document or image, in pieces. */
export type TextKind = 'impression' | 'prose' | 'answer' | 'file';

/** Consecutive observations that are the lines of one text. */
export interface TextFacts {
  /** OBX-3. */
  readonly code: string;
  readonly kind: TextKind;
  /** Indexes into the report's `observations`. */
  readonly lines: readonly number[];
}

/** Names an organism among a culture's results by its OBX-3 and OBX-4, or by OBX-4 alone. */
export interface OrganismName {
  readonly code?: string;
  readonly alternateCode?: string;
  readonly subId: string;
}

/** What was done for a test: a report, a dispense, an administration, a transfusion. */
export interface ReportFacts {
  /** What it is a report of: OBR-4 and OBR-26. */
  readonly key: string;
  /** The filler number (OBR-3), which separates reports that have the same `key`. */
  readonly number: string;
  readonly stage: Stage;
  /** The minute at which its specimen was taken (OBR-7). Absent for a mere date. */
  readonly observedAt?: number;
  /** When it was issued (OBR-22), in milliseconds since 1970. */
  readonly issuedAt?: number;
  /** True for a report that follows from another's result (OBR-26), as a susceptibility does. */
  readonly followsUp: boolean;
  readonly observations: readonly ObservationFacts[];
  /** The message states no stage, and `stage` is what the observations add up to. */
  readonly isStageImplied?: true;
  readonly texts?: readonly TextFacts[];
  /** The documents, by the index of the observation that has them; -1 for the report's own. */
  readonly documents?: readonly { readonly observation: number; readonly hashes: string[] }[];
  readonly organisms?: readonly (OrganismName & { readonly observation: number })[];
  /** `organism` is the index of an observation of this report, or the name of one elsewhere. */
  readonly susceptibilities?: readonly {
    readonly observation: number;
    readonly organism: number | OrganismName;
  }[];
  /** Of a susceptibility panel: the organism that all its results are about (OBR-26). */
  readonly panelOf?: OrganismName;
}

/**
 * Where a message has several steps under one code: a step's position among them, and among those
 * that also share its ORC-4. Both count from 1.
 */
export type StepPosition = readonly [position: number, positionInGroup: number];

/** What an RXA says about the record that it makes or changes. */
export interface AdministrationFacts {
  /** Its counters and its drug: what identifies it apart from its time. */
  readonly key: string;
  /** RXA-21: A adds, U updates and D deletes. */
  readonly action: string;
  /** Whether it says if the dose was given (RXA-18, RXA-20). */
  readonly statesOutcome: boolean;
}

/** One ORC with its detail, or one OBR with no ORC. */
export interface GroupFacts {
  /** ORC-1, in upper case; implied where there is no ORC. */
  readonly control: string;
  /** ORC-5, in upper case. */
  readonly state: string;
  /** What the status table makes of this group, knowing nothing of earlier messages. */
  readonly status: OrderStatus;
  /** ORC-9, in milliseconds since 1970. */
  readonly eventAt?: number;
  /** The codes of the test or drug, main coding first. Empty for an ORC with no detail. */
  readonly codes: readonly string[];
  /** The coding system of the main code. */
  readonly system?: string;
  /** Its test is ordered beside the others, and in the place of none (OBR-11). */
  readonly adds?: boolean;
  /** ORC-4. */
  readonly group?: string;
  readonly step?: StepPosition;
  /** It is implied by a negative acknowledgement, and was not sent as an ORC. */
  readonly byAck?: true;
  readonly report?: ReportFacts;
}

/** The groups of one message and patient that share an order number. */
export interface OrderFacts extends OrderNumbers {
  /** The order's id, where that is known without its numbers. The order is created if it is unknown. */
  readonly orderId?: string;
  /** Further filler numbers, where the groups of one placer number have several. */
  readonly otherFillers: readonly Identifier[];
  /** ORC-8 or OBR-29; for CH, else the PA before it. */
  readonly parent?: OrderNumbers;
  /** For RO: the RP, RU or RQ before it. */
  readonly replaces?: OrderNumbers;
  readonly patient?: PatientFacts;
  /** Only for an order with no number: a digest of its segments. Else ''. */
  readonly content: string;
  /** At least one. */
  readonly groups: readonly GroupFacts[];
}

/** What an ADT event does. mappings/common/adt.yaml says which event does what. */
export const ADT_ACTIONS = ['update', 'merge', 'change-identifier', 'move-visit'] as const;
export type AdtAction = (typeof ADT_ACTIONS)[number];

/** One PID of an ADT message, with its MRG and PV1. */
export interface AdtEvent {
  readonly action: AdtAction;
  readonly patient: PatientFacts;
  /** MRG-1. */
  readonly priorIdentifiers: readonly Identifier[];
  /** What follows the patient's id in the id of the visit in PV1-19, and of the one in MRG-5. */
  readonly visit?: string;
  readonly priorVisit?: string;
}

/** One message, or one step of a FHIR write. */
export interface MessageFacts {
  readonly kind: MessageKind;
  /** A family of `mappings/messages.yaml`: general, lab, imaging, pharmacy, blood, diet, supply. */
  readonly family: string;
  readonly sender: Party;
  readonly receiver: Party;
  /** The sender's side, where its settings state it. */
  readonly side?: Side;
  /** Absent for an input that withdraws nothing, such as a FHIR write. */
  readonly results?: ResultsMode;
  /** MSH-10. */
  readonly controlId: string;
  /** MSA-2: the message that this one answers. */
  readonly answers: string;
  /** MSH-7, in milliseconds since 1970. */
  readonly sentAt?: number;
  /** When the bridge received it. No event of the message counts as later than this. */
  readonly receivedAt?: number;
  /** MSH-11 says that it is not production data. */
  readonly isTest?: boolean;
  /** Set on an AE or AR that refuses the message in `answers` for good. */
  readonly refusal?: { readonly reason: string };
  /** An operator has confirmed that its patient is the patient of the orders that it names. */
  readonly samePatient?: boolean;
  readonly orders: readonly OrderFacts[];
  /** Only of an ADT message, which has no orders. */
  readonly adtEvents?: readonly AdtEvent[];
  /** Of an MDM. */
  readonly document?: DocumentFacts;
}
