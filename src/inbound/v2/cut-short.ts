import type { LoggedMessage } from '../../store/store.js';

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
