/** Relates each administration (RXA) of a message to the stored ones that it repeats or corrects. */
import type { IdentifiedResource } from '../fhir/resource.js';
import type { LedgerDecision } from '../ledger/decision.js';
import type { AdministrationFacts } from '../ledger/facts.js';
import { ownerOf } from '../ledger/ids.js';
import type { Draft } from '../ledger/placement.js';
import type { AdministrationState } from '../ledger/state.js';
import type { Roles } from '../mapping/roles.js';
import { referenceTo, type Named, type Workspace } from './workspace.js';

/** The most administrations that an order remembers, so that its state stays small. */
const REMEMBERED = 24;

/**
 * An administration's id is made from its time, so an update (RXA-21 = U) that corrects the time
 * makes a new resource. The one that it corrects is found by its counters and drug, and is entered
 * in error. Many senders give every dose the same counters, so only a single match is trusted.
 */
export class Administrations {
  private readonly corrected: (Named & { readonly status: string })[] = [];
  private readonly warned = new Set<string>();

  constructor(
    private readonly decision: LedgerDecision,
    private readonly workspace: Workspace,
    private readonly roles: Roles,
  ) {}

  get hasCorrections(): boolean {
    return this.corrected.length > 0;
  }

  /** Starts each order's list. Call it before the decision has recorded the types of these drafts. */
  prepare(drafts: readonly Draft[]): void {
    for (const { administration, resource } of drafts) {
      const order = administration && this.decision.stateOf(ownerOf(resource.id));
      if (order) order.administrations ??= order.types.includes(resource.resourceType) ? [{}] : [];
    }
  }

  /** Returns the draft to merge. Its stored version must have been loaded. */
  check(draft: Draft): Draft {
    const { administration, resource } = draft;
    if (administration === undefined) return draft;
    const stored = this.workspace.get(resource);
    if (stored !== undefined) return this.keepOutcome(draft, administration, stored);
    this.add(draft, administration);
    return draft;
  }

  /** Marks the administrations that the message has corrected as entered in error. */
  async withdrawCorrected(): Promise<void> {
    await this.workspace.load(this.corrected);
    for (const each of this.corrected) {
      const stored = this.workspace.get(each);
      if (stored) this.workspace.put({ ...stored, status: each.status }, ownerOf(each.id));
    }
  }

  private add({ resource, mode }: Draft, { key, action }: AdministrationFacts): void {
    const { resourceType, id } = resource;
    const known = this.decision.stateOf(ownerOf(id))?.administrations ?? [];
    const status = this.deletedStatusOf(resource);
    const isWithdrawal = status !== undefined && resource.status === status;
    const [match, ...others] = known.filter((each) => (each.key ?? key) === key);
    const isUpdate = action === 'U' && !isWithdrawal;
    if (isUpdate && mode === 'replace' && status && match?.id && others.length === 0) {
      const old = { resourceType, id: match.id, status };
      this.corrected.push(old);
      match.id = id;
      const what = `${referenceTo(old)}, which has the same counters and drug and another time`;
      this.warn(21, `taken to correct ${what}; that one is entered in error`);
      return;
    }
    if (isWithdrawal) {
      this.warn(3, 'no stored administration has this time, counters and drug; none is withdrawn');
    } else if (isUpdate) {
      this.warn(
        21,
        'cannot tell which administration this updates; it is added, and may show twice',
      );
    }
    // A sender that marks every dose U must not have each one correct the one before.
    const entry: AdministrationState = isUpdate || isWithdrawal ? { key } : { key, id };
    if (known.push(entry) > REMEMBERED) known.shift();
  }

  /** A field that is left out changes nothing, so a dose that was not given stays so. */
  private keepOutcome(draft: Draft, facts: AdministrationFacts, stored: IdentifiedResource): Draft {
    const { resource, mode, cleared } = draft;
    if (mode !== 'replace' || facts.statesOutcome) return draft;
    if (resource.status === this.deletedStatusOf(resource)) return draft;
    // RXA-20 = "" clears the reason, and with it the outcome.
    const isCleared = this.roles
      .paths(resource.resourceType, 'notGivenReason')
      .some(([row]) => cleared.includes(row.anchor.element.name));
    const isNotDone = stored.status === 'not-done';
    const isMarked = this.roles.values(stored, 'notGiven').includes(true);
    if (isCleared || !(isNotDone || isMarked)) return draft;
    this.warn(20, 'is empty, so the dose stays "not given"; send CP if it was given');
    return isNotDone ? { ...draft, resource: { ...resource, status: stored.status } } : draft;
  }

  /** The release's code for "entered in error", as the table writes it for RXA-21 = D. */
  private deletedStatusOf({ resourceType }: Named): string | undefined {
    const producer = this.roles.paths(resourceType, 'deletedStatus')[0]?.[0].producer;
    const value = producer?.kind === 'constant' ? producer.value : undefined;
    return typeof value === 'string' ? value : undefined;
  }

  private warn(field: number, reason: string): void {
    if (this.warned.size === this.warned.add(reason).size) return;
    this.decision.warnings.push({ code: 207, reason, location: { segment: 'RXA', field } });
  }
}
