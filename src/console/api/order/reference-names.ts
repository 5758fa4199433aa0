/** Names what an order's records refer to, such as a practitioner, a specimen or another order. */
import type { Resource } from '../../../fhir/resource.js';
import { splitResourceUrl } from '../../../fhir/values.js';
import { isLedgerId, ownerOf } from '../../../ledger/ids.js';
import type { TableMapper } from '../../../mapping/load.js';
import type { Store } from '../../../store/store.js';
import { ElementReader, referenceIn } from '../records/elements.js';
import { loadEach } from '../records/load.js';
import { RecordReader, typeIn } from '../records/record.js';
import { shorten } from '../views.js';

/** Whether a reference leads to a patient, or to an order, a response, a request or a report. */
export function isOrderPart({ roles }: TableMapper, reference: string): boolean {
  const kinds = ['patient', 'order', 'response', 'test', 'report'];
  return kinds.some((per) => roles.is(typeIn(reference), per));
}

/** Each resource is read once for a page, however many records refer to it. */
export class ReferenceNames {
  readonly #names = new Map<string, string>();

  /** @param orderIds The page's own order, with those merged into it. */
  constructor(
    private readonly store: Store,
    private readonly mapper: TableMapper,
    private readonly orderIds: readonly string[],
  ) {}

  /** '' for the order's own patient and parts, which have their own place on the page. */
  readonly of = (reference: string): string => this.#names.get(reference) ?? reference;

  /** Looks up what the resource refers to, so that `of` can name it. */
  async learn(resource: Resource): Promise<void> {
    const { mapper, store } = this;
    const { roles, release } = mapper;
    // A report's results are its rows, and are not named in it.
    const results = roles.is(resource, 'report') ? roles.values(resource, 'result') : [];
    const rows = new Set(results.map(referenceIn));
    const unknown = new ElementReader(release, resource)
      .references()
      .filter((reference) => !this.#names.has(reference) && !rows.has(reference));
    const wanted = [];
    for (const reference of unknown) {
      const isPart = isOrderPart(mapper, reference);
      this.#names.set(reference, isPart ? await this.#otherOrder(reference) : reference);
      if (!isPart) wanted.push({ reference });
    }
    for await (const found of loadEach(store, wanted)) {
      this.#names.set(found.reference, new RecordReader(mapper, found.resource).name());
    }
  }

  /** `Order P1`, if the reference leads into another order, such as a parent or a replaced one. */
  async #otherOrder(reference: string): Promise<string> {
    const id = splitResourceUrl(reference)?.id ?? '';
    const owner = ownerOf(id);
    const isPatient = this.mapper.roles.is(typeIn(reference), 'patient');
    if (isPatient || !isLedgerId(id) || this.orderIds.includes(owner)) return '';
    const order = (await this.store.orders.get([owner])).get(owner);
    return order ? shorten(`Order ${order.placerNumber || order.fillerNumber}`) : reference;
  }
}
