/** Reports the values that a message states and the store does not take, because it has others. */
import type { Problem } from '../common/problem.js';
import type { IdentifiedResource, Value } from '../fhir/resource.js';
import { isElement, listOf } from '../fhir/values.js';
import type { LedgerDecision } from '../ledger/decision.js';
import type { Draft } from '../ledger/placement.js';
import type { Row } from '../mapping/plan.js';
import type { Roles } from '../mapping/roles.js';
import { contradicts, inWords } from './value-comparison.js';

const NEWER = 'which is newer or final';
/** The roles in roles.yaml whose elements are compared, and why the stored value stands. */
const CHECKS = [
  { role: 'lateFlagged', list: 'alerts', why: NEWER },
  { role: 'lateWarned', list: 'warnings', why: NEWER },
  { role: 'demographics', list: 'warnings', why: 'which is newer or comes from ADT or the placer' },
] as const;

/** Compares each draft that only fills with the resource as it stands afterwards. */
export class LateValues {
  /** The first problem with each element, and how many more there are like it. */
  private readonly found = new Map<
    string,
    { problem: Problem; list: 'alerts' | 'warnings'; more: number }
  >();
  /** Requests that the message only refers to, as a result does. It does not describe them. */
  private referred?: Set<string>;

  constructor(
    private readonly decision: LedgerDecision,
    private readonly roles: Roles,
  ) {}

  /** `id` is the ledger's for the draft. */
  compare(
    id: string,
    { resource: stated, order, source = {} }: Draft,
    merged: IdentifiedResource,
  ): void {
    if (this.isOnlyReferredTo(id)) return;
    for (const { role, list, why } of CHECKS) {
      for (const [row] of this.roles.paths(stated.resourceType, role)) {
        const [ours, theirs] = [valueOf(row, stated), valueOf(row, merged)];
        if (ours === undefined) continue;
        const stored = theirs ?? this.rivalOf(role, merged);
        if (theirs !== undefined && !contradicts(ours, theirs)) continue;
        const element = `${stated.resourceType}.${nameOf(row)}`;
        const known = this.found.get(element);
        if (known !== undefined) known.more++;
        else {
          const reason = `${inWords(ours)} differs from the stored ${stored === undefined ? 'resource' : inWords(stored)}, ${why}; left out`;
          const orderId = this.decision.placements[order]?.order.id;
          const location = { ...source, element };
          const problem: Problem = { code: 207, reason, location, kind: 'late-value', orderId };
          this.found.set(element, { problem, list, more: 0 });
        }
        // A result that differs has other flags and ranges as a matter of course.
        if (role !== 'demographics') return;
      }
    }
  }

  /** Adds what was found to the decision's alerts and warnings. */
  report(): void {
    for (const { problem, list, more } of this.found.values()) {
      const isCounted = more > 0 && problem.location.segment !== 'PID';
      this.decision[list].push(
        isCounted ? { ...problem, reason: `${problem.reason} (and ${more} more)` } : problem,
      );
    }
  }

  /** The stored value where it has another form, as a text has in place of a number. */
  private rivalOf(role: string, merged: IdentifiedResource): Value | undefined {
    return role === 'lateFlagged' ? this.roles.find(merged, role)[0]?.item : undefined;
  }

  private isOnlyReferredTo(id: string): boolean {
    if (this.referred === undefined) {
      const placements = this.decision.placements.flatMap((each) => each ?? []);
      const tests = placements.flatMap(({ groups }) => groups.flatMap(({ test }) => test ?? []));
      const owners = placements.flatMap(({ order, response }) => [order.id, response.id]);
      this.referred = new Set([...owners, ...tests.map((test) => test.id)]);
      for (const test of tests) if (test.isLate) this.referred.delete(test.id);
    }
    return this.referred.has(id);
  }
}

function nameOf({ within, anchor }: Row): string {
  return within[0] ?? anchor.element.name;
}

/** The resource's own element that a row writes into. */
function valueOf(row: Row, resource: IdentifiedResource): Value | undefined {
  const value = resource[nameOf(row)];
  const { url } = row.anchor;
  if (url === undefined || row.within.length > 0) return value;
  const own = listOf(value).filter((each) => isElement(each) && each.url === url);
  return own.length > 0 ? own : undefined;
}
