/** Works out the status of one response, and of each test in it, from the events that concern it. */
import { TestChanges } from './changes.js';
import type { OrderStatus } from './facts.js';
import { Progress } from './progress.js';
import type { OrderEvent } from './state.js';
import { isFinished, leastAdvanced, RESTORING_CONTROLS } from './status.js';
import { sentTogether, type Test, type Tests } from './tests.js';

/** The status of a response, and of each of its tests. */
export interface ResponseStatus {
  readonly status: OrderStatus;
  /** Only the tests that the events name. */
  readonly tests: ReadonlyMap<Test, Progress>;
  /** From each test that a change has put out of use to the one in its place. */
  readonly successors: ReadonlyMap<Test, Test>;
}

/** Plays the events, which are in order of time, through the state machine of each test. */
export function responseStatusOf(timeline: readonly OrderEvent[], tests: Tests): ResponseStatus {
  /** Stands for the order until one of its tests is named. */
  const bare = new Progress();
  const named = new Map<Test, Progress>();
  const all = (): Progress[] => (named.size === 0 ? [bare] : [...named.values()]);
  const changes = new TestChanges(timeline, tests, named);
  /** The tests that no filler has taken up, each with the event that left it pending. */
  const waiting = new Map<Progress, OrderEvent>();
  let first: OrderEvent | undefined;
  let taken: OrderEvent | undefined;
  let declaredComplete = false;

  for (const [at, event] of timeline.entries()) {
    const about = tests.allOf(event);
    if (event.status === 'completed') declaredComplete ||= about.length === 0;
    else if (isFinished(event.status) && event.side === 'filler') declaredComplete = false;
    if (event.control === 'UX') changes.refuse();
    else if (event.control === 'XR') changes.confirm();
    else if (event.control === 'XO') changes.passOver(event);
    if (about.length === 0) {
      if (!repeats(event, timeline[at - 1])) applyToAll(event, all());
      continue;
    }
    first ??= event;
    for (const test of about) {
      const progress = named.get(test) ?? new Progress();
      const isNew = !named.has(test);
      if (isNew && sentTogether(event, first)) progress.inherit(bare);
      if (tests.isChange(event) && (isNew ? named.size > 0 : progress.isWithdrawn)) {
        changes.bringIn(test, progress, event);
      }
      named.set(test, progress);
      progress.apply(event);
      if (progress.status === 'pending' && !waiting.has(progress)) waiting.set(progress, event);
    }
    if (takesUp(event) && !(taken && sentTogether(taken, event))) {
      taken = event;
      acceptWaiting(waiting, event);
    }
  }
  const status = leastAdvanced(all().map((progress) => progress.status));
  // A test that was rejected or stopped does not outweigh the filler's CM for the whole order.
  const outweighed = declaredComplete && (status === 'rejected' || status === 'aborted');
  return {
    status: outweighed ? 'completed' : status,
    tests: named,
    successors: changes.successors,
  };
}

/**
 * Whether an event about the whole order repeats the one before. Applying it would change nothing,
 * and cost a pass over the tests.
 */
function repeats(event: OrderEvent, previous: OrderEvent | undefined): boolean {
  if (previous === undefined || previous.codes !== undefined) return false;
  const { control, status, side, report, group } = previous;
  return (
    control === event.control &&
    status === event.status &&
    side === event.side &&
    report === event.report &&
    group === event.group
  );
}

/** Whether the event shows that a filler has taken the order on. */
function takesUp({ control, status, byAck }: OrderEvent): boolean {
  if (byAck || RESTORING_CONTROLS.has(control) || control === 'XO') return false;
  return status === 'accepted' || status === 'completed';
}

/**
 * Marks the pending tests as accepted. A filler that accepts or reports one test has received the
 * whole order.
 */
function acceptWaiting(waiting: Map<Progress, OrderEvent>, event: OrderEvent): void {
  const { sent, side } = event;
  for (const [progress, since] of waiting) {
    if (sentTogether(since, event)) continue;
    if (progress.status === 'pending') {
      progress.apply({ sent, side, control: 'OK', status: 'accepted' });
    }
    waiting.delete(progress);
  }
}

/**
 * Applies an event about the whole order. One that ends the order leaves alone the tests that have
 * already ended in another way, unless that is all of them.
 */
function applyToAll(event: OrderEvent, all: readonly Progress[]): void {
  const inUse = all.filter(({ isWithdrawn }) => !isWithdrawn);
  const reaches = ({ status }: Progress): boolean =>
    !isFinished(event.status) || !isFinished(status) || status === event.status;
  let reached = inUse.filter(reaches);
  if (reached.length === 0) {
    const overall = leastAdvanced(inUse.map((progress) => progress.status));
    reached = inUse.filter((progress) => progress.status === overall);
  }
  for (const progress of reached) progress.apply(event);
}
