/** What forwarding remembers about an order, in an entry of its own. Most orders need none. */
import type { OrderStatus } from '../../ledger/facts.js';
import { isFinished } from '../../ledger/status.js';
import { summarizeOrder, type OrderStateSummary } from '../../ledger/summary.js';
import type { Entry, NewDelivery } from '../../store/store.js';

/** A message, or part of one, that waits for a rule's hold to be released. */
export interface HeldMessage {
  /** The tests that it is about. */
  readonly testIds: readonly string[];
  readonly destinations: readonly string[];
  readonly controlId: string;
  /** In base64. */
  readonly bytes: string;
}

interface ForwardingState {
  /** Where the placer's first message went, if routes have conditions. */
  sentTo?: readonly string[];
  /** The tests that a rule held or rejected, and that the filler has not heard of. */
  withheld: readonly string[];
  held: readonly HeldMessage[];
}

/** What becomes of an order group, or of a held message. */
export type Disposition = 'send' | 'hold' | 'drop';

/** The key of the store's entry that holds an order's record. */
export const recordKey = (orderId: string): string => `forwarding:${orderId}`;

/** The order in a ledger entry. Undefined if there is no entry, or the order was merged away. */
export function orderIn(value: string | undefined): OrderStateSummary | undefined {
  const order = value === undefined ? undefined : summarizeOrder(value);
  return order === undefined || 'into' in order ? undefined : order;
}

/** One order's record, while a message or a write changes it. */
export class OrderRecord {
  private readonly state: ForwardingState;
  private readonly before: string;

  constructor(
    /** The order as the message or write leaves it. */
    readonly order: OrderStateSummary,
    private readonly entry: Entry | undefined,
    /** The order before the message or write. Given only with an `entry`. */
    private readonly earlier: OrderStateSummary | undefined,
  ) {
    this.state = entry ? (JSON.parse(entry.value) as ForwardingState) : { withheld: [], held: [] };
    this.before = JSON.stringify(this.state);
  }

  get sentTo(): readonly string[] | undefined {
    return this.state.sentTo;
  }

  /** Notes where the order first went. Later calls change nothing. */
  noteSentTo(destinations: readonly string[]): void {
    if (destinations.length > 0) this.state.sentTo ??= destinations;
  }

  /** Notes that a rule has held or rejected a test. */
  withhold(testId: string): void {
    if (!this.state.withheld.includes(testId)) {
      this.state.withheld = [...this.state.withheld, testId];
    }
  }

  hold(message: HeldMessage): void {
    this.state.held = [...this.state.held, message];
  }

  /** What becomes of a message about these tests. It goes if the filler may know any of them. */
  dispositionOf(testIds: readonly string[]): Disposition {
    const { withheld } = this.state;
    if (testIds.length === 0 || !testIds.every((id) => withheld.includes(id))) return 'send';
    const statuses = testIds.map((id) => statusIn(this.order, id));
    if (statuses.includes('review')) return 'hold';
    return statuses.every(isFinished) ? 'drop' : 'send';
  }

  /**
   * Whether a change (XO) to these tests would be the first that the filler hears of them and of
   * their order: a rule stopped every earlier test, and no held message will introduce these.
   */
  isUnknownToFiller(testIds: readonly string[]): boolean {
    const { state } = this;
    const earlierTestIds = this.earlier?.testIds ?? [];
    return (
      earlierTestIds.length > 0 &&
      earlierTestIds.every((id) => state.withheld.includes(id)) &&
      !state.held.some((held) => held.testIds.some((id) => testIds.includes(id)))
    );
  }

  /** Whether a change (XO) has just put this test in the place of one that a rule holds. */
  inheritsHold(testId: string): boolean {
    const { earlier, order } = this;
    if (earlier === undefined) return false;
    const isJustReplaced = (id: string): boolean =>
      statusIn(earlier, id) === 'review' && statusIn(order, id) === 'replaced';
    const isBroughtIn = !earlier.testIds.includes(testId) || isFinished(statusIn(earlier, testId));
    return (
      isBroughtIn &&
      statusIn(order, testId) === 'review' &&
      this.state.withheld.some(isJustReplaced)
    );
  }

  /** Ends the holds that are over. Returns the deliveries of the messages that may now go. */
  release(): NewDelivery[] {
    const { state } = this;
    const having = (disposition: Disposition): HeldMessage[] =>
      state.held.filter(({ testIds }) => this.dispositionOf(testIds) === disposition);
    const released = having('send');
    state.held = having('hold');
    // A filler that has completed a test has heard of it some other way.
    state.withheld = state.withheld.filter(
      (id) => this.dispositionOf([id]) !== 'send' && statusIn(this.order, id) !== 'completed',
    );
    return released.flatMap(({ destinations, controlId, bytes }) => {
      const payload = Buffer.from(bytes, 'base64');
      const orderIds = [this.order.id];
      return destinations.map((destination) => ({ destination, orderIds, controlId, payload }));
    });
  }

  /** The entry to commit, if the record has changed. */
  changes(): Entry[] {
    const value = JSON.stringify(this.state);
    const version = (this.entry?.version ?? 0) + 1;
    return value === this.before ? [] : [{ key: recordKey(this.order.id), version, value }];
  }
}

function statusIn({ tests, status }: OrderStateSummary, testId: string): OrderStatus {
  return tests.find(({ id }) => id === testId)?.status ?? status;
}
