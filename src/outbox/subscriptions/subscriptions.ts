/** The subscriptions of a running bridge: their records, their status and their queues. */
import type { NewDelivery, ResourceWrite, Store } from '../../store/store.js';
import { withoutQuery } from '../http.js';
import type { Outbox } from '../outbox.js';
import { notificationsFor, queryOf } from './notifier.js';
import { reasonToSuspend, type SubscriptionPolicy } from './policy.js';
import {
  changeRecords,
  isSubscriptionQueue,
  queueOf,
  readRecords,
  type SubscriptionRecord,
} from './record.js';
import { RestHookTransport } from './rest-hook.js';

/** What a client is told of a subscription's state. */
export interface SubscriptionStatus {
  readonly status: 'active' | 'error' | 'off';
  readonly error?: string;
}

/** How often a node looks for what other nodes have changed, and for backlogs to discard. */
const SYNC_MS = 5000;
const DISCARD_LEASE_MS = 60_000;
const GONE = 'the subscription was turned off or deleted';

/** Reads and changes the stored subscriptions, and keeps a queue in the outbox for each. */
export class Subscriptions {
  private known: { version: number; records: readonly SubscriptionRecord[] } = {
    version: 0,
    records: [],
  };
  /** The endpoint of each queue that is attached to the outbox, by the queue's name. */
  private readonly attached = new Map<string, string>();
  private timer: NodeJS.Timeout | undefined;
  private syncing: Promise<void> | undefined;
  private isClosed = false;

  /** @param outbox Absent in a command that only queues notifications for a bridge to send. */
  constructor(
    private readonly store: Store,
    /** A reload replaces it. */
    public policy: SubscriptionPolicy,
    private readonly outbox?: Outbox,
  ) {}

  /** Begins to deliver. @throws Unavailable */
  async start(): Promise<void> {
    await this.list();
    this.timer = setInterval(() => this.sync(), SYNC_MS).unref();
  }

  async close(): Promise<void> {
    this.isClosed = true;
    clearInterval(this.timer);
    await this.syncing;
  }

  /**
   * The records as they are now. They are read each time, since another node may have changed them.
   */
  async list(): Promise<readonly SubscriptionRecord[]> {
    const { version, records } = await readRecords(this.store);
    if (version > this.known.version) {
      this.known = { version, records: records() };
      this.attachQueues();
    }
    return this.known.records;
  }

  /** Replaces the records with what `change` makes of them. It may run more than once. */
  async change(change: Parameters<typeof changeRecords>[1]): Promise<void> {
    await changeRecords(this.store, change);
    await this.list();
    this.sync();
  }

  /** A subscription's status now, under today's settings. */
  statusOf(record: SubscriptionRecord): SubscriptionStatus {
    if (record.isOff || Date.now() >= (record.endsAt ?? Infinity)) return { status: 'off' };
    const unreadable = queryOf(this.store, record) ? undefined : 'its criteria are no longer valid';
    const error = reasonToSuspend(record, this.policy) ?? unreadable ?? record.error;
    return error === undefined ? { status: 'active' } : { status: 'error', error };
  }

  /**
   * The notifications to commit with some new versions. Undefined, at no cost, if none can be due.
   */
  readonly notificationsFor = (
    writes: readonly ResourceWrite[],
  ): Promise<NewDelivery[]> | undefined => {
    if (this.policy.allow.length === 0 || writes.length === 0) return undefined;
    return this.list().then((records) => {
      const due = records.filter(
        (record) => this.statusOf(record).status !== 'off' && !reasonToSuspend(record, this.policy),
      );
      return notificationsFor(this.store, due, writes);
    });
  };

  private attachQueues(): void {
    const { outbox, attached, store } = this;
    if (outbox === undefined || this.isClosed) return;
    const live = this.known.records.filter(({ isOff }) => !isOff);
    for (const name of attached.keys()) {
      if (live.some((record) => queueOf(record) === name)) continue;
      attached.delete(name);
      void outbox.detach(name);
    }
    for (const { id, channel } of live) {
      const name = queueOf({ id });
      if (attached.get(name) === channel.endpoint) continue;
      attached.set(name, channel.endpoint);
      const transport = new RestHookTransport(store, {
        current: () => this.sendable(id),
        report: (error) => this.setError(id, error),
      });
      outbox.attach(
        { name, kind: 'subscription', address: withoutQuery(channel.endpoint) },
        transport,
      );
    }
  }

  /**
   * The subscription, or why nothing may be sent for it. What was queued before its `end` is still
   * sent.
   */
  private async sendable(id: string): Promise<SubscriptionRecord | string> {
    const record = (await this.list()).find((each) => each.id === id);
    if (record === undefined || record.isOff) return GONE;
    return reasonToSuspend(record, this.policy) ?? record;
  }

  private async setError(id: string, error: string | undefined): Promise<void> {
    if (this.known.records.find((each) => each.id === id)?.error === error) return;
    await changeRecords(this.store, (records) =>
      records.map((each) => (each.id === id ? { ...each, error } : each)),
    );
    await this.list();
  }

  private sync(): void {
    if (this.isClosed || (this.known.version === 0 && this.policy.allow.length === 0)) return;
    // A store that is away is tried again at the next interval.
    this.syncing ??= this.discardBacklogs()
      .catch(() => undefined)
      .finally(() => (this.syncing = undefined));
  }

  /**
   * Dismisses what waits for subscriptions that are gone. It would keep its messages from being
   * pruned.
   */
  private async discardBacklogs(): Promise<void> {
    const queue = this.store.outbox;
    // The backlog is read first, so that a subscription made meanwhile is not taken for gone.
    const backlogs = this.known.version > 0 ? await queue.backlog() : [];
    await this.list();
    for (const { destination, waiting, dead } of backlogs) {
      if (waiting + dead === 0 || !isSubscriptionQueue(destination)) continue;
      while (!this.isClosed && !this.attached.has(destination)) {
        const [due] = await queue.claim(destination, 1, DISCARD_LEASE_MS);
        if (due !== undefined) await queue.dead(due, GONE);
        const filter = { destination, limit: 1, oldestFirst: true };
        const [first] = due ? [due] : (await queue.list({ ...filter, failing: true })).items;
        if (first === undefined || !(await queue.dismiss(first.id))) break;
      }
    }
  }
}
