import type { OrderStatus } from '../../ledger/facts.js';
import type { Page, Paging, Period } from './page.js';

/** An order as a line in a list. What is not known is ''. */
export interface OrderSummary {
  readonly id: string;
  readonly placerNumber: string;
  readonly fillerNumber: string;
  /** Any further numbers that the order is found by, such as a second filler's. */
  readonly otherNumbers?: readonly string[];
  readonly patientId: string;
  readonly patientIdentifier: string;
  readonly patientName: string;
  readonly tests: readonly string[];
  readonly status: OrderStatus;
  readonly orderedAt: number;
  /** A filler has answered, or no answer is awaited any more. */
  readonly answered: boolean;
  /** The order was merged into another: its summary is removed. */
  readonly removed?: boolean;
}

/** The period is of `orderedAt`. Unanswered for too long: `{ answered: false, before }`. */
export interface OrderFilter extends Paging, Period {
  /** Any of the order's numbers, whole, in any case. */
  readonly number?: string;
  /**
   * A Patient's id or identifier, whole, or the starts of the words of a name. Case, accents and
   * apostrophes do not count, and earlier names and identifiers are found too.
   */
  readonly patient?: string;
  /** As `number` or as `patient`, or the order's id: for a single search box. */
  readonly text?: string;
  /** The ids of further patients that count as matches of `patient` or `text`. */
  readonly orPatientIds?: readonly string[];
  readonly status?: OrderStatus;
  readonly answered?: boolean;
  /** Newest first unless set. */
  readonly oldestFirst?: boolean;
}

/** The summaries of all orders. Commits write them. */
export interface OrderIndex {
  /** The summaries that exist, by order id. */
  get(ids: readonly string[]): Promise<Map<string, OrderSummary>>;
  list(filter?: OrderFilter): Promise<Page<OrderSummary>>;
  count(filter?: OrderFilter): Promise<number>;
}
