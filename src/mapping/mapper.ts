/** The interface through which the rest of the product uses the tables. */
import type { Pausable } from '../common/pausable.js';
import type { Problem } from '../common/problem.js';
import type { IdentifiedResource, Release } from '../fhir/resource.js';
import type { MessageFacts, MessageKind, OrderStatus, ResultsMode, Side } from '../ledger/facts.js';
import type { ReportChange } from '../ledger/decision.js';
import type { DocumentLinks } from '../ledger/documents.js';
import type { Profiles } from './profiles.js';
import type { ResourceLookup } from './from-v2/revise-report.js';
import type { Answer, Draft, Placement } from '../ledger/placement.js';
import type { Message } from '../v2/message.js';
import type { Group } from '../v2/groups.js';
import type { LocalCode } from './local-codes.js';
import type { Roles } from './roles.js';

/** What the table `messages` says of one MSH-9. */
export interface MessageType {
  readonly kind: MessageKind;
  readonly family: string;
  /** The family's own reply, such as ORL^O22; absent where ACK is the reply. */
  readonly reply?: {
    readonly type: string;
    readonly event: string;
    readonly structure: string;
    /** What it holds for each order: at each place, the first of these that the request has. */
    readonly body: readonly { readonly ids: readonly string[]; readonly optional: boolean }[];
  };
}

/** The ids of the resources that another is tied to. */
export interface Relatives {
  /** Of an order: its parent, and the order that it replaces. */
  readonly parent?: string;
  readonly replaces?: string;
  /** Of a patient or a visit: the one that it was merged into, and one that was merged into it. */
  readonly survivor?: string;
  readonly absorbed?: string;
}

/** A sender's settings that change how its messages are read. */
export interface ReadOptions {
  /** Reads ADT, which otherwise counts as not about orders. */
  readonly adt?: boolean;
  /** Reads the message as this type, whatever its MSH-9 says. */
  readonly type?: MessageType;
  /** An IANA zone for times with no offset. */
  readonly timezone?: string;
  readonly side?: Side;
  /** Whether MDM is read. If not, it is a message that is not about orders. */
  readonly mdm?: boolean;
  /** What the sender means by leaving an observation out of a report. The default is `auto`. */
  readonly results?: ResultsMode;
  /** The assigning authority (a name, OID or URI) of identifiers that name none. */
  readonly authority?: string;
}

/** A message that has been read: its facts, and the means to make its resources and its reply. */
export interface Reading {
  readonly type: MessageType;
  readonly facts: MessageFacts;
  /** Grows as `drafts` runs. */
  readonly warnings: readonly Problem[];
  /** False when the sender asks for MSA alone (ORC-6 = N). */
  readonly wantsOrders: boolean;
  /**
   * The resources, each once, for the orders that have a placement (one entry for each of
   * `facts.orders`). Lazy, so that a caller can let others run during a large message.
   * May be called again with other placements.
   */
  drafts(placements: readonly (Placement | undefined)[]): Iterable<Draft>;
  /** The segments of each group of one of `facts.orders`. */
  groupsOf(order: number): Group[];
  /** Of an ADT message: the patient of one of `facts.adtEvents`, its visit, and what they link to. */
  adtDrafts?(index: number, patientId: string): Draft[];
  /** The segments that follow MSA and ERR in the family's reply, in the request's delimiters. */
  replyBody(orders: readonly AnsweredOrder[]): string[];
}

/** What a reply says of one order. */
export interface AnsweredOrder {
  /** Its index in `facts.orders`. */
  readonly index: number;
  readonly answer: Answer;
  /** The order's response as stored; absent for an order that was not applied. */
  readonly response?: IdentifiedResource;
}

/** Converts messages to the resources of one release. */
export interface Mapper {
  readonly release: Release;
  /** Finds resource types and elements by the part that they play. */
  readonly roles: Roles;
  /** The rows of the table `local-codes`. */
  readonly localCodes: readonly LocalCode[];
  /** What in the site's own tables is unlikely to mean what it says. */
  readonly warnings: readonly Problem[];
  /** The URI of a coding system that is given by its v2 name, or already by its URI. */
  systemUri(system: string): string | undefined;
  /**
   * These tables with a sender's own folders laid over them. The folders are read at the first call
   * with that very list, so new settings read them anew.
   * @throws BridgeError naming the file and line of a fault in a table.
   */
  forSender(folders: readonly string[] | undefined): Mapper;
  /** What MSH-9 says the message is; undefined when it is not about orders. */
  typeOf(message: Message): MessageType | undefined;
  /** @throws BridgeError 200 for a message that is not about orders, 100 for one with no order. */
  read(message: Message, options?: ReadOptions): Reading;
  /** As `read`, for a caller that lets other work run while a long message is read. */
  readPausably(message: Message, options?: ReadOptions): Pausable<Reading>;
  /** A copy of a response or a request, with every element that tells its status set anew. */
  restate(
    resource: IdentifiedResource,
    status: OrderStatus,
    underWay?: boolean,
  ): IdentifiedResource;
  /** A copy of a resource with the links to these others that its table makes. */
  withRelatives(resource: IdentifiedResource, ids: Relatives): IdentifiedResource;
  /** The new versions of a stored report and its observations, after a change by the ledger. */
  reviseReport(change: ReportChange, find: ResourceLookup): Iterable<IdentifiedResource>;
  /** A copy of a stored document, with the status or the parent that the ledger has given it. */
  reviseDocument(document: IdentifiedResource, links: DocumentLinks): IdentifiedResource;
  /** The profiles that resources may claim, if the tables list any. */
  readonly profiles: Profiles | undefined;
  /** A copy of a resource that names this patient wherever its table links to one and it has none. */
  withPatient(resource: IdentifiedResource, patientId: string): IdentifiedResource;
}
