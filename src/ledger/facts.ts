/**
 * What a message says about its orders, in terms that depend on no v2 version and no FHIR
 * release. The tables produce these; the ledger decides from them alone. An absent text is ''.
 */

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

export type Side = 'placer' | 'filler';

/** A request (ORM, OML, RDE), an answer or notice (ORR, ORL, OSU), or a result (ORU, RDS). */
export type MessageKind = 'order' | 'response' | 'result';

/** How far a report or an observation has come. */
export type Stage = 'pending' | 'preliminary' | 'final' | 'corrected' | 'cancelled' | 'deleted';

/** An application, a facility or an assigning authority, as v2's HD names one. */
export interface Authority {
  /** The local name, such as `EPIC`. */
  readonly name: string;
  /** An OID, UUID or URI. Only this is global. */
  readonly universalId: string;
}

export interface Party {
  readonly application: Authority;
  readonly facility: Authority;
}

export interface Identifier {
  /** Never empty. */
  readonly value: string;
  readonly authority: Authority;
  /** Of a patient identifier: MR, SS and so on. */
  readonly type: string;
}

export interface OrderNumbers {
  readonly placer?: Identifier;
  readonly filler?: Identifier;
}

export interface PatientFacts {
  /** Names the Patient resource outright, as a FHIR write does. */
  readonly id?: string;
  readonly identifiers: readonly Identifier[];
  /** YYYY-MM-DD, or as much of it as was sent. */
  readonly birthDate: string;
  /** Family and first given name, in lower case. */
  readonly name: string;
  /** A digest of the PID, for a patient with no identifier. */
  readonly content: string;
}

export interface ObservationFacts {
  /** Tells it from the others of its report: OBX-3, OBX-4 and occurrence. */
  readonly key: string;
  readonly stage: Stage;
}

/** What was done for a test: a report, a dispense, an administration, a transfusion. */
export interface ReportFacts {
  /** What it is a report of: OBR-4 and OBR-26. */
  readonly key: string;
  /** Tells it from others with its key: OBR-3. */
  readonly number: string;
  readonly stage: Stage;
  /** The minute at which its specimen was taken (OBR-7). Absent for a mere date. */
  readonly observedAt?: number;
  /** When it was issued (OBR-22), in milliseconds since 1970. */
  readonly issuedAt?: number;
  /** True for a report that follows from another's result (OBR-26), as a susceptibility does. */
  readonly followsUp: boolean;
  readonly observations: readonly ObservationFacts[];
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
  readonly report?: ReportFacts;
}

/** The groups of one message and patient that share an order number. */
export interface OrderFacts extends OrderNumbers {
  /** Names the order outright, as a FHIR write does: 20 characters. It is created if unknown. */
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

export interface MessageFacts {
  readonly kind: MessageKind;
  /** A family of `mappings/messages.yaml`: general, lab, imaging, pharmacy, blood, diet, supply. */
  readonly family: string;
  readonly sender: Party;
  readonly receiver: Party;
  /** The sender's side, where its settings state it. */
  readonly side?: Side;
  /** MSH-10. */
  readonly controlId: string;
  /** MSA-2: the message that this one answers. */
  readonly answers: string;
  /** MSH-7, in milliseconds since 1970. */
  readonly sentAt?: number;
  readonly orders: readonly OrderFacts[];
}
