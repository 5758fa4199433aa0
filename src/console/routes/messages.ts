/** The results of the routes behind the list of messages, a message's page and the workbench. */
import type { DeliveryView, OrderName, PartyName } from './common.js';
import type { Inspection } from './inspection.js';

/** A logged message, without its bytes. */
export interface MessageView extends PartyName {
  readonly id: number;
  readonly receivedAt: number;
  /** How it arrived: `mllp`, `drop`, `http` or `fhir`. */
  readonly door: string;
  /** The listener's name, or the dropped file's. */
  readonly source: string;
  readonly peer: string;
  readonly type: string;
  readonly controlId: string;
  readonly charset: string;
  readonly size: number;
  readonly outcome: string;
  readonly resolution?: string;
  /** The first of its problems. `problemCount` says how many it has. */
  readonly problems: ProblemView[];
  readonly problemCount: number;
  /** Why it cannot be retried. */
  readonly retryObjection?: string;
  /** The message that this one is a retry of. */
  readonly retryOf?: number;
}

export interface ProblemView {
  readonly place: string;
  readonly reason: string;
  /** The path of the field that it is about, such as `OBX[1]-5`. */
  readonly field?: string;
}

export interface ReplyView {
  /** MSH-9 of a v2 reply. */
  readonly type: string;
  /** MSA-1 of a v2 reply. */
  readonly code?: string;
  readonly text: string;
}

/** One version of a resource, in a few words. */
export interface VersionView {
  readonly type: string;
  readonly id: string;
  readonly version: number;
  readonly deleted?: true;
  /** The resource has a later version. */
  readonly isSuperseded?: boolean;
  readonly status?: string;
  readonly note?: string;
  /** Only of an order's response. */
  readonly orderStatus?: string;
  /** Only of an observation. */
  readonly result?: ResultView;
}

export interface ResultView {
  readonly name: string;
  readonly value: string;
  readonly range: string;
  readonly flag: string;
}

/** The versions that a message wrote. */
export interface Versions {
  readonly versions: VersionView[];
  readonly hasMoreVersions: boolean;
}

/** What a message caused: replies, versions of resources and deliveries. */
export interface MessageEffects extends Versions {
  readonly replies: ReplyView[];
  readonly deliveries: DeliveryView[];
}

export interface MessageDetail extends MessageEffects {
  readonly message: MessageView;
  readonly orders: OrderName[];
  readonly inspection: Inspection;
}

/** What the bridge would do with a pasted message. */
export interface WorkbenchResult {
  readonly outcome: string;
  readonly problems: ProblemView[];
  readonly replies: ReplyView[];
  readonly inspection: Inspection;
}
