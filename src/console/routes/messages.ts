/** The results of the routes behind the list of messages, a message's page and the workbench. */
import type { DeliveryView, OrderLinks, OrderName, PartyName, Shortened } from './common.js';
import type { Inspection } from './inspection.js';
import type { Detail, ResultView, VersionName } from './records.js';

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
  /** Such as `other-patient`, where a screen has more to offer for it. */
  readonly kind?: string;
}

export interface ReplyView {
  /** MSH-9 of a v2 reply. */
  readonly type: string;
  /** MSA-1 of a v2 reply. */
  readonly code?: string;
  readonly text: string;
}

/** One version of a resource, in a few words. */
export interface VersionView extends VersionName {
  readonly deleted?: true;
  readonly isReport?: boolean;
  /** The observation has a later version. */
  readonly isSuperseded?: boolean;
  readonly status?: string;
  readonly note?: string;
  /** Only of an order's response. */
  readonly orderStatus?: string;
  /** Only of an observation. */
  readonly result?: ResultView;
}

/** What a decision support rule said of an order. */
export interface VerdictView {
  readonly orderId?: string;
  readonly module: string;
  /** `review` or `rejected`. */
  readonly status: string;
  readonly description: string;
  /** It was logged and not applied. */
  readonly isShadow: boolean;
  /** The values that it rested on. */
  readonly values: Detail[];
}

export interface ScreenedMessage extends MessageView {
  readonly verdicts: Shortened<VerdictView>;
}

/** The versions that a message wrote. */
export interface Versions {
  readonly versions: VersionView[];
  readonly hasMoreVersions: boolean;
}

/** What a message caused: replies, versions of resources, deliveries and the verdicts of rules. */
export interface MessageEffects extends Versions {
  readonly replies: ReplyView[];
  readonly deliveries: DeliveryView[];
  readonly hasMoreDeliveries: boolean;
  readonly verdicts: VerdictView[];
}

export interface MessageDetail extends MessageEffects, OrderLinks {
  readonly message: MessageView;
  readonly inspection: Inspection;
  /** Empty unless the message names an order and another patient. */
  readonly patientComparisons: PatientComparison[];
}

/** The patient of an order beside the patient that a message names for that order. */
export interface PatientComparison {
  readonly order: OrderName;
  readonly rows: { label: string; inOrder: string[]; inMessage: string[] }[];
}

/** The open messages that mention a number or a name. */
export interface Mentions {
  readonly items: MessageView[];
  /** Some open messages were not searched, or some matches are not listed. */
  readonly isPartial: boolean;
}

/** What the bridge would do with a pasted message. */
export interface WorkbenchResult {
  readonly outcome: string;
  readonly problems: ProblemView[];
  readonly replies: ReplyView[];
  readonly inspection: Inspection;
}
