/** Compares two statements of one report or observation. */
import type { Clock } from './clock.js';
import type { Stage } from './facts.js';
import type { Mode } from './placement.js';
import type { Version } from './state.js';

const RANKS: Record<Stage, number> = {
  pending: 0,
  preliminary: 1,
  cancelled: 2,
  final: 3,
  corrected: 4,
  deleted: 5,
};

/** Whether a result is still to come, or still preliminary. */
export function isProvisional(stage: Stage): boolean {
  return RANKS[stage] <= RANKS.preliminary;
}

/** Whether a version replaces the stored one. The same one wins in whatever order they arrive. */
export function modeOf(version: Version, stored: Version | undefined, clock: Clock): Mode {
  if (stored === undefined) return 'replace';
  const lead =
    Number(isProvisional(stored.stage)) - Number(isProvisional(version.stage)) ||
    clock.compareArrival(version, stored) ||
    RANKS[version.stage] - RANKS[stored.stage] ||
    RANKS[version.within ?? 'pending'] - RANKS[stored.within ?? 'pending'] ||
    version.sent - stored.sent;
  return lead >= 0 ? 'replace' : 'fill';
}

/** Whether the message that gave version `a` of an observation comes after the one that gave `b`. */
export function isLaterMessage(a: Version, b: Version, clock: Clock): boolean {
  const lead =
    clock.compareVersions(a, b) ||
    RANKS[a.within ?? 'pending'] - RANKS[b.within ?? 'pending'] ||
    a.sent - b.sent;
  return lead > 0;
}
