import { isDeepStrictEqual } from 'node:util';
import { digest } from '../../common/digest.js';
import { fromJson } from '../../fhir/json.js';
import type { IdentifiedResource, Resource } from '../../fhir/resource.js';
import { decodeEntry } from '../../ledger/cache.js';
import { isLedgerId, ownerOf } from '../../ledger/ids.js';
import { orderKey, type MergedOrder, type OrderState } from '../../ledger/state.js';
import { Budget } from '../../mapping/to-v2/budget.js';
import { UnitOfWork, type Applied } from '../../pipeline/unit-of-work.js';
import { referenceTo, type Named } from '../../pipeline/workspace.js';
import { targetsOf } from './references.js';
import { refuseOnError, type LoggedAuthor, type WriteContext } from './write.js';

/** The entry that leads to the order of a resource whose id does not start with the order's. */
const ownerKey = (name: Named): string => `w:${referenceTo(name)}`;

/** The unit of work of a FHIR write. It also knows which resources the client wrote. */
export class FhirUnitOfWork extends UnitOfWork {
  /** The client's resources, by `Type/id`. */
  readonly written = new Map<string, IdentifiedResource>();
  /** The `Type/id` of the orders, responses, requests and fulfilments among all that is loaded. */
  readonly partKeys = new Set<string>();
  /** The id that a v2 message would have given each of the client's resources, by `Type/id`. */
  readonly ledgerIds = new Map<string, string>();
  private readonly changed = new Set<string>();
  /** The order that each resource is part of, by `Type/id`. */
  private readonly owners = new Map<string, string>();
  private readonly budget = new Budget();
  private readonly storedVersions = new Map<string, Resource>();

  constructor(
    readonly context: WriteContext,
    readonly author: LoggedAuthor,
    now: number,
    /** The `Type/id` of the resources whose ids are ours to choose. */
    readonly created: ReadonlySet<string> = new Set(),
  ) {
    super(context, now);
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

  /** The resource as the steps so far have left it. */
  current(resource: Resource): Resource {
    return (this.has(resource) && this.workspace.get(resource)) || resource;
  }

  /** The resource as it was before this write. */
  before(resource: Resource): Resource | undefined {
    const json = this.has(resource) ? this.workspace.stored(resource).json : undefined;
    if (json === undefined) return undefined;
    const key = keyOf(resource);
    const stored =
      this.storedVersions.get(key) ?? (fromJson(json, { depth: Infinity }) as Resource);
    this.storedVersions.set(key, stored);
    return stored;
  }

  /** Accounts for one more order that repeats these resources. @throws WriteRefusal */
  use(resources: Iterable<Resource>): void {
    refuseOnError(() => {
      for (const resource of resources) this.budget.use(resource);
    });
  }

  /** These resources and all that they lead to, except through the references in `skips`. */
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
    await this.entries.fetch(names.map(ownerKey));
    const ids = names.map((name) => {
      const noted = this.entries.values.get(ownerKey(name));
      return noted ?? (isLedgerId(name.id) ? ownerOf(name.id) : undefined);
    });
    await this.entries.fetch(ids.flatMap((id) => (id === undefined ? [] : orderKey(id))));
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
    await this.entries.fetch([orderKey(id)]);
    const entry = this.entries.values.get(orderKey(id));
    const order = entry === undefined ? entry : decodeEntry<OrderState | MergedOrder>(entry);
    if (order && 'into' in order) return this.order(order.into);
    for (const [own, alias] of Object.entries(order?.aliases ?? {})) this.aliases.set(own, alias);
    return order;
  }

  async hasOrder(id: string): Promise<boolean> {
    await this.entries.fetch([orderKey(id)]);
    return this.entries.values.get(orderKey(id)) !== undefined;
  }

  /** Records that these resources are parts of the order. */
  async recordOwner(names: readonly Named[], orderId: string): Promise<void> {
    await this.entries.fetch(names.map(ownerKey));
    for (const name of names) {
      this.owners.set(referenceTo(name), orderId);
      if (ownerOf(name.id) !== orderId) this.entries.set(ownerKey(name), orderId);
    }
  }

  /**
   * Deliveries are queued by order. What is part of none, such as a Patient, goes with the write's
   * first order, or under an id made from the write's first resource.
   */
  override async finish(): Promise<Applied> {
    const applied = await super.finish();
    const fallback = applied.orderIds[0] ?? digest(20, ...[...this.written.keys()].slice(0, 1));
    const resources = applied.resources.map((write) => {
      const owner = this.owners.get(`${write.type}/${write.id}`) ?? write.orderId;
      return { ...write, orderId: owner || fallback };
    });
    return { ...applied, resources, stated: [...this.written.values()] };
  }

  /** A client chooses its own ids, so any id may be stored. */
  protected override cannotBeStored(): boolean {
    return false;
  }
}

/** `Type/id`. For a contained resource it names nothing that is stored. */
export function keyOf({ resourceType, id = '' }: Resource): string {
  return referenceTo({ resourceType, id });
}
