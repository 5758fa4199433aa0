/** How one responder stands on an order and its tests, from the events that concern it. */
import type { OrderStatus } from './facts.js';
import { Progress } from './progress.js';
import type { OrderEvent } from './state.js';
import { isFinished, leastAdvanced, RESTORING_CONTROLS } from './status.js';
import { sentTogether, type Test, type Tests } from './tests.js';

export interface ResponseStatus {
  readonly status: OrderStatus;
  /** Only the tests that the events name. */
  readonly tests: ReadonlyMap<Test, Progress>;
}

/** `timeline` is in order of time. */
export function responseStatusOf(timeline: readonly OrderEvent[], tests: Tests): ResponseStatus {
  const bare = new Progress();
  const named = new Map<Test, Progress>();
  /** The tests that no filler has taken up, each with the event that left it pending. */
  const waiting = new Map<Progress, OrderEvent>();
  let first: OrderEvent | undefined;
  let taken: OrderEvent | undefined;
  let declaredComplete = false;

  for (const [at, event] of timeline.entries()) {
    const test = tests.of(event);
    if (event.status === 'completed') declaredComplete ||= test === undefined;
    else if (isFinished(event.status) && event.side === 'filler') declaredComplete = false;
    if (test === undefined) {
      if (repeats(event, timeline[at - 1])) continue;
      applyToAll(event, named.size === 0 ? [bare] : [...named.values()]);
      continue;
    }
    first ??= event;
    const progress = named.get(test) ?? new Progress();
    if (!named.has(test) && sentTogether(event, first)) progress.inherit(bare);
    named.set(test, progress);
    progress.apply(event);
    if (progress.status === 'pending' && !waiting.has(progress)) waiting.set(progress, event);
    if (takesUp(event) && !(taken && sentTogether(taken, event))) {
      taken = event;
      acceptWaiting(waiting, event);
    }
  }
  const all = named.size === 0 ? [bare] : [...named.values()];
  const status = leastAdvanced(all.map((progress) => progress.status));
  // A test that was rejected or stopped does not outweigh the filler's word on the whole order.
  const outweighed = declaredComplete && (status === 'rejected' || status === 'aborted');
  return { status: outweighed ? 'completed' : status, tests: named };
}

/** Saying the same of the whole order twice changes nothing, and would cost a pass over its tests. */
function repeats(event: OrderEvent, previous: OrderEvent | undefined): boolean {
  if (previous === undefined || previous.codes !== undefined) return false;
  const { control, status, side, report } = previous;
  return (
    control === event.control &&
    status === event.status &&
    side === event.side &&
    report === event.report
  );
}

function takesUp({ control, status }: OrderEvent): boolean {
  if (RESTORING_CONTROLS.has(control) || control === 'XO') return false;
  return status === 'accepted' || status === 'completed';
}

/** A filler that accepts or reports one test has the order, though it names no other. */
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

/** The end of the whole order spares tests that had ended otherwise, unless it would miss all. */
function applyToAll(event: OrderEvent, all: readonly Progress[]): void {
  const reaches = ({ status }: Progress): boolean =>
    !isFinished(event.status) || !isFinished(status) || status === event.status;
  let reached = all.filter(reaches);
  if (reached.length === 0) {
    const overall = leastAdvanced(all.map((progress) => progress.status));
    reached = all.filter((progress) => progress.status === overall);
  }
  for (const progress of reached) progress.apply(event);
}
