/** Keeps, or warns of, stored values that a newer message would overwrite without saying so. */
import type { Problem } from '../common/problem.js';
import type { IdentifiedResource, Value } from '../fhir/resource.js';
import { isElement } from '../fhir/values.js';
import type { LedgerDecision } from '../ledger/decision.js';
import type { MessageKind } from '../ledger/facts.js';
import type { Draft } from '../ledger/placement.js';
import type { Roles } from '../mapping/roles.js';
import { contradicts, inWords } from './value-comparison.js';
import type { Workspace } from './workspace.js';

/** The roles of a dosage's parts. FHIR has them in one element, which a message replaces whole. */
const DOSAGE_ROLES = ['dose', 'timing', 'route'];
/** The statuses of an observation that the sender has stood behind, in any release. */
const FINAL_STATUSES = new Set(['final', 'amended', 'corrected']);

/** Compares one message's drafts with the stored resources that they are about to overwrite. */
export class OverwrittenValues {
  /** How many results the message replaces with one of another time, and the warning for the first. */
  private replacedResults?: { readonly first: Problem; count: number };

  constructor(
    private readonly decision: LedgerDecision,
    private readonly kind: MessageKind,
    private readonly workspace: Workspace,
    private readonly roles: Roles,
  ) {}

  /** Returns the draft to merge, and notes what merging it will lose. */
  check(draft: Draft): Draft {
    const { roles, workspace } = this;
    const { resource } = draft;
    if (draft.mode !== 'replace' || workspace.stored(resource).json === undefined) return draft;
    const isRequest = roles.is(resource, 'test');
    const stored = (isRequest || roles.is(resource, 'observation')) && workspace.get(resource);
    if (!stored) return draft;
    if (isRequest) return this.checkDosage(draft, stored);
    this.checkResult(resource, stored);
    return draft;
  }

  /** Adds the warning about replaced results to the decision. */
  report(): void {
    if (this.replacedResults === undefined) return;
    const { first, count } = this.replacedResults;
    const reason = count > 1 ? `${first.reason} (and ${count - 1} more)` : first.reason;
    this.decision.warnings.push({ ...first, reason });
  }

  /**
   * A dispense or an administration often repeats the prescription in short, or as it was before a
   * change. Neither changes it. Any other dosage replaces the stored one, with a warning for each
   * part that it leaves out.
   */
  private checkDosage(draft: Draft, stored: IdentifiedResource): Draft {
    const { roles } = this;
    let { resource } = draft;
    for (const role of DOSAGE_ROLES) {
      const element = roles.find(stored, role)[0]?.element;
      const stated = element && resource[element];
      if (element === undefined || stated === undefined) continue;
      const warn = (reason: string): void => {
        const location = { element: `${resource.resourceType}.${element}` };
        this.decision.warnings.push({ code: 207, reason, location });
      };
      if (this.kind === 'result' && isPartOf(stated, stored[element])) {
        resource = { ...resource, [element]: stored[element] };
      } else if (this.followsChange(draft, stored)) {
        warn(`${inWords(stated)} is not what the prescription was changed to; left out`);
        resource = { ...resource, [element]: stored[element] };
      } else if (roles.find(resource, role).length === 0) {
        warn(
          `the message restates this without its ${role}, which is now only in the earlier versions`,
        );
      }
    }
    return resource === draft.resource ? draft : { ...draft, resource };
  }

  private followsChange({ order }: Draft, request: IdentifiedResource): boolean {
    const groups = this.decision.placements[order]?.groups ?? [];
    return groups.some(
      ({ test }) => test?.followsChange && this.workspace.withId(test.id) === request,
    );
  }

  /** Another value at another time may be the next of a series, sent under the same numbers. */
  private checkResult(stated: IdentifiedResource, stored: IdentifiedResource): void {
    const { roles } = this;
    const [newTime, oldTime] = [stated, stored].map((each) => roles.text(each, 'observedAt'));
    if (newTime === undefined || oldTime === undefined || newTime === oldTime) return;
    if (!FINAL_STATUSES.has(roles.text(stored, 'status') ?? '')) return;
    const [newValue, oldValue] = [stated, stored].map((each) => roles.find(each, 'value')[0]?.item);
    if (newValue === undefined || oldValue === undefined || !contradicts(newValue, oldValue))
      return;
    const change = `${inWords(newValue)} of ${newTime} replaces the final ${inWords(oldValue)} of ${oldTime}`;
    const reason = `${change}; if these are two results, each needs its own OBR-3 or OBX-4`;
    this.replacedResults ??= {
      first: { code: 207, reason, location: { segment: 'OBX' } },
      count: 0,
    };
    this.replacedResults.count++;
  }
}

/** Whether `whole` has all that `part` says. */
function isPartOf(part: Value | undefined, whole: Value | undefined): boolean {
  if (part === undefined || whole === undefined) return part === undefined;
  if (Array.isArray(part) && Array.isArray(whole)) {
    return part.every((item) => whole.some((other) => isPartOf(item, other)));
  }
  if (isElement(part) && isElement(whole)) {
    return Object.entries(part).every(([name, value]) => isPartOf(value, whole[name]));
  }
  return !contradicts(part, whole);
}
