/** The orders that the chosen items create, update and remove. */
import { BridgeError, describeProblem, type Problem } from '../../common/problem.js';
import { modelOf } from '../../fhir/model.js';
import type { IdentifiedResource, Resource, Value } from '../../fhir/resource.js';
import { validate } from '../../fhir/validate.js';
import { isFinished } from '../../ledger/status.js';
import type { OrderReader, PatientOrder } from '../order-reader.js';
import type { Code } from '../cql/protocol.js';
import { copyOf, elementsOf, ifAny, textIn, valuesIn } from '../elements.js';
import { codesIn, isAmong } from '../modules/value-sets.js';
import { nameOf, type Item } from './definition.js';
import { asCancelled, placeRequest, type OrderContext } from './placing.js';
import type { Selection } from './selection.js';

/** The elements that say which order it is, whose, and for what. An update changes none of them. */
const IDENTITY = [
  'identifier',
  'subject',
  'patient',
  'item',
  'code',
  'contained',
  'medicationReference',
  'medicationCodeableConcept',
];

/** One order to create, update or cancel. */
export interface OrderChange {
  readonly type: 'create' | 'update' | 'remove';
  /** The item that made it, as a message names it. */
  readonly item: string;
  readonly requestType: string;
  /** The request, with its Order and its Medication if it has them. */
  readonly resources: readonly IdentifiedResource[];
}

/** Collects the changes and the warnings of one application of an order set. */
export class OrderChanges {
  readonly changes: OrderChange[] = [];
  readonly notes: Problem[] = [];
  private created = 0;
  private readonly orders: readonly PatientOrder[];

  constructor(
    private readonly context: OrderContext,
    private readonly selection: Selection,
    private readonly orderReader: OrderReader,
    record: readonly Resource[],
  ) {
    this.orders = orderReader.ordersIn(record);
    for (const { item, reason } of selection.documented) this.note(item, `left out: ${reason}`);
  }

  note(item: Item, reason: string): void {
    this.notes.push({ code: 102, reason: `${nameOf(item)}: ${reason}`, location: {} });
  }

  add(item: Item, request: Resource): void {
    if (item.type === 'create') {
      if (!item.template && !item.concept)
        this.note(item, 'it has no resource and no code, so its text is ordered as a test');
      const placed = placeRequest(this.withReasons(request), ++this.created, this.context);
      return this.record(item, request, placed);
    }
    const open = this.openOrdersFor(request, item);
    if (open.length === 0) {
      if (item.type === 'update')
        throw new BridgeError(204, 'the patient has no open order to update');
      return this.note(item, 'the patient has no open order to remove');
    }
    for (const [order, existing] of open) {
      const changed =
        item.type === 'update'
          ? withUpdates(existing, request)
          : asCancelled(existing, this.context.release);
      if (changed === undefined) {
        throw new BridgeError(200, `a ${existing.resourceType} cannot be cancelled`);
      }
      for (const path of droppedParts(existing, changed))
        this.note(item, `the update leaves out the order's ${path}; state that in the set too`);
      const root = order.resources
        .filter((each) => this.orderReader.roles.is(each, 'order'))
        .map((each) => (changed.priority === existing.priority ? each : withoutPriority(each)));
      this.record(item, existing, [...root, changed] as IdentifiedResource[]);
    }
  }

  private record(
    item: Item,
    { resourceType: requestType }: Resource,
    drafts: IdentifiedResource[],
  ): void {
    const resources = drafts.map(copyOf);
    const [fault] = resources.flatMap((each) => validate(each, modelOf(this.context.release)));
    if (fault !== undefined) throw new BridgeError(fault.code, describeProblem(fault));
    this.changes.push({
      type: item.type as OrderChange['type'],
      item: nameOf(item),
      requestType,
      resources,
    });
  }

  /** Notes on the group's first order why a required item was left out. */
  private withReasons(request: Resource): Resource {
    const texts = this.selection.documented.map(
      ({ item, reason }) => `Not ordered: ${item.title || item.key}. Reason: ${reason}`,
    );
    const elements = modelOf(this.context.release).type(request.resourceType)?.elements;
    const note = elements?.get('note') ?? elements?.get('notes');
    if (this.created > 0 || texts.length === 0 || note === undefined) return request;
    const notes = note.repeats
      ? [...elementsOf(request[note.name]), ...texts.map((text) => ({ text }))]
      : [textIn(request, note.name) ?? [], texts].flat().join('\n');
    return { ...request, [note.name]: notes };
  }

  /**
   * The open requests for the test or drug that `wanted` names. An item that only names a concept
   * does not say what type of request that is, so its removal goes by the concept alone.
   */
  private openOrdersFor(wanted: Resource, { type, template }: Item): [PatientOrder, Resource][] {
    const { orderReader } = this;
    const tests = orderReader.testsOf(wanted);
    const isAnyType = type === 'remove' && template === undefined;
    const isWanted = (order: PatientOrder, request: Resource): boolean =>
      (isAnyType || request.resourceType === wanted.resourceType) &&
      !isFinished(orderReader.statusOf(request)) &&
      (order.requests.length === 1 ? order.tests : orderReader.testsOf(request)).some((own) =>
        tests.some((test) => isSameTest(own, test)),
      );
    return this.orders
      .filter(({ status }) => !isFinished(status))
      .flatMap((order) =>
        order.requests
          .filter((request) => isWanted(order, request))
          .map((request): [PatientOrder, Resource] => [order, request]),
      );
  }
}

/** Whether two concepts share a code. If either has none, their texts decide, as in `Ledger.SameTest`. */
function isSameTest(a: Value, b: Value): boolean {
  const codesOf = (test: Value): Code[] => codesIn(elementsOf(valuesIn(test, 'coding')));
  const textOf = (test: Value): string | undefined =>
    (textIn(test, 'text') ?? textIn(test, 'coding.display'))?.toLowerCase();
  const [ours, theirs] = [codesOf(a), codesOf(b)];
  if (ours.length > 0 && theirs.length > 0) return ours.some((code) => isAmong(code, theirs));
  return textOf(a) !== undefined && textOf(a) === textOf(b);
}

/**
 * Removes an Order's `when.code`, the priority as first sent, which would outrank its request's new
 * one.
 */
function withoutPriority(order: Resource): Resource {
  return textIn(order, 'when.code.coding.code') === undefined
    ? order
    : { ...order, when: undefined };
}

/** The request with the template's elements in the place of its own. */
function withUpdates(existing: Resource, template: Resource): Resource {
  const changes = Object.entries(template).filter(([name]) => !IDENTITY.includes(name));
  // Before R4, what is said of one test, such as its body site, stands beside its code in `item`.
  const item = elementsOf(existing.item).map((own) => {
    const stated = elementsOf(template.item).find(({ code }) =>
      isSameTest(code ?? {}, own.code ?? {}),
    );
    return { ...own, ...stated, code: own.code };
  });
  return { ...existing, ...Object.fromEntries(changes), item: ifAny(item) };
}

/** The parts that an update loses by replacing a whole element, as a new dose does a dosage's timing. */
function droppedParts(before: Resource, after: Resource): string[] {
  const partsOf = (value: Value | undefined): string[] => elementsOf(value).flatMap(Object.keys);
  return Object.keys(before).flatMap((name) => {
    const kept = partsOf(after[name]);
    const dropped = partsOf(before[name]).filter((part) => !kept.includes(part));
    return [...new Set(dropped)].map((part) => `${name}.${part}`);
  });
}
