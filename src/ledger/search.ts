/** Finds the stored order that an order in a message refers to. Nothing is written here. */
import { quote, type Problem } from '../common/problem.js';
import type { LedgerCache } from './cache.js';
import type { Identifier, MessageFacts, OrderFacts, OrderNumbers, Side } from './facts.js';
import { exactOrders, findOrders, similarOrders, type NumberUse } from './numbers.js';
import { partyIn, presumedSide, sameParty, scopeOf } from './parties.js';
import { allowsPatient } from './patient-matching.js';
import { requestedOrders } from './control-ids.js';
import { orderKey, type OrderState } from './state.js';

/** An NA is compared with the orders of its request one by one, so only if they are few. */
const MOST_TRIED = 100;

/** The outcome of a search. With no `order` and no `flag`, the order is new. */
export interface Found {
  readonly order?: OrderState;
  /** Orders known only by a filler number, which the message shows to be `order` too. */
  readonly partial?: readonly OrderState[];
  /** For a new order: an order that has the same filler number and another test. */
  readonly sibling?: OrderState;
  /** Why the message cannot be applied. */
  readonly flag?: Problem;
  readonly warning?: Problem;
}

/** All the filler numbers that a message gives an order. */
export function fillerNumbersOf(order: OrderFacts): Identifier[] {
  return order.filler === undefined
    ? [...order.otherFillers]
    : [order.filler, ...order.otherFillers];
}

/** A placer or filler number with its scope, in a message whose sender is on `side`. */
export function numberUse(
  facts: MessageFacts,
  side: Side,
  role: Side,
  number: Identifier,
): NumberUse {
  const issuer = partyIn(facts, side, 'filler').facility;
  return { role, number, scope: scopeOf(facts, side), issuer, isTest: facts.isTest === true };
}

/** Whether the sender has been the order's placer or its filler. Undefined if neither, or both. */
export function senderSideIn(order: OrderState, facts: MessageFacts): Side | undefined {
  const placed = order.placer !== undefined && sameParty(order.placer, facts.sender);
  const fills = order.fillers.some((filler) => sameParty(filler, facts.sender));
  if (placed === fills) return undefined;
  return placed ? 'placer' : 'filler';
}

function only<T>(list: readonly T[]): T | undefined {
  return list.length === 1 ? list[0] : undefined;
}

function controlOf({ groups }: OrderFacts): string | undefined {
  return groups[0]?.control;
}

function ambiguity(field: 2 | 3, number: Identifier | undefined, cause: string): Found {
  const name = `${field === 2 ? 'placer' : 'filler'} number ${quote(number?.value ?? '')}`;
  const reason = `${name} ${cause}; no order was changed`;
  return { flag: { code: 205, reason, location: { segment: 'ORC', field } } };
}

function sharedNumber({ placer, filler }: OrderFacts): Problem {
  const reason =
    `filler number ${quote(filler?.value ?? '')} is also that of another order; ` +
    `placer number ${quote(placer?.value ?? '')} was made an order of its own`;
  return { code: 205, reason, location: { segment: 'ORC', field: 3 } };
}

/** Looks orders up by placer number, by filler number, and by the control id in MSA-2. */
export class OrderFinder {
  private requested?: Set<string>;
  private addsTests?: boolean;
  /** The codes of each order's tests, with those that this message has given it so far. */
  private readonly codes = new Map<OrderState, Set<string>>();
  /** The orders that a filler's SN in this message has made. */
  private readonly added = new Set<OrderState>();

  constructor(
    private readonly cache: LedgerCache,
    private readonly facts: MessageFacts,
  ) {}

  find(stated: OrderFacts): Found {
    if (stated.orderId !== undefined) return { order: this.cache.order(stated.orderId) };
    const placed = stated.placer ? this.byNumber(stated, 'placer', stated.placer) : [];
    const filled = [
      ...new Set(fillerNumbersOf(stated).flatMap((each) => this.byNumber(stated, 'filler', each))),
    ];
    if (placed.length > 1) return ambiguity(2, stated.placer, 'fits several orders');
    if (stated.placer !== undefined) return this.withPlacerNumber(stated, placed[0], filled);
    const theirs = filled.filter((each) => allowsPatient(each, stated.patient));
    if (this.isAddedTest(stated, theirs)) return { sibling: theirs[0] };
    if (filled.length <= 1) return { order: filled[0] ?? this.byRequest(stated) };
    const order = only(theirs) ?? only(theirs.filter((each) => this.hasTestOf(each, stated)));
    return order ? { order } : ambiguity(3, stated.filler, 'fits several orders');
  }

  /** Notes that `stated` is about this order, for the later orders of the same message. */
  noteLinked(order: OrderState, stated: OrderFacts): void {
    if (!(this.addsTests ??= this.facts.orders.some((each) => controlOf(each) === 'SN'))) return;
    if (controlOf(stated) === 'SN') this.added.add(order);
    for (const { codes } of stated.groups) for (const code of codes) this.codesOf(order).add(code);
  }

  /** The order that `stated`, which is about `own`, names as its parent or as the one it replaces. */
  related(
    stated: OrderFacts,
    own: OrderState,
    { placer, filler }: OrderNumbers,
  ): OrderState | undefined {
    const placed = placer && only(this.byNumber(stated, 'placer', placer));
    if (placed !== undefined || filler === undefined) return placed;
    // A reflex test may share its parent's filler number.
    const filled = this.byNumber(stated, 'filler', filler);
    return only(this.wasAddedByFiller(own) ? filled.filter((each) => each !== own) : filled);
  }

