/** All that one write reads and changes. Each of its steps sees what the steps before it left. */
import { isDeepStrictEqual } from 'node:util';
import { fromJson } from '../../fhir/json.js';
import type { IdentifiedResource, Resource } from '../../fhir/resource.js';
import { LedgerCache, decodeEntry } from '../../ledger/cache.js';
import { LedgerDecision } from '../../ledger/decision.js';
import type { MessageFacts } from '../../ledger/facts.js';
import { isLedgerId, ownerOf } from '../../ledger/ids.js';
import { keysWanted, place } from '../../ledger/ledger.js';
import { orderKey, type MergedOrder, type OrderState } from '../../ledger/state.js';
import type { OrderSummary } from '../../store/store.js';
import type { Applied } from '../../pipeline/unit-of-work.js';
import { Entries } from '../../pipeline/entries.js';
import { referenceTo, Workspace, type Named } from '../../pipeline/workspace.js';
import { targetsOf } from './references.js';
import type { Signature, WriteContext } from './write.js';

/** Leads to the order of a resource whose id does not start with the order's. */
const ownerKey = (name: Named): string => `w:${referenceTo(name)}`;

export class UnitOfWork {
  /** The ledger's id → `Type/id`. */
  readonly aliases = new Map<string, string>();
  readonly workspace: Workspace;
  /** The client's resources, by `Type/id`. */
  readonly written = new Map<string, IdentifiedResource>();
  /** The orders, responses, requests and fulfilments among all that is loaded, by `Type/id`. */
  readonly parts = new Set<string>();
  readonly summaries = new Map<string, OrderSummary>();
  /** The order that each resource was found to be part of, by `Type/id`. */
  readonly owners = new Map<string, string>();
  /** The id that the ledger has for each of the client's resources, by `Type/id`. */
  readonly ledgerIds = new Map<string, string>();
  private readonly changed = new Set<string>();
  private readonly fetched: Entries;

  constructor(
    readonly context: WriteContext,
    readonly author: Signature,
    readonly now: number,
    /** The `Type/id` of the resources whose ids are ours to choose. */
    readonly created: ReadonlySet<string> = new Set(),
  ) {
    this.fetched = new Entries(context.store);
    this.workspace = new Workspace(context.store, () => false, this.aliases);
  }

  /** Takes a resource as the client wrote it. Its stored version must have been loaded. */
  write(resource: IdentifiedResource): void {
    const reference = referenceTo(resource);
    // JSON's members have no order, and an unchanged resource gets no new version.
    const isSame = isDeepStrictEqual(resource, this.before(resource));
    if (!isSame) this.changed.add(reference);
    this.written.set(reference, resource);
    this.workspace.put(resource, '', isSame ? this.workspace.stored(resource).json : undefined);
  }

  isWritten(resource: Resource): boolean {
    return this.written.has(keyOf(resource));
  }

  isChanged(resource: Resource): boolean {
    return this.changed.has(keyOf(resource));
  }

  /** False for a contained resource, and for one that a reference knows only by an identifier. */
  has(resource: Resource): resource is IdentifiedResource {
    return resource.id !== undefined && this.workspace.get(resource as Named) !== undefined;
  }

  /** As the steps so far have left it. */
  current(resource: Resource): Resource {
    return (this.has(resource) && this.workspace.get(resource)) || resource;
  }

  /** As it was before this write. */
  before(resource: Resource): Resource | undefined {
    const json = this.has(resource) ? this.workspace.stored(resource).json : undefined;
    return json === undefined ? undefined : (fromJson(json, { depth: Infinity }) as Resource);
  }

  /** These resources and all that they lead to, but for what `skips` names. */
  async withLinked(
    roots: readonly Resource[],
    skips: ReadonlySet<string> = new Set(),
  ): Promise<Resource[]> {
    const found = new Map(roots.map((resource) => [keyOf(resource), resource]));
    for (let round = roots; round.length > 0;) {
      const wanted = round.flatMap(targetsOf).filter((name) => !skips.has(referenceTo(name)));
      await this.workspace.load(wanted);
      round = wanted.flatMap((name) => {
        const resource = found.has(referenceTo(name)) ? undefined : this.workspace.get(name);
        if (resource) found.set(referenceTo(name), resource);
        return resource ?? [];
      });
    }
    return [...found.values()];
  }

  /** The orders that these resources belong to, by `Type/id`. */
  async ordersOf(names: readonly Named[]): Promise<Map<string, OrderState>> {
    await this.fetch(names.map(ownerKey));
    const ids = names.map((name) => {
      const noted = this.fetched.values.get(ownerKey(name));
      return noted ?? (isLedgerId(name.id) ? ownerOf(name.id) : undefined);
    });
    await this.fetch(ids.flatMap((id) => (id === undefined ? [] : orderKey(id))));
    const byId = new Map<string | undefined, OrderState | undefined>();
    const orders = new Map<string, OrderState>();
    for (const [index, id] of ids.entries()) {
      if (id !== undefined && !byId.has(id)) byId.set(id, await this.order(id));
      const order = byId.get(id);
      if (order) orders.set(referenceTo(names[index] as Named), order);
    }
    return orders;
  }

  /** The order with this id, or the one that absorbed it. */
  async order(id: string): Promise<OrderState | undefined> {
    await this.fetch([orderKey(id)]);
    const entry = this.fetched.values.get(orderKey(id));
    const order = entry === undefined ? entry : decodeEntry<OrderState | MergedOrder>(entry);
    if (order && 'into' in order) return this.order(order.into);
    for (const [own, alias] of Object.entries(order?.aliases ?? {})) this.aliases.set(own, alias);
    return order;
  }

  /** What the ledger would make of these facts. Nothing is kept until `keep` is called. */
  async decide(facts: MessageFacts): Promise<LedgerDecision> {
    while (await this.fetched.fetch(keysWanted(facts, this.fetched.values)));
    return place(facts, this.fetched.values);
  }

  keep({ entries }: LedgerDecision): void {
    for (const [key, value] of entries) this.setEntry(key, value);
  }

  async own(names: readonly Named[], orderId: string): Promise<void> {
    await this.fetch(names.map(ownerKey));
    for (const name of names) {
      this.owners.set(referenceTo(name), orderId);
      if (ownerOf(name.id) !== orderId) this.setEntry(ownerKey(name), orderId);
    }
  }

  /** `loner` stands for the order of what a write that touches none has changed. */
  applied(fallbackOrderId: string): Applied {
    const { workspace, owners, fetched } = this;
    const orderIds = [...new Set(owners.values())];
    const entries = fetched.writes();
    const resources = workspace.writes().map((write) => {
      const owner = owners.get(`${write.type}/${write.id}`) ?? write.orderId;
      return { ...write, orderId: owner || (orderIds[0] ?? fallbackOrderId) };
    });
    return {
      // A write merges no orders, and what a message would have flagged is refused.
      decision: new LedgerDecision(new LedgerCache()),
      steps: [],
      entryBefore: (key) => fetched.before(key),
      orderIds,
      entries,
      resources,
      orders: [...this.summaries.values()],
      stated: [...this.written.values()],
      resource: (id) => workspace.withId(id),
    };
  }

  private setEntry(key: string, value: string): void {
    this.fetched.set(key, value);
  }

  private async fetch(keys: readonly string[]): Promise<void> {
    await this.fetched.fetch(keys);
  }
}

/** `Type/id`, which for a contained resource names nothing that is stored. */
export function keyOf({ resourceType, id = '' }: Resource): string {
  return referenceTo({ resourceType, id });
}
