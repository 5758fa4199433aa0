/** Decides what the application reply says about each order of a message. */
import type { MessageFacts, OrderFacts, OrderStatus } from './facts.js';
import type { Answer, Placement } from './placement.js';
import { ENDING_REQUESTS } from './status.js';

const CHANGE_REQUESTS = new Set([...ENDING_REQUESTS, 'HD', 'RL', 'XO', 'RF']);

/** The state of the order's response before the message. */
export interface Before {
  readonly status?: OrderStatus;
  /** Whether a filler had answered. */
  readonly taken: boolean;
}

function askedIn(facts: MessageFacts, stated: OrderFacts): string {
  return facts.kind === 'order' ? (stated.groups[0]?.control ?? '') : '';
}

/** The answer for an order that was flagged and not applied. */
export function errorAnswer(facts: MessageFacts, stated: OrderFacts): Answer {
  return { status: 'error', asked: askedIn(facts, stated), first: true };
}

/** The answer for an order that was applied. */
export function answerTo(
  facts: MessageFacts,
  stated: OrderFacts,
  { side, status, first, groups }: Placement,
  before: Before,
): Answer {
  const asked = askedIn(facts, stated);
  const answer = { status, asked, first };
  if (side === 'filler' || !CHANGE_REQUESTS.has(asked)) return answer;
  const done = groups.every(({ test }) =>
    test === undefined
      ? status === 'completed' && before.status === 'completed'
      : test.status === 'completed',
  );
  if (done && ENDING_REQUESTS.has(asked)) return { ...answer, verdict: 'refused' };
  // Only the filler confirms a change to an order that it has taken.
  return before.taken ? { ...answer, verdict: 'received' } : answer;
}
