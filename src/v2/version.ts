/**
 * Compares two values of MSH-12.1: negative if `a` is the earlier. Text that is not a version
 * counts as 2.5.1.
 */
export function compareVersions(a: string, b: string): number {
  return rank(a) - rank(b);
}

/** Whether `version` is `first` or later. */
export function isAtLeast(version: string, first: string): boolean {
  return compareVersions(version, first) >= 0;
}

/** The version of a message that names none. */
export const DEFAULT_VERSION = '2.5.1';

function rank(version: string): number {
  const [, minor, patch = '0'] = /^\s*v?2\.(\d)(?:\.(\d))?/i.exec(version) ?? [];
  return minor === undefined ? rank(DEFAULT_VERSION) : Number(minor) * 10 + Number(patch);
}
