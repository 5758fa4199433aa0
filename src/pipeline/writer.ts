import { setTimeout as sleep } from 'node:timers/promises';
import { Unavailable } from '../store/errors.js';
import type { Commit, NewDelivery, ResourceWrite, Revision, Store } from '../store/store.js';
import { KeyedQueue, type Precedence, type QueueTicket } from './keyed-queue.js';

/**
 * Attempts before a writer queues behind others. A single conflict, as when two messages create one
 * Practitioner, seldom recurs.
 */
const FREE_ATTEMPTS = 2;
const MOST_ATTEMPTS = 40;

/** The result of one attempt to work out a change from the store's present state. */
export interface PreparedChange {
  /** Absent when there turns out to be nothing to write. */
  readonly commit?: Commit | Revision;
}

/** Gives the notifications that some new versions are due, or undefined if there can be none. */
export type Notifier = (writes: readonly ResourceWrite[]) => Promise<NewDelivery[]> | undefined;

export interface Written<P> {
  readonly plan: P;
  readonly messageId?: number;
}

/** Commits changes without locks, and keeps related ones in order. All doors share one writer. */
export class Writer {
  private readonly orders = new KeyedQueue();
  private readonly contended = new KeyedQueue();

  constructor(
    private readonly store: Store,
    private readonly queued: (destination: string) => void = () => undefined,
    private readonly notifier?: Notifier,
  ) {}

  /**
   * Runs `prepare` once the earlier calls that it must follow have ended, and commits its plan.
   * After a conflict `prepare` runs again, so it must read afresh and change nothing.
   * @throws Unavailable when the store cannot take it now.
   */
  async write<P extends PreparedChange>(
    precedence: Precedence,
    prepare: (isFirstAttempt: boolean) => Promise<P>,
  ): Promise<Written<P>> {
    const ticket = this.orders.take(precedence);
    let queuing: QueueTicket | undefined;
    let putOff: Unavailable | undefined;
    try {
      // An earlier message about this order was refused for now. Refuse this one too, or it would
      // be applied out of order.
      const earlierDeferral =
        ticket.ready && (await ticket.ready).find((error) => error !== undefined);
      if (earlierDeferral) throw earlierDeferral;
      for (let attempt = 1; attempt <= MOST_ATTEMPTS; attempt++) {
        const plan = await prepare(attempt === 1);
        if (plan.commit === undefined) return { plan };
        const notifications = this.notifier?.(plan.commit.resources);
        const commit = notifications
          ? {
              ...plan.commit,
              deliveries: [...(plan.commit.deliveries ?? []), ...(await notifications)],
            }
          : plan.commit;
        const wouldOvertake = queuing === undefined && this.isContended(commit);
        const messageId = wouldOvertake ? 'conflict' : await this.store.commit(commit);
        if (messageId !== 'conflict') {
          for (const { destination } of commit.deliveries ?? []) this.queued(destination);
          return { plan, messageId };
        }
        if (queuing !== undefined) {
          // The conflict is with another node. A random pause keeps the two from colliding again.
          await sleep(Math.random() * attempt * 2);
        } else if (wouldOvertake || attempt >= FREE_ATTEMPTS) {
          // Messages that keep changing one thing, such as a patient, queue so that none starves.
          queuing = this.contended.take({ keys: keysOf(commit) });
          await queuing.ready;
        }
      }
      throw new Unavailable(206, 'other messages kept changing the same records');
    } catch (error) {
      if (error instanceof Unavailable) putOff = error;
      throw error;
    } finally {
      queuing?.leave();
      ticket.leave(putOff);
    }
  }

  private isContended(commit: Commit | Revision): boolean {
    return !this.contended.idle && keysOf(commit).some((key) => this.contended.isTaken(key));
  }
}

function keysOf({ entries, resources }: Commit | Revision): string[] {
  return [...entries.map(({ key }) => key), ...resources.map(({ type, id }) => `${type}/${id}`)];
}
