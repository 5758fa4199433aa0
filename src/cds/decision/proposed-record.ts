/** A patient's record as a rule sees it: what is stored, with what the message would change laid over it. */
import type { Resource } from '../../fhir/resource.js';
import { isLedgerId, ownerOf } from '../../ledger/ids.js';
import type { RuleVerdict, ScreeningCandidate } from '../../ledger/verdicts.js';
import type { Mapper } from '../../mapping/mapper.js';
import type { ResourceWrite, Store } from '../../store/store.js';
import { referenceTo } from '../elements.js';
import {
  isOfAnother,
  ORDER_TYPES,
  ordersIn,
  overlaid,
  readPatientRecord,
  type PatientOrder,
} from '../patient-record.js';
import type { PatientData } from './evaluate.js';

type Write = ResourceWrite & { readonly orderId: string };

/** What a message would change, were it committed. */
export interface Proposal {
  readonly resources: readonly Write[];
}

export interface ProposedRecord extends PatientData {
  /** The resources of the order that is screened. Of a stored order, only its added requests. */
  readonly own: readonly Resource[];
  readonly incoming: PatientOrder | undefined;
}

interface Sources {
  readonly store: Store;
  readonly mapper: Mapper;
  readonly zone: string;
  /** The resource types that the rules read. */
  readonly types: readonly string[];
}

export class ProposedRecords {
  private readonly stored = new Map<string, Resource[]>();

  constructor(
    private readonly sources: Sources,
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
    const { mapper, zone } = this.sources;
    const { placement, isNewOrder } = this.candidates[index] as ScreeningCandidate;
    const [orderId, patientId] = [placement.order.id, placement.patient?.id];
    const earlier = this.candidates.slice(0, index).map((each) => each.placement);
    const visible = new Set([
      orderId,
      ...earlier.flatMap(({ order, patient }) =>
        patientId && patient?.id === patientId ? order.id : [],
      ),
    ]);
    const screenedIds = new Set(this.candidates.map((each) => each.placement.order.id));
    const writes = this.proposal.resources.filter((write) => {
      if (write.type === 'Patient') return write.id === patientId;
      const owner = orderOf(write);
      if (screenedIds.has(owner)) return visible.has(owner);
      return write.content !== undefined && !isOfAnother(write.content.resource, patientId);
    });
    const proposed = writes.flatMap((write) => {
      const resource = write.content?.resource;
      const status = orderOf(write) === orderId ? undefined : judged.get(orderOf(write));
      if (resource === undefined) return [];
      return status && mapper.roles.is(resource, 'response')
        ? mapper.restate(resource, status)
        : resource;
    });
    const resources = overlaid(await this.storedOf(patientId), proposed);

    const ownWrites = writes.filter((write) => orderOf(write) === orderId);
    const added = new Set(
      ownWrites.filter(({ version }) => version === 1).map(({ type, id }) => `${type}/${id}`),
    );
    const written = new Set(ownWrites.map(({ type, id }) => `${type}/${id}`));
    const whole = resources.filter(
      (each) => ownerOf(each.id ?? '') === orderId || written.has(referenceTo(each)),
    );
    const isRequest = (resource: Resource): boolean => mapper.roles.is(resource, 'test');
    const isAdded = (resource: Resource): boolean => added.has(referenceTo(resource));
    const own = whole.filter((each) => !isRequest(each) || isAdded(each));
    const [incoming] = ordersIn(own, zone);
    if (isNewOrder || incoming === undefined) return { resources, own, incoming };

    // The rule judges the added tests alone. The order's other tests show as an earlier order.
    const before = resources.filter((each) => !isRequest(each) || !isAdded(each));
    const others = ordersIn(before, zone).map((order) =>
      order.id === incoming.id ? { ...order, id: `${order.id}-earlier` } : order,
    );
    return { resources, own, incoming, orders: [incoming, ...others] };
  }

  private async storedOf(patientId: string | undefined): Promise<Resource[]> {
    if (patientId === undefined) return [];
    const { store, types } = this.sources;
    const record =
      this.stored.get(patientId) ??
      (await readPatientRecord(store, patientId, [...ORDER_TYPES, ...types]));
    this.stored.set(patientId, record);
    return record;
  }
}

/** A resource of the ledger's has its order in its id. One that a FHIR client named has not. */
function orderOf({ type, id, orderId }: Write): string {
  return isLedgerId(id) || !ORDER_TYPES.includes(type) ? ownerOf(id) : orderId;
}
