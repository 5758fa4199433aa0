/** A patient's record as a rule sees it: what is stored, with what the message would change laid over it. */
import type { Resource } from '../../fhir/resource.js';
import { isTestData } from '../../fhir/test-data.js';
import { splitResourceUrl } from '../../fhir/values.js';
import { isLedgerId, ownerOf } from '../../ledger/ids.js';
import type { RuleVerdict, ScreeningCandidate } from '../../ledger/verdicts.js';
import type { Mapper } from '../../mapping/mapper.js';
import type { ResourceWrite, Store } from '../../store/store.js';
import { referenceTo } from '../elements.js';
import type { OrderReader, PatientOrder } from '../order-reader.js';
import { isOfAnother, overlaid, productsOf, readPatientRecord } from '../patient-record.js';
import type { PatientData } from './evaluate.js';

type Write = ResourceWrite & { readonly orderId: string };

/** What a message would change, were it committed. */
export interface Proposal {
  readonly resources: readonly Write[];
  /** A resource that the message touches, changed or not, by the id that the ledger knows it by. */
  resource(id: string): Resource | undefined;
}

/** The record against which one order is screened. */
export interface ProposedRecord extends PatientData {
  /** The resources of the order that is screened. Of its requests, only those that are judged. */
  readonly own: readonly Resource[];
  readonly incoming: PatientOrder | undefined;
}

interface RecordSources {
  readonly store: Store;
  readonly mapper: Mapper;
  readonly orderReader: OrderReader;
  /** The resource types that the rules read. */
  readonly types: readonly string[];
}

/** Builds the record for each order of one message. A patient's stored resources are read once. */
export class ProposedRecords {
  private readonly stored = new Map<string, Resource[]>();

  constructor(
    private readonly sources: RecordSources,
    private readonly proposal: Proposal,
    private readonly candidates: readonly ScreeningCandidate[],
  ) {}

  /**
   * The record for the candidate at `index`. The candidates after it have not come yet. Those before
   * it have the status in `judged`, so that a rejected order is no earlier order to repeat.
   */
  async of(
    index: number,
    judged: ReadonlyMap<string, RuleVerdict['status']>,
  ): Promise<ProposedRecord> {
    const { mapper, orderReader } = this.sources;
    const candidate = this.candidates[index] as ScreeningCandidate;
    const { order, response } = candidate.placement;

    const writes = this.writesVisibleTo(index);
    const proposed = writes.flatMap((write) => {
      const resource = write.content?.resource;
      const status = this.orderOf(write) === order.id ? undefined : judged.get(this.orderOf(write));
      if (resource === undefined) return [];
      return status && mapper.roles.is(resource, 'response')
        ? mapper.restate(resource, status)
        : resource;
    });
    // A FHIR client may have stored a request or its Medication earlier, so that neither is written now.
    const requests = this.requestsOf(candidate);
    const productIds = requests
      .flatMap((request) => productsOf(request, mapper.roles))
      .map((reference) => splitResourceUrl(reference)?.id);
    const parts = [...this.touched([order.id, response.id, ...productIds]), ...requests];
    const later = this.candidates
      .slice(index + 1)
      .filter((each) => each.placement.order.id === order.id);
    const notYet = new Set(later.flatMap((each) => this.requestsOf(each)).map(referenceTo));
    const resources = overlaid(await this.storedOf(candidate.patientId), [
      ...proposed,
      ...parts,
    ]).filter((each) => !notYet.has(referenceTo(each)));

    const named = new Set([
      ...parts.map(referenceTo),
      ...writes
        .filter((each) => this.orderOf(each) === order.id)
        .map(({ type, id }) => `${type}/${id}`),
    ]);
    const own = resources.filter((each) =>
      mapper.roles.is(each, 'test')
        ? requests.includes(each)
        : ownerOf(each.id ?? '') === order.id || named.has(referenceTo(each)),
    );
    const [incoming] = orderReader.ordersIn(own, requests);
    const record = { resources, own, incoming, isTestOrder: own.some(isTestData) };
    const isFirstOfOrder =
      candidate.isNewOrder &&
      this.candidates.find((each) => each.placement.order.id === order.id) === candidate;
    if (isFirstOfOrder || incoming === undefined) return record;

    // The rule judges the added tests alone. The order's other tests show as an earlier order.
    const others = orderReader
      .ordersIn(resources.filter((each) => !requests.includes(each)))
      .map((each) => (each.id === incoming.id ? { ...each, id: `${each.id}-earlier` } : each));
    return { ...record, orders: [incoming, ...others] };
  }

  /** The message's changes, without those to other patients and to the orders that are screened later. */
  private writesVisibleTo(index: number): Write[] {
    const { candidates } = this;
    const { placement, patientId } = candidates[index] as ScreeningCandidate;
    const earlier = candidates
      .slice(0, index)
      .filter((each) => patientId && each.patientId === patientId);
    const visible = new Set([
      placement.order.id,
      ...earlier.map((each) => each.placement.order.id),
    ]);
    const screened = new Set(candidates.map((each) => each.placement.order.id));
    return this.proposal.resources.filter((write) => {
      if (this.sources.mapper.roles.is({ resourceType: write.type }, 'patient'))
        return write.id === patientId;
      const owner = this.orderOf(write);
      if (screened.has(owner)) return visible.has(owner);
      return write.content !== undefined && !isOfAnother(write.content.resource, patientId);
    });
  }

  /** The requests that a candidate asks for. */
  private requestsOf({ placement, groups }: ScreeningCandidate): Resource[] {
    return this.touched(groups.map((n) => placement.groups[n]?.test?.id));
  }

  private touched(ids: readonly (string | undefined)[]): Resource[] {
    return [...new Set(ids)].flatMap((id) =>
      id === undefined ? [] : (this.proposal.resource(id) ?? []),
    );
  }

  /**
   * The ledger's ids start with their order's. For an id that a FHIR client chose, the write names
   * the order.
   */
  private orderOf({ type, id, orderId }: Write): string {
    return isLedgerId(id) || !this.sources.orderReader.types.includes(type) ? ownerOf(id) : orderId;
  }

  private async storedOf(patientId: string | undefined): Promise<Resource[]> {
    if (patientId === undefined) return [];
    const { store, orderReader, types } = this.sources;
    const record =
      this.stored.get(patientId) ??
      (await readPatientRecord(store, orderReader.roles, patientId, [
        ...orderReader.types,
        ...types,
      ]));
    this.stored.set(patientId, record);
    return record;
  }
}
