/** Pairs the client's resources with what the tables make of them when they come back from v2. */
import type { IdentifiedResource, Resource, Value } from '../../fhir/resource.js';
import { isElement } from '../../fhir/values.js';
import { referenceTo } from '../../pipeline/workspace.js';
import { keyOf, type UnitOfWork } from './unit-of-work.js';
import { targetsOf } from './references.js';

/** How much of a doctor or a specimen must agree. The tables may have put another in its place. */
const ALIKE = 0.5;
const IGNORED = new Set(['resourceType', 'id', 'reference', 'system', 'url']);

export class RoundTripMatches {
  /** By the id of the draft. */
  readonly pairs = new Map<string, IdentifiedResource>();
  private readonly taken = new Set<string>();
  private readonly values = new Map<Resource, Set<string>>();

  constructor(
    private readonly work: UnitOfWork,
    /** By `Type/id`. */
    private readonly drafts: ReadonlyMap<string, IdentifiedResource>,
  ) {}

  /** Each of these drafts stands for the resource of its type that is most like it. */
  match(drafts: readonly IdentifiedResource[], resources: readonly Resource[], least = 0): void {
    const stored = resources.filter((each) => this.work.has(each));
    for (const draft of drafts) {
      if (this.pairs.has(draft.id)) continue;
      let best: IdentifiedResource | undefined;
      let most = -1;
      for (const resource of stored) {
        if (resource.resourceType !== draft.resourceType) continue;
        const score = this.taken.has(keyOf(resource)) ? -1 : this.likeness(draft, resource);
        if (score > most) [best, most] = [resource, score];
      }
      if (best === undefined || most < least) continue;
      this.pairs.set(draft.id, best);
      this.taken.add(keyOf(best));
    }
  }

  /** Pairs what paired resources refer to in the same element, and so on down. */
  followLinks(): void {
    const byId = new Map([...this.drafts.values()].map((draft) => [draft.id, draft]));
    for (const [id, resource] of this.pairs) {
      for (const [name, value] of Object.entries(byId.get(id) ?? {})) {
        const drafts = targetsOf(value).flatMap((each) => this.drafts.get(referenceTo(each)) ?? []);
        const linked = targetsOf(resource[name])
          .filter((each) => !this.work.parts.has(referenceTo(each)))
          .flatMap((each) => this.work.workspace.get(each) ?? []);
        if (drafts.length === linked.length) {
          drafts.forEach((draft, n) => this.match([draft], linked.slice(n, n + 1), ALIKE));
        }
        this.match(drafts, linked, ALIKE);
      }
    }
  }

  /** The share of the draft's values that the resource has too. */
  private likeness(draft: Resource, resource: Resource): number {
    const held = this.valuesOf(resource);
    const stated = [...this.valuesOf(draft)];
    return stated.filter((value) => held.has(value)).length / Math.max(1, stated.length);
  }

  private valuesOf(resource: Resource): Set<string> {
    const values = this.values.get(resource) ?? new Set(leavesOf(resource));
    this.values.set(resource, values);
    return values;
  }
}

function leavesOf(value: Value | undefined): string[] {
  if (Array.isArray(value)) return value.flatMap(leavesOf);
  if (!isElement(value)) return value === undefined ? [] : [String(value)];
  return Object.entries(value).flatMap(([name, each]) => (IGNORED.has(name) ? [] : leavesOf(each)));
}
