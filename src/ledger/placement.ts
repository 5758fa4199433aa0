/** The types that pass between the ledger and the tables: placements one way, and drafts the other. */
import type { Location } from '../common/problem.js';
import type { IdentifiedResource } from '../fhir/resource.js';
import type { DocumentPlacement } from './documents.js';
import type { AdministrationFacts, OrderStatus, Side } from './facts.js';
import type { Specimens } from './specimens.js';

/** `replace`: what the message states overwrites. `fill`: it only adds what is missing. */
export type Mode = 'replace' | 'fill';

/** The id that a resource is stored under, and how the message may change it. */
export interface Target {
  readonly id: string;
  readonly mode: Mode;
}

/** Where a request is stored, and its status once the message is applied. */
export interface TestPlacement extends Target {
  readonly status: OrderStatus;
  /** Set on the second and later steps of a test. */
  readonly isLaterStep?: true;
  /** Set where `mode` is `fill` only because a newer message has described the test. */
  readonly isLate?: true;
  /** Set on a dispense or an administration whose prescription was changed. It may quote the old one. */
  readonly followsChange?: true;
}

/** Where an observation is stored. */
export interface ObservationPlacement extends Target {
  /** Of a susceptibility: the id of the organism's observation. */
  organismId?: string;
}

/** Where a report and its observations are stored. */
export interface ReportPlacement extends Target {
  /** One for each of the report's `ObservationFacts`. */
  readonly observations: readonly ObservationPlacement[];
}

/** Where the resources of one order group are stored. */
export interface GroupPlacement {
  /**
   * The request that this group is about. Several groups may name one; the first describes it.
   * Absent for an ORC with no detail when the order's tests are already known.
   */
  readonly test?: TestPlacement;
  readonly report?: ReportPlacement;
}

/** The ledger's decision about one order of a message: the ids, modes and statuses of its resources. */
export interface Placement {
  /** The sender's side. */
  readonly side: Side;
  /** Its id has 20 characters, and starts the ids of all that belongs to the order. */
  readonly order: Target;
  readonly response: Target;
  /** The response's status once this message is applied. */
  readonly status: OrderStatus;
  /** Set while the status is `accepted` and the work has begun. */
  readonly underWay?: true;
  /** Whether the response had another status before, or none. */
  readonly first: boolean;
  /** The order's patient, even where this message names none. */
  readonly patient?: Target;
  /** Set where the message's PID is not to be written: an operator has said whom it means. */
  readonly ignoresPid?: true;
  /** Gives each specimen the id that it is stored under. */
  readonly specimens?: Specimens;
  /** The id of the parent order, if that order exists. */
  readonly parentId?: string;
  /** The id of the order that this one replaces, if that order exists. */
  readonly replacesId?: string;
  /** The placer's facility, which scopes local names such as a doctor's or a visit's number. */
  readonly scope: string;
  /** One for each of the order's `GroupFacts`. */
  readonly groups: readonly GroupPlacement[];
  /** Set on the placement of an MDM's document, which comes after those of its orders. */
  readonly document?: DocumentPlacement;
}

/** A resource as one message states it, before it is merged with its stored version. */
export interface Draft {
  readonly resource: IdentifiedResource;
  readonly mode: Mode;
  /** The index of the first order in the message that needs it. */
  readonly order: number;
  /** Dotted paths of the elements that the message clears with `""`. */
  readonly cleared: readonly string[];
  /** Set on a resource that orders of any patient refer to, such as a doctor. */
  readonly isShared?: boolean;
  /** The segment that it was made from. Given only where `mode` is `fill`. */
  readonly source?: Location;
  /** Given only where it was made from an RXA. */
  readonly administration?: AdministrationFacts;
  /** The merging rules of the table that made it; one object for all its drafts. */
  readonly rules: MergeRules;
}

/** How the elements of one table's resources are merged with their stored versions. */
export interface MergeRules {
  /** Lists that grow over messages, such as `fulfillment`. */
  readonly grow: readonly string[];
  /** Those of `grow` that gain an item with each result of an order. They keep only the first and latest. */
  readonly bounded?: readonly string[];
  /** Elements that keep their first value, such as the date of an order. */
  readonly keep: readonly string[];
  /** Elements that hold only for the value they came with, such as a flag: never filled late. */
  readonly tied?: readonly string[];
  /** Elements that only group others, such as `collection`: merged child by child. */
  readonly nested: readonly string[];
  /** The forms of each choice (`valueQuantity`, `valueString`, …): a new one removes the others. */
  readonly choices: readonly (readonly string[])[];
}

/** How a reply answers one order: all that the status table needs to be read backwards. */
export interface Answer {
  readonly status: OrderStatus;
  /** The ORC-1 that is being answered; '' for a notice that nobody asked for. */
  readonly asked: string;
  /** The status is reported for the first time, which makes the reply OK rather than SC. */
  readonly first: boolean;
  /** `received`: only the filler can confirm the request (RR). `refused`: it cannot be met (UC). */
  readonly verdict?: 'received' | 'refused';
}