  /**
   * Whether this is a reflex or add-on test: an SN for a new code, under the filler number of a
   * stored order.
   */
  private isAddedTest(stated: OrderFacts, orders: readonly OrderState[]): boolean {
    if (controlOf(stated) !== 'SN' || orders.length === 0) return false;
    if (stated.groups.every(({ codes }) => codes.length === 0)) return false;
    return orders.every((each) => this.codesOf(each).size > 0 && !this.hasTestOf(each, stated));
  }

  private wasAddedByFiller(order: OrderState): boolean {
    return this.added.has(order) || order.events.some(({ control }) => control === 'SN');
  }

  private codesOf(order: OrderState): Set<string> {
    let codes = this.codes.get(order);
    if (codes === undefined) {
      this.codes.set(order, (codes = new Set(order.events.flatMap((event) => event.codes ?? []))));
    }
    return codes;
  }

  private hasTestOf(order: OrderState, stated: OrderFacts): boolean {
    const codes = this.codesOf(order);
    return stated.groups.some((group) => group.codes.some((code) => codes.has(code)));
  }

  /**
   * The orders among `filled` that have no placer number, and are the order that is stated. One
   * that the filler added under a shared filler number has to have the stated test.
   */
  private unnumbered(
    stated: OrderFacts,
    placed: OrderState | undefined,
    filled: readonly OrderState[],
  ): OrderState[] {
    const candidates = filled.filter((each) => each.placerNumber === undefined);
    const mayBeRecoded = placed
      ? filled.length === 1 && !this.hasTestOf(placed, stated)
      : filled.length === 1 || (controlOf(stated) === 'NA' && candidates.length === 1);
    return candidates.filter(
      (each) => mayBeRecoded || !this.wasAddedByFiller(each) || this.hasTestOf(each, stated),
    );
  }

  private withPlacerNumber(
    stated: OrderFacts,
    placed: OrderState | undefined,
    filled: readonly OrderState[],
  ): Found {
    const partial = this.unnumbered(stated, placed, filled);
    if (placed === undefined) {
      const sameValue = filled.find((each) => each.placerNumber?.value === stated.placer?.value);
      const order = sameValue ?? this.byRequest(stated) ?? partial[0];
      const taken = order === undefined && filled.some((each) => !this.isInMessage(each));
      return {
        order,
        partial: partial.filter((each) => each !== order),
        warning: taken ? sharedNumber(stated) : undefined,
      };
    }
    const rivals = filled.filter((each) => each !== placed && each.placerNumber !== undefined);
    if (rivals.length > 0 && !this.sharesFillerNumber(stated, placed, rivals)) {
      const placer = quote(stated.placer?.value ?? '');
      return ambiguity(3, stated.filler, `and placer number ${placer} belong to different orders`);
    }
    return { order: placed, partial };
  }

  /**
   * Whether the orders may share this filler number. A laboratory that numbers the specimen gives
   * it to several orders of a patient.
   */
  private sharesFillerNumber(
    stated: OrderFacts,
    placed: OrderState,
    rivals: readonly OrderState[],
  ): boolean {
    if (placed.fillerNumbers.length > 0) {
      const own = new Set(placed.fillerNumbers.map((number) => number.value));
      return fillerNumbersOf(stated).every((number) => own.has(number.value));
    }
    return rivals.every((rival) => {
      if (rival.patient?.id !== placed.patient?.id) return false;
      return (
        this.isInMessage(rival) ||
        (this.hasTestOf(placed, stated) && !this.hasTestOf(rival, stated))
      );
    });
  }

  private isInMessage(order: OrderState): boolean {
    return this.cache.isChanged(orderKey(order.id));
  }

  /** The orders with a number. Its scope depends on the sender's side, so both sides may be tried. */
  private byNumber(stated: OrderFacts, role: Side, number: Identifier): OrderState[] {
    const { cache, facts } = this;
    const side = presumedSide(facts, stated);
    const found = findOrders(cache, numberUse(facts, side, role, number), stated.patient);
    if (found.length > 0 || facts.side !== undefined) return found;
    const other = side === 'placer' ? 'filler' : 'placer';
    return exactOrders(cache, numberUse(facts, other, role, number)).filter(
      (order) => senderSideIn(order, facts) === other,
    );
  }

  /** The order of the message in MSA-2, if only one fits. */
  private byRequest(stated: OrderFacts): OrderState | undefined {
    const { cache, facts } = this;
    const requested = (this.requested ??= requestedOrders(cache, facts));
    if (requested.size === 0) return undefined;
    if (stated.placer !== undefined) {
      const use = numberUse(facts, presumedSide(facts, stated), 'placer', stated.placer);
      const numbered = similarOrders(cache, use).filter((order) => requested.has(order.id));
      if (numbered.length > 0) return only(numbered);
    }
    if (requested.size > 1 || facts.orders.length > 1) return this.numberedBy(stated, requested);
    const order = cache.order([...requested][0] ?? '');
    return stated.placer !== undefined && order?.placerNumber !== undefined ? undefined : order;
  }

  /** The order of a request with several that an NA with no filler number means, by its test. */
  private numberedBy(stated: OrderFacts, requested: ReadonlySet<string>): OrderState | undefined {
    if (controlOf(stated) !== 'NA' || stated.filler || requested.size > MOST_TRIED)
      return undefined;
    const orders = [...requested].flatMap((id) => this.cache.order(id) ?? []);
    return only(orders.filter((each) => !each.placerNumber && this.hasTestOf(each, stated)));
  }
}
