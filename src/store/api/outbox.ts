import type { Page, Paging } from './page.js';

/** Something to send to a destination, as a commit queues it. */
export interface NewDelivery {
  readonly destination: string;
  /** It leaves only after every earlier delivery of these orders to this destination. */
  readonly orderIds: readonly string[];
  readonly controlId: string;
  readonly payload: Uint8Array;
}

/** A waiting delivery is stuck once this many attempts have failed, which takes a few minutes. */
export const STUCK_AFTER_ATTEMPTS = 10;

type DeliveryState = 'waiting' | 'delivered' | 'dead' | 'dismissed';

/** A queued delivery, and how far it has come. */
export interface Delivery extends Omit<NewDelivery, 'payload'> {
  readonly id: number;
  /** The message whose commit carried it. */
  readonly messageId: number;
  readonly state: DeliveryState;
  readonly createdAt: number;
  readonly updatedAt: number;
  /** When it can next be claimed. Absent unless it is waiting and first in line. */
  readonly dueAt?: number;
  /** How often it has been claimed, apart from claims that were put back. */
  readonly attempts: number;
  /** Why the last attempt failed, or ''. */
  readonly reason: string;
  /** It is waiting, and has failed STUCK_AFTER_ATTEMPTS times or more. */
  readonly stuck?: true;
}

/** A delivery with the bytes to send. */
export interface DeliveryWithPayload extends Delivery {
  readonly payload: Uint8Array;
}

/** Names one attempt. It is void once it is settled, or the delivery is claimed again. */
export type Claim = Pick<Delivery, 'id' | 'attempts'>;

/** Selects deliveries. All that is given must hold. */
export interface DeliveryFilter extends Paging {
  readonly destination?: string;
  readonly state?: DeliveryState;
  /** Only waiting deliveries whose last attempt failed. */
  readonly failing?: boolean;
  /** Only stuck deliveries. */
  readonly stuck?: boolean;
  readonly orderId?: string;
  readonly messageId?: number;
  /** Newest first unless set. */
  readonly oldestFirst?: boolean;
}

/** What one destination has not yet received. */
export interface Backlog {
  readonly destination: string;
  readonly waiting: number;
  readonly dead: number;
  /** How many of the waiting ones failed their last attempt, and how many are stuck. Absent if none fails. */
  readonly failing?: number;
  readonly stuck?: number;
  /** When the oldest waiting delivery was made. */
  readonly oldestAt?: number;
}

/** Leases run on the database's clock. A method that takes a void claim gives false. */
export interface Outbox {
  /**
   * Due deliveries, at most one of each order, longest due first. One whose lease lapses is due
   * again. `untried` passes over those that have had an attempt.
   */
  claim(
    destination: string,
    limit: number,
    leaseMs: number,
    only?: 'untried',
  ): Promise<DeliveryWithPayload[]>;
  renew(claim: Claim, leaseMs: number): Promise<boolean>;
  done(claim: Claim): Promise<boolean>;
  retryLater(claim: Claim, delayMs: number, reason: string): Promise<boolean>;
  /** For a delivery that could not be sent at all: it keeps its place, and no attempt is counted. */
  putBack(claim: Claim, reason: string): Promise<boolean>;
  /** Makes it a dead letter, which holds back the later deliveries of its own orders. */
  dead(claim: Claim, reason: string): Promise<boolean>;
  /** Makes a dead letter or a failing delivery due now. False if it is neither. */
  retry(id: number): Promise<boolean>;
  /** Gives up a dead letter or a failing delivery, and lets those behind it go. False if it is neither. */
  dismiss(id: number): Promise<boolean>;
  get(id: number): Promise<DeliveryWithPayload | undefined>;
  list(filter?: DeliveryFilter): Promise<Page<Delivery>>;
  /** One for each destination that has ever had a delivery. */
  backlog(): Promise<Backlog[]>;
}

/** Named pieces of work that one node does at a time, such as a dropped file. */
export interface Leases {
  /** Takes the name, or renews it. False while another owner's lease runs. */
  claim(name: string, owner: string, leaseMs: number): Promise<boolean>;
  release(name: string, owner: string): Promise<void>;
}
