/**
 * Queues what is already stored for a destination that was added later. It only queues: a running
 * bridge delivers. The queue is kept short, so that live traffic never waits long behind it.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { BridgeError } from '../../common/problem.js';
import type { Period, Store } from '../../store/store.js';
import type { Destination } from '../destination.js';
import type { Routes } from '../routes.js';
import type { Batch } from './batch.js';
import { nextMessages } from './messages.js';
import { nextResources } from './resources.js';

/** No more is queued while this many deliveries wait for their first attempt. */
const WINDOW = 25;
const POLL_MS = 50;
/** It stops once this many deliveries have gone wrong, if they are most of those that it queued. */
const TOO_MANY_FAILURES = 50;

/** How far a backfill has come. It is committed with each batch, so none is lost or repeated. */
export interface Checkpoint extends Period {
  /** The newest logged message when it began. What came later is live traffic. */
  readonly lastMessageId: number;
  /** Where the next batch starts. Absent at the start. */
  readonly cursor?: string;
  readonly queued: number;
  readonly leftOut: number;
  /** The share that is done, from 0 to 1. */
  readonly share: number;
  readonly finished?: true;
}

/** What to backfill, and to which destination. */
export interface BackfillOptions {
  readonly store: Store;
  readonly destination: Destination;
  readonly routes: Routes;
  readonly period: Period;
  /** Starts from the beginning, though a backfill of this period has begun or finished. */
  readonly restart?: boolean;
  readonly signal?: AbortSignal;
  /** Called after each batch, and again and again while it waits for the queue to shorten. */
  readonly progress?: (checkpoint: Checkpoint, isWaiting: boolean) => void;
}

/**
 * Runs until all is queued and has had an attempt, or until the signal. Returns the checkpoints at
 * its start and at its end.
 * @throws BridgeError if the destination takes next to nothing.
 */
export async function backfill(
  options: BackfillOptions,
): Promise<{ from: Checkpoint; to: Checkpoint }> {
  const { store, destination, signal, progress } = options;
  const key = `backfill:${destination.name}`;
  const entry = (await store.entries([key])).get(key);
  const from = await startOf(options, entry && (JSON.parse(entry.value) as Checkpoint));
  const failuresBefore = await countFailures(options);
  const nextBatch = destination.kind === 'fhir' ? nextResources : nextMessages;
  let [checkpoint, version] = [from, entry?.version ?? 0];

  while (!signal?.aborted && !from.finished) {
    if ((await countUntried(options)) >= (checkpoint.finished ? 1 : WINDOW)) {
      progress?.(checkpoint, true);
      await sleep(POLL_MS);
      continue;
    }
    if (checkpoint.finished) break;
    const failures = (await countFailures(options)) - failuresBefore;
    if (failures >= TOO_MANY_FAILURES && 2 * failures > checkpoint.queued - from.queued) {
      const remedy =
        'see "orderbridge dead-letters list", mend the cause, and run this again to go on';
      throw new BridgeError(
        207,
        `${destination.name} has not taken ${failures} deliveries; ${remedy}`,
      );
    }
    const batch = await nextBatch(options, checkpoint);
    const next = after(checkpoint, batch);
    const newEntry = { key, version: version + 1, value: JSON.stringify(next) };
    const { messageId, deliveries, guards = [] } = batch;
    const changes = { entries: [newEntry, ...guards], resources: [], deliveries };
    if ((await store.commit(messageId ? { ...changes, messageId } : changes)) === 'conflict') {
      const current = (await store.entries([key])).get(key)?.version ?? 0;
      if (current === version) continue;
      throw new BridgeError(207, `another backfill to ${destination.name} is running`);
    }
    [checkpoint, version] = [next, newEntry.version];
    progress?.(checkpoint, false);
  }
  return { from, to: checkpoint };
}

async function startOf(
  { store, period, restart }: BackfillOptions,
  saved: Checkpoint | undefined,
): Promise<Checkpoint> {
  if (saved && !restart && saved.since === period.since && saved.before === period.before) {
    return saved;
  }
  const { lastId } = await store.log.bounds();
  return { ...period, lastMessageId: lastId, queued: 0, leftOut: 0, share: 0 };
}

function after(
  checkpoint: Checkpoint,
  { deliveries, leftOut = 0, next, share }: Batch,
): Checkpoint {
  return {
    ...checkpoint,
    cursor: next,
    queued: checkpoint.queued + deliveries.length,
    leftOut: checkpoint.leftOut + leftOut,
    ...(next === undefined
      ? { share: 1, finished: true }
      : { share: Math.max(checkpoint.share, share) }),
  };
}

/**
 * How many of the newest deliveries are due for their first attempt. Those behind a dead letter are
 * not due, and may wait for ever.
 */
async function countUntried({ store, destination }: BackfillOptions): Promise<number> {
  const filter = { destination: destination.name, state: 'waiting', limit: 8 * WINDOW } as const;
  const { items } = await store.outbox.list(filter);
  return items.filter(({ dueAt, attempts }) => dueAt !== undefined && attempts === 0).length;
}

async function countFailures({ store, destination }: BackfillOptions): Promise<number> {
  const backlog = (await store.outbox.backlog()).find(
    (each) => each.destination === destination.name,
  );
  return (backlog?.dead ?? 0) + (backlog?.failing ?? 0);
}
