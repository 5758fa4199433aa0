/** Tells a refused message that is whole in the log from one of which the log has only the start. */
import type { Problem } from '../../common/problem.js';
import type { Origin } from '../../pipeline/receipt.js';
import type { LoggedMessage } from '../../store/store.js';

/** A refusal as it is logged. Only a door cuts a message short, so one over a later limit is whole. */
export function refusalAsLogged(refusal: Problem, origin: Origin): Problem {
  const isWhole = refusal.code === 104 && origin.refusal === undefined;
  return isWhole ? { ...refusal, kind: 'over-limit' } : refusal;
}

/**
 * Whether the log may hold only the start of a refused message. Such a message must never be taken
 * in again: the start of a report reads as a whole report with fewer results.
 */
export function mayBeCutShort({
  door,
  problems: [refusal],
}: Pick<LoggedMessage, 'door' | 'problems'>): boolean {
  if (refusal?.code === 104) return refusal.kind !== 'over-limit';
  // An MLLP frame that broke off is refused with 207, at no place in it.
  return door === 'mllp' && refusal?.code === 207 && refusal.location.segment === undefined;
}
