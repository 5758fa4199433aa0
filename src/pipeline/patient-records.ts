/** Moves stored resources to a patient: all of another patient's, or those of one visit. */
import { digest } from '../common/digest.js';
import { toJson } from '../fhir/json.js';
import type { IdentifiedResource } from '../fhir/resource.js';
import type { AdtEvent } from '../ledger/facts.js';
import { ownerOf, patientStandIn } from '../ledger/ids.js';
import { rewriteReferences } from '../ledger/merge.js';
import { eachItem } from '../store/paging.js';
import type { AdtStep } from './adt.js';
import type { Ledger } from './unit-of-work.js';
import { namedBy, referenceTo, type Named, type Workspace } from './workspace.js';

export class PatientRecords {
  /** `patientId` is the patient that resources move to. */
  constructor(
    private readonly ledger: Ledger,
    private readonly workspace: Workspace,
    private readonly step: AdtStep,
    private readonly patientId: string,
  ) {}

  async patients(ids: readonly string[]): Promise<(IdentifiedResource | undefined)[]> {
    await this.workspace.loadIds(ids, this.ledger.mapper.roles.typesOf('patient'));
    return ids.map((id) => this.workspace.withId(id));
  }

  async orderIdsOf(patientId: string): Promise<string[]> {
    const ids: string[] = [];
    const orders = eachItem((paging) =>
      this.ledger.store.orders.list({ patient: patientId, oldestFirst: true, ...paging }),
    );
    for await (const order of orders) if (order.patientId === patientId) ids.push(order.id);
    return ids;
  }

  /** Makes all of a merged patient's resources this patient's. Returns the ids of the orders. */
  async absorb(priorId: string): Promise<string[]> {
    const { workspace, patientId } = this;
    const { absorbed = [], aliases: priorAliases = {} } = await this.step((ledger) =>
      ledger.entryOf(priorId),
    );
    // One message may merge A into B and B into C, and the store still has A's resources under A.
    const [orderIds, resources]: [string[], IdentifiedResource[]] = [[], []];
    for (const id of [priorId, ...absorbed]) {
      for (const orderId of await this.orderIdsOf(id)) orderIds.push(orderId);
      for (const resource of await this.resourcesOf(id)) resources.push(resource);
    }
    this.rewrite(resources, new Map([[priorId, patientId]]), orderIds);

    // A visit or a specimen keeps its id, which starts with the old patient's.
    const owned = resources.filter(({ id }) => ownerOf(id) === patientStandIn(priorId));
    const stored = [
      ...owned.map((each) => [each.id, referenceTo(each)] as const),
      ...Object.entries(priorAliases),
    ];
    const twins = stored.map(([id, reference]) => ({
      ...namedBy(reference),
      id: this.idFor(id),
      reference,
    }));
    await workspace.load(twins);
    const aliases = twins
      .filter((twin) => !workspace.get(twin))
      .map(({ id, reference }) => [id, reference] as const);
    await this.step((ledger) => {
      ledger.addAliases(patientId, Object.fromEntries(aliases));
      ledger.inheritVisits(patientId, priorId);
    });
    return orderIds;
  }

  /**
   * Renumbers a visit, merges it into another, or moves it here from the patient `priorId`. Returns
   * the ids of the orders that change patient, or undefined for a move that names no visit.
   */
  async moveVisit({ visit, priorVisit }: AdtEvent, priorId: string): Promise<string[] | undefined> {
    const { workspace, patientId } = this;
    const [from, to] = [priorVisit ?? visit, visit ?? priorVisit];
    if (priorId === patientId && from === to) return [];
    if (from === undefined || to === undefined) return undefined;
    const [oldId, newId] = [patientStandIn(priorId) + from, patientStandIn(patientId) + to];
    const source = await this.visitWith(priorId, oldId);
    const target = await this.visitWith(patientId, newId);
    if (source === undefined || source.id === target?.id) return [];

    const renamed = new Map([[priorId, patientId]]);
    if (target !== undefined) renamed.set(referenceTo(source), target.id);
    const all = await this.resourcesOf(priorId);
    const inVisit = all.filter((each) => toJson(each).includes(`"${referenceTo(source)}"`));
    const owners = new Set(inVisit.map(({ id }) => ownerOf(id)));
    const orderIds = (await this.orderIdsOf(priorId)).filter((id) => owners.has(id));
    const movedOrders = new Set(orderIds);
    const ofOrders = all.filter(({ id }) => movedOrders.has(ownerOf(id)));
    // Specimens belong to the patient, and go where their orders go. Insurance stays.
    const links = ofOrders.map((each) => toJson(each)).join();
    const specimens = all.filter(
      (each) =>
        this.ledger.mapper.roles.is(each, 'specimen') && links.includes(`"${referenceTo(each)}"`),
    );
    this.rewrite([...new Set([...inVisit, ...ofOrders, ...specimens])], renamed, orderIds);

    if (target === undefined) this.rewrite([source], renamed, []);
    else
      workspace.put(this.ledger.mapper.withRelatives(source, { survivor: target.id }), patientId);
    const reference = referenceTo(target ?? source);
    // The old number still means this visit, unless the visit is now someone else's.
    const unused = referenceTo({
      ...source,
      id: `${ownerOf(oldId)}-${digest(15, reference, newId)}`,
    });
    await this.step((ledger) => {
      if (target === undefined) ledger.addAliases(patientId, { [newId]: reference });
      ledger.addAliases(priorId, { [oldId]: priorId === patientId ? reference : unused });
    });
    return orderIds;
  }

  private async visitWith(patientId: string, id: string): Promise<IdentifiedResource | undefined> {
    const { aliases = {} } = await this.step((ledger) => ledger.entryOf(patientId));
    const [resourceType = ''] = this.ledger.mapper.roles.typesOf('PV1');
    const alias = aliases[id];
    const name = alias === undefined ? { resourceType, id } : namedBy(alias);
    await this.workspace.load([name]);
    return this.workspace.get(name);
  }

  /** All that the store has about a patient, except the patient itself. */
  private async resourcesOf(patientId: string): Promise<IdentifiedResource[]> {
    const { store, mapper } = this.ledger;
    const types = mapper.roles.resourceTypes.filter(
      (resourceType) => !mapper.roles.is({ resourceType }, 'patient'),
    );
    const stored = await store.patientResources(patientId, types);
    const names = stored.map(({ type, id }): Named => ({ resourceType: type, id }));
    await this.workspace.load(names);
    return names.flatMap((name) => this.workspace.get(name) ?? []);
  }

  /** A resource is delivered in the sequence of its order if it has one, else of the patient. */
  private rewrite(
    resources: readonly IdentifiedResource[],
    renamed: ReadonlyMap<string, string>,
    orderIds: readonly string[],
  ): void {
    const orders = new Set(orderIds);
    for (const resource of resources) {
      const owner = ownerOf(resource.id);
      this.workspace.put(
        rewriteReferences(resource, renamed),
        orders.has(owner) ? owner : this.patientId,
      );
    }
  }

  /** The id that the tables give, for this patient, what has this id for another. */
  private idFor(id: string): string {
    return patientStandIn(this.patientId) + id.slice(ownerOf(id).length);
  }
}
