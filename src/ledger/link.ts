/** Ties each order of a message to a stored or a new order. Every entry is read in this step. */
import { quote, type Problem } from '../common/problem.js';
import { mergeOrders } from './merge-orders.js';
import type { LedgerCache } from './cache.js';
import type { LedgerDecision } from './decision.js';
import type { MessageFacts, OrderFacts, OrderNumbers, Side } from './facts.js';
import { rootId, scopedIdentifier } from './ids.js';
import { linkNumber } from './numbers.js';
import { authorityKey, isAnonymous, isBlank, partyIn, presumedSide, scopeOf } from './parties.js';
import { Patients } from './patients.js';
import { noteRequest } from './control-ids.js';
import { fillerNumbersOf, numberUse, partIn, OrderFinder } from './search.js';
import { orderKey, type OrderState } from './state.js';

/** An order as a message states it, with the order that it is. */
export interface Linked {
  /** Its index among the message's orders. */
  readonly index: number;
  readonly stated: OrderFacts;
  readonly side: Side;
  readonly order: OrderState;
  readonly parent?: OrderState;
  readonly replaced?: OrderState;
}

export class Linker {
  readonly patients: Patients;
  private readonly search: OrderFinder;
  /** The values of each order's filler numbers, of which one message may add thousands. */
  private readonly fillerValues = new Map<OrderState, Set<string>>();

  constructor(
    private readonly cache: LedgerCache,
    private readonly facts: MessageFacts,
    private readonly decision: Pick<LedgerDecision, 'flags' | 'warnings' | 'merges'>,
  ) {
    this.patients = new Patients(cache, (problem) => this.decision.warnings.push(problem));
    this.search = new OrderFinder(cache, facts);
  }

  /** The orders that can be applied. */
  linkAll(): Linked[] {
    const linked = this.facts.orders
      .flatMap((stated, index) => this.link(stated, index) ?? [])
      // Only now is every order of the message known, and every merge done.
      .map((each) => this.withRelatives(each));
    for (const { order, stated } of linked) if (stated.patient) this.patients.fetch(order);
    const orderIds = linked.map(({ order }) => order.id);
    noteRequest(this.cache, this.facts, orderIds);
    return linked;
  }

  private link(stated: OrderFacts, index: number): Linked | undefined {
    const { cache, facts } = this;
    const { order: found, partial = [], flag, warning } = this.search.find(stated);
    const side = facts.side ?? (found && partIn(found, facts)) ?? presumedSide(facts, stated);
    const order = found ?? this.create(stated, side);
    // A filler may spell the facility in its own way, or leave it out.
    const scope = authorityKey(side === 'placer' ? scopeOf(facts, side) : order.scope);
    const problem = flag ?? this.wrongPatient(stated, [order, ...partial], scope);
    if (problem !== undefined) {
      this.decision.flags.push(problem);
      return undefined;
    }
    if (warning !== undefined) this.decision.warnings.push(warning);
    cache.write(orderKey(order.id), order);
    for (const other of partial) {
      this.decision.merges.push(mergeOrders(order, other));
      cache.write(orderKey(other.id), { into: order.id });
      this.fillerValues.delete(order);
    }
    if (stated.patient !== undefined) this.patients.attach(order, stated.patient, scope);
    const placer = partyIn(facts, side, 'placer');
    const firstHand = side === 'placer' && order.events.every((event) => event.side === 'filler');
    if (!isAnonymous(placer) && (order.placer === undefined || firstHand)) order.placer = placer;
    this.addNumbers(order, stated, side);
    return { index, stated, side, order };
  }

  private wrongPatient(
    stated: OrderFacts,
    orders: readonly OrderState[],
    scope: string,
  ): Problem | undefined {
    const patient = stated.patient ?? orders.find((order) => order.patient)?.patient;
    if (!orders.some((order) => this.patients.conflicts(order, patient, scope))) return undefined;
    const number = (stated.placer ?? stated.filler)?.value;
    const name = number === undefined ? 'the order' : `order ${quote(number)}`;
    return {
      code: 205,
      reason: `${name} belongs to another patient; it was not changed`,
      location: { segment: 'PID', field: 3 },
    };
  }

  private create(stated: OrderFacts, side: Side): OrderState {
    const id = stated.orderId ?? this.newId(stated, side);
    // An order with no number is found by nothing but its id.
    return (
      this.cache.order(id) ?? {
        id,
        family: this.facts.family,
        scope: scopeOf(this.facts, side),
        fillers: [],
        fillerNumbers: [],
        responses: [],
        tests: [],
        reports: [],
        events: [],
        types: [],
      }
    );
  }

  private newId({ placer, filler, patient, content }: OrderFacts, side: Side): string {
    const scope = authorityKey(scopeOf(this.facts, side));
    if (placer !== undefined) return rootId('placer', scopedIdentifier(placer, scope));
    if (filler !== undefined) {
      const { facility } = partyIn(this.facts, side, 'filler');
      const issuer = isBlank(filler.authority) ? authorityKey(facility) : '';
      return rootId('filler', scopedIdentifier(filler, scope), issuer);
    }
    this.decision.warnings.push({
      code: 101,
      reason: 'the order has no placer or filler number; its id is made from its content',
      location: { segment: 'ORC', field: 2 },
    });
    const identifier = patient?.identifiers[0];
    const person = identifier ? scopedIdentifier(identifier, scope) : (patient?.content ?? '');
    return rootId('content', scope, person, content);
  }

  private addNumbers(order: OrderState, stated: OrderFacts, side: Side): void {
    const { cache, facts } = this;
    if (stated.placer !== undefined) {
      order.placerNumber ??= stated.placer;
      const use = numberUse(facts, side, 'placer', stated.placer);
      // A filler that names no facility may serve others, whose numbers are the same.
      const named = side === 'placer' || !isBlank(facts.receiver.facility);
      linkNumber(cache, named ? use : { ...use, scope: order.scope }, order);
    }
    const known =
      this.fillerValues.get(order) ?? new Set(order.fillerNumbers.map((number) => number.value));
    this.fillerValues.set(order, known);
    for (const number of fillerNumbersOf(stated)) {
      if (!known.has(number.value)) order.fillerNumbers.push(number);
      known.add(number.value);
      const use = numberUse(facts, side, 'filler', number);
      linkNumber(cache, use, order);
      if (use.scope !== order.scope) linkNumber(cache, { ...use, scope: order.scope }, order);
    }
  }

  private withRelatives(linked: Linked): Linked {
    const { index, stated, side } = linked;
    const order = this.cache.order(linked.order.id) ?? linked.order;
    const relative = (numbers: OrderNumbers | undefined): OrderState | undefined => {
      const other = numbers && this.search.related(stated, numbers);
      if (other === undefined || other === order) return undefined;
      const scope = authorityKey(other.scope);
      return this.patients.conflicts(other, order.patient, scope) ? undefined : other;
    };
    return {
      index,
      stated,
      side,
      order,
      parent: relative(stated.parent),
      replaced: relative(stated.replaces),
    };
  }
}
