/** How a large message shares the thread with other senders' messages. */
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { Pausable } from '../common/pausable.js';

/** Long enough for another message's turns of the event loop and its flush to disk. */
const PAUSE_MS = 15;
/** A bridge that is always busy must still get on with the large message. */
const MOST_PAUSES = 20;
/** While the thread is busy for a larger share of a pause, messages are taken to be queueing. */
const BUSY = 0.5;
/** After a shorter stretch of work, too few messages have queued up to wait for. */
const LONG_STRETCH_MS = 50;
/** Pausable work goes on for so long before others get a turn. */
const TURN_MS = 3;

/**
 * Waits until the messages that queued up behind a long stretch of work have been answered.
 * Otherwise they would wait for all of a large message's stages in a row.
 */
export async function letOthersCatchUp(): Promise<void> {
  for (let pauses = 0; pauses < MOST_PAUSES; pauses++) {
    const before = performance.eventLoopUtilization();
    await sleep(PAUSE_MS);
    if (performance.eventLoopUtilization(before).utilization < BUSY) return;
  }
}

/** Lets other messages run, for as long as the work since `started` (`performance.now()`) calls for. */
export function letOthersRun(started: number): Promise<void> {
  return performance.now() - started > LONG_STRETCH_MS ? letOthersCatchUp() : nextTurn();
}

/** Runs the work to its end, and lets other messages run on the way. */
export async function runWithPauses<T>(work: Pausable<T>): Promise<T> {
  for (let started = performance.now(); ;) {
    const step = work.next();
    if (step.done) return step.value;
    if (performance.now() - started < TURN_MS) continue;
    await letOthersRun(started);
    started = performance.now();
  }
}
