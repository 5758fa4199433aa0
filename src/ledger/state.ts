/** The stored state of an order. An optional field may be added; any other change needs a new `FORMAT`. */
import type {
  Authority,
  Identifier,
  OrderStatus,
  Party,
  Side,
  Stage,
  OrganismName,
  StepPosition,
  TextKind,
} from './facts.js';

/** The times of an event. clock.ts decides which of them counts. */
export interface Moment {
  /** ORC-9. */
  readonly stated?: number;
  /** OBR-22, else MSH-7. */
  readonly sent: number;
  /** When the bridge received the message. Kept only if one of the times above is later. */
  readonly received?: number;
}

/** What one group of one message said. Statuses are worked out afresh from these. */
export interface OrderEvent extends Moment {
  readonly side: Side;
  /** The filler that sent it or was addressed, as an index into `fillers`. */
  readonly filler?: number;
  readonly control: string;
  readonly status: OrderStatus;
  /** The codes of its test. Absent when it is about the whole order. */
  readonly codes?: readonly string[];
  /** These five are as in `GroupFacts`. `system` is kept only on an order or a change. */
  readonly system?: string;
  readonly adds?: true;
  readonly group?: string;
  readonly step?: StepPosition;
  readonly byAck?: true;
  /** Set on a filler's notice of a change: XX, or XO with an ORC-5. */
  readonly changed?: true;
  /** Set on a dispense, an administration or a transfusion. */
  readonly performed?: true;
  /** Set where ORC-5 or a result shows that the work has begun. */
  readonly started?: true;
  /** The suffix of the report whose progress `status` tells. */
  readonly report?: string;
  /** Set on a report that came before the filler had numbered the order, and has no number yet. */
  readonly unnumbered?: true;
  /** Set on a report that is one part of a larger test, as in a newborn screen. */
  readonly panel?: true;
  /** On a report that follows from another: the other's code, or '' if it was not sent along. */
  readonly follows?: string;
}

/** One filler's response to an order. */
export interface ResponseState {
  readonly id: string;
  /** Its responder, as an index into `fillers`. Absent until a filler with a name answers. */
  filler?: number;
  answered: boolean;
  /** It is accepted, and the work has begun. */
  underWay?: true;
  /** The FHIR client that first wrote it, as `application@facility`, if the client gave a name. */
  writtenBy?: string;
  status: OrderStatus;
}

/** One request of an order. */
export interface TestState {
  readonly id: string;
  /** The main code that its request was written with. Absent for a bare request. */
  code?: string;
  /** Which step of the test it is: see steps.ts. */
  step?: string;
  status: OrderStatus;
}

/** What tells one of an order's specimens from the others: see specimens.ts. */
export interface SpecimenState {
  readonly id: string;
  /** The ids that the tables gave it in other messages. */
  otherIds?: string[];
  readonly type: string;
  placer?: string;
  filler?: string;
  collectedAt?: string;
  /** Only the message that placed the order has given its time. */
  isRequested?: true;
}

/** An administration that an update may correct: see pipeline/administrations.ts. */
export interface AdministrationState {
  /** As in `AdministrationFacts`. Absent on the entry that stands for those that version 0.1.0 stored. */
  readonly key?: string;
  /** Absent if no update (RXA-21 U) may correct it. It still counts as a match for its key. */
  id?: string;
}

/** The time and stage of the message that a stored report or observation came from. */
export interface Version extends Moment {
  readonly stage: Stage;
  /** Of an observation: the stage of the report that it came in. */
  readonly within?: Stage;
  /** That report stated no stage of its own. */
  readonly implied?: true;
}

/** The observations that are the lines of one text, by their suffixes. */
export interface TextState {
  readonly code: string;
  readonly kind: TextKind;
  readonly lines: readonly string[];
}

/** One report of an order, with the versions of its observations. */
export interface ReportState {
  readonly suffix: string;
  /** The order whose id it bears, if that order has been absorbed. */
  readonly owner?: string;
  /** These three are as in `ReportFacts`. A number, once given, stays. */
  readonly key: string;
  number: string;
  observedAt?: number;
  /** Who first sent it, as an index into `fillers`. */
  readonly filler?: number;
  /** Absent only until the message that first states it has been applied. */
  version?: Version;
  /** The suffixes of its observations, under the versions that they share. */
  observations: { readonly version: Version; readonly suffixes: string[] }[];
  /** The observations that a later version of the report has withdrawn. */
  withdrawn?: string[];
  /** In reading order. Version 0.1.0 recorded none. */
  texts?: TextState[];
  /** The hashes of its documents, by the suffix of their observation, or by its own. */
  documents?: Record<string, string[]>;
  organisms?: (OrganismName & { readonly suffix: string })[];
  /** Of a susceptibility panel: its organism, and whether that has been found. */
  panelOf?: OrganismName & { isLinked?: true };
}

/** Enough of an order's patient to tell whether a later message means the same person. */
export interface PatientState {
  readonly id: string;
  identifiers: Identifier[];
  birthDate: string;
  name: string;
}

/** All that the ledger knows of an order. */
export interface OrderState {
  readonly id: string;
  readonly family: string;
  readonly scope: Authority;
  placer?: Party;
  /** Every filler that has answered or been addressed. */
  readonly fillers: Party[];
  placerNumber?: Identifier;
  readonly fillerNumbers: Identifier[];
  patient?: PatientState;
  /** Other identifiers that an operator has confirmed to be the patient's, for this order alone. */
  confirmedIdentifiers?: Identifier[];
  /** It was made by test traffic, and no production message finds it. */
  isTest?: true;
  specimens?: SpecimenState[];
  /** Its latest administrations, oldest first. */
  administrations?: AdministrationState[];
  /** The JSON that a change (XO) overwrote, by `Type/id`. Kept until the filler answers. */
  beforeChange?: { readonly controlId: string; readonly resources: Record<string, string> };
  /** The ids of the resources that were stored while it had no patient. */
  awaitingPatient?: string[];
  readonly responses: ResponseState[];
  readonly tests: TestState[];
  reports: ReportState[];
  /** Some of its reports are in entries of their own: see archive.ts. */
  hasArchive?: true;
  /** In order of arrival. */
  events: OrderEvent[];
  /** The ids of the documents (MDM) that refer to it. */
  documents?: string[];
  /** The types of its resources. */
  readonly types: string[];
  /**
   * Present once a FHIR client has written to it: for each of the ledger's ids whose resource the
   * client named otherwise, that resource as `Type/id`.
   */
  aliases?: Record<string, string>;
  /** Its placer is a FHIR client, to which no v2 message goes. */
  placedThroughFhir?: true;
  /** What it is about, as `Type/id`, where that is no patient: a Device, a Group or a Substance. */
  subject?: string;
  /** The ids of the requests from a FHIR client that a rule has kept from the filler. */
  withheld?: string[];
}

/** The entry of an order that was merged into another. */
export interface MergedOrder {
  readonly into: string;
}

/** The key of an order's entry. */
export function orderKey(id: string): string {
  return `o:${id}`;
}
