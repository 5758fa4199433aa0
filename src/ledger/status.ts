/** Groups of order control codes (HL7 table 0119), and how statuses add up. */
import type { OrderStatus } from './facts.js';

/** Cancel, discontinue and replace, and the filler's refusal of each. */
export const ENDING_REQUESTS = new Set(['CA', 'DC', 'RP']);
export const ENDING_REFUSALS = new Set(['UC', 'UD', 'UM']);
/** A cancellation: asked for, confirmed or announced. */
export const CANCELLATIONS = new Set(['CA', 'CR', 'OC']);
/** A release, or the refusal of a hold. */
export const RELEASES = new Set(['RL', 'OR', 'OE', 'UH']);
/** The codes that put a test back in an earlier status. */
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

/** Whether a status is one in which no more work is expected. */
export function isFinished(status: OrderStatus | undefined): boolean {
  return status !== undefined && FINISHED.has(status);
}

/** The status of an order, from those of its tests. */
export function leastAdvanced(statuses: readonly (OrderStatus | undefined)[]): OrderStatus {
  return LEAST_ADVANCED_FIRST.find((status) => statuses.includes(status)) ?? 'pending';
}

/** The status of a test that several fillers were asked for. One filler that does it is enough. */
export function furthest(statuses: readonly (OrderStatus | undefined)[]): OrderStatus | undefined {
  return FURTHEST_FIRST.find((status) => statuses.includes(status));
}
