/** The result of the overview's route. It holds no patient data, so polling it is not audited. */
import type { AttentionCounts } from './attention.js';
import type { PartyName } from './common.js';

export interface Overview {
  readonly now: number;
  /** Why the store cannot be written. */
  readonly storeFault?: string;
  readonly traffic: Traffic;
  readonly listeners: ListenerState[];
  readonly folders: FolderState[];
  readonly destinations: DestinationView[];
  readonly attention: AttentionCounts;
  /** How many orders have waited too long for a filler's answer. */
  readonly unanswered: number;
  /** The ids of the newest of those orders. */
  readonly overdueIds: string[];
  readonly senders: (SenderView & { readonly isQuiet: boolean })[];
  /** How many senders were left off the list. */
  readonly otherSenders: number;
  /** This node's latest reloads, newest first. */
  readonly reloads: readonly ReloadView[];
}

export interface ReloadView {
  readonly at: number;
  /** Why it failed, which left the earlier settings running. */
  readonly fault?: string;
}

/** Arrivals over time, in buckets of equal length. */
export interface Traffic {
  readonly bucketMinutes: number;
  readonly buckets: TrafficBucket[];
}

export interface TrafficBucket {
  readonly at: number;
  /** The number of messages with each outcome. */
  readonly counts: Record<string, number>;
}

export interface ListenerState {
  readonly name: string;
  readonly address: string;
  readonly listening: boolean;
  readonly connections: number;
}

export interface FolderState {
  readonly folder: string;
  readonly waiting: number;
  readonly trouble?: string;
}

export interface DestinationView {
  readonly name: string;
  readonly address?: string;
  /** `not configured` if it still has deliveries and the settings no longer name it. */
  readonly state: string;
  /** Why it is down or failing, and since when. */
  readonly cause?: string;
  readonly downSince?: number;
  readonly lastDeliveredAt?: number;
  readonly backlog: number;
  /** When the oldest delivery of the backlog was queued. */
  readonly oldestAt?: number;
  readonly deadLetters: number;
  /** How many of the backlog failed their last attempt, and how many of those are stuck. */
  readonly failing?: number;
  readonly stuck?: number;
}

export interface SenderView extends PartyName {
  readonly messages: number;
  readonly lastReceivedAt: number;
}
