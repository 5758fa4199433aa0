/** What the statuses mean for one another. */
import type { OrderStatus } from './facts.js';

export const ENDING_REQUESTS = new Set(['CA', 'DC', 'RP']);
export const ENDING_REFUSALS = new Set(['UC', 'UD', 'UM']);
/** A release, or the refusal of a hold. */
export const RELEASES = new Set(['RL', 'OR', 'OE', 'UH']);
export const RESTORING_CONTROLS = new Set([...ENDING_REFUSALS, ...RELEASES]);

const FINISHED = new Set<OrderStatus>([
  'completed',
  'cancelled',
  'aborted',
  'replaced',
  'rejected',
]);

/** Tests that were withdrawn come last: they count only when there is no other. */
const LEAST_ADVANCED_FIRST: readonly OrderStatus[] = [
  'error',
  'pending',
  'review',
  'accepted',
  'rejected',
  'aborted',
  'completed',
  'replaced',
  'cancelled',
];

const FURTHEST_FIRST: readonly OrderStatus[] = [
  'completed',
  'accepted',
  'review',
  'pending',
  'error',
  'aborted',
  'replaced',
  'cancelled',
  'rejected',
];

export function isFinished(status: OrderStatus | undefined): boolean {
  return status !== undefined && FINISHED.has(status);
}

/** The status of a whole, from those of its parts. */
export function leastAdvanced(statuses: readonly (OrderStatus | undefined)[]): OrderStatus {
  return LEAST_ADVANCED_FIRST.find((status) => statuses.includes(status)) ?? 'pending';
}

/** The status of something that several fillers were asked for: one that does it is enough. */
export function furthest(statuses: readonly (OrderStatus | undefined)[]): OrderStatus | undefined {
  return FURTHEST_FIRST.find((status) => statuses.includes(status));
}
