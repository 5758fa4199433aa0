/**
 * Reports codes that differ only in that one has no code system. Many senders leave the system out,
 * as in `2160-0^Creatinine`, and a rule about that test would find no result and say nothing.
 * It changes cql-execution's classes, so it is loaded only in the engine's own thread.
 */
import cql from 'cql-execution';
import { addDoubt } from './doubts.js';
import type { Code } from './protocol.js';

interface Matcher {
  hasMatch: (this: unknown, other: unknown) => boolean;
}

/** Makes every match of a code, a concept or a value set record such a doubt. Call it once. */
export function extendCodeMatching(): void {
  for (const { prototype } of [cql.Code, cql.Concept, cql.ValueSet]) {
    const matcher = prototype as Matcher;
    const usual = matcher.hasMatch;
    matcher.hasMatch = function (other) {
      const isMatch = usual.call(this, other);
      if (!isMatch) checkSystems(codesOf(this), codesOf(other));
      return isMatch;
    };
  }
}

function codesOf(value: unknown): Code[] {
  if (Array.isArray(value)) return value.flatMap(codesOf);
  if (typeof value !== 'object' || value === null) return [];
  return 'codes' in value ? (value.codes as Code[]) : [value as Code];
}

function checkSystems(ours: readonly Code[], theirs: readonly Code[]): void {
  for (const { code, system } of theirs) {
    const twin = ours.find((each) => each.code === code && !each.system !== !system);
    if (twin === undefined) continue;
    addDoubt(
      `a code "${code}" has no system, so it is not taken for that of ${system ?? twin.system}`,
    );
  }
}
