/** Links each order of a message to a stored or a new order. The ledger reads all its entries here. */
import { quote, type Problem } from '../common/problem.js';
import { mergeOrders } from './merge-orders.js';
import { archiveOldReports, restoreReports } from './archive.js';
import type { LedgerCache } from './cache.js';
import type { LedgerDecision } from './decision.js';
import type { MessageFacts, OrderFacts, OrderNumbers, Side } from './facts.js';
import { rootId, scopedIdentifier } from './ids.js';
import { linkNumber, takeWaiting, type NumberUse, type Relation } from './numbers.js';
import { authorityKey, isAnonymous, isBlank, partyIn, presumedSide, scopeOf } from './parties.js';
import { realIdentifiers, shareIdentifier } from './patient-matching.js';
import { Patients } from './patients.js';
import { noteRequest } from './control-ids.js';
import { fillerNumbersOf, numberUse, senderSideIn, OrderFinder } from './search.js';
import { orderKey, type OrderState } from './state.js';

/** An order as a message states it, together with the stored or new order that it was linked to. */
export interface Linked {
  /** Its index among the message's orders. */
  readonly index: number;
  readonly stated: OrderFacts;
  readonly side: Side;
  readonly order: OrderState;
  readonly parent?: OrderState;
  readonly replaced?: OrderState;
  /** The orders that named this one before it had arrived. */
  readonly awaitedBy?: readonly { readonly waiting: OrderState; readonly relation: Relation }[];
  /** Its PID has other identifiers than the order's patient, and an operator has let that pass. */
  readonly ignoresPid?: true;
}

/** An order remembers only so many identifiers that an operator has confirmed. */
const MOST_CONFIRMED = 16;
const MOST_FILLER_NUMBERS = 50;

/** Finds or creates the order, and the patient, for each order of one message. */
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

  /** Links the message's orders. One that cannot be applied is flagged, and left out of the result. */
  linkAll(): Linked[] {
    const linked = this.facts.orders
      .flatMap((stated, index) => this.link(stated, index) ?? [])
      // A parent may come later in the message, so relatives are looked up once all are linked.
      .map((each) => this.withRelatives(each));
    // Deciding needs each patient's own entry, and nothing can be fetched by then.
    for (const { order } of linked) if (order.patient) this.patients.index.entry(order.patient.id);
    for (const order of new Set(linked.map((each) => each.order)))
      archiveOldReports(this.cache, order);
    for (const { order, stated } of linked) restoreReports(this.cache, order, stated);
    const orderIds = linked.map(({ order }) => order.id);
    noteRequest(this.cache, this.facts, orderIds);
    return linked;
  }

  private link(stated: OrderFacts, index: number): Linked | undefined {
    const { cache, facts } = this;
    const { order: found, partial = [], sibling, flag, warning } = this.search.find(stated);
    const side = facts.side ?? (found && senderSideIn(found, facts)) ?? presumedSide(facts, stated);
    const order = found ?? this.create(stated, side, sibling);
    // An order that was stored while another node merged its patient has missed that merge.
    if (order.patient)
      order.patient = { ...order.patient, id: this.patients.index.survivorOf(order.patient.id) };
    // A filler may spell the facility in its own way, or leave it out.
    const scope = authorityKey(side === 'placer' ? scopeOf(facts, side) : order.scope);
    const wrongPatient = flag ? undefined : this.wrongPatient(stated, [order, ...partial], scope);
    const ignoresPid = wrongPatient && this.isConfirmed(order, stated, wrongPatient);
    const problem = flag ?? (ignoresPid ? undefined : wrongPatient);
    if (problem !== undefined) {
      this.decision.flags.push(problem);
      // Writing the order, though unchanged, lists the message under it in the log.
      if (wrongPatient && found) cache.write(orderKey(order.id), order);
      return undefined;
    }
    this.search.noteLinked(order, stated);
    if (warning !== undefined) this.decision.warnings.push(warning);
    cache.write(orderKey(order.id), order);
    for (const other of partial) {
      this.decision.merges.push(mergeOrders(order, other));
      cache.write(orderKey(other.id), { into: order.id });
      this.fillerValues.delete(order);
    }
    if (stated.patient && !ignoresPid) this.patients.attach(order, stated.patient, scope);
    const placer = partyIn(facts, side, 'placer');
    const firstHand = side === 'placer' && order.events.every((event) => event.side === 'filler');
    if (!isAnonymous(placer) && (order.placer === undefined || firstHand)) order.placer = placer;
    this.addNumbers(order, stated, side);
    return { index, stated, side, order, ignoresPid: ignoresPid || undefined };
  }

  /** Whether an operator has said, now or for an earlier message, that the PID is this order's patient's. */
  private isConfirmed(order: OrderState, { patient }: OrderFacts, conflict: Problem): boolean {
    const { confirmedIdentifiers: confirmed = [] } = order;
    const identifiers = patient?.identifiers ?? [];
    if (!this.facts.samePatient && !shareIdentifier(confirmed, identifiers)) return false;
    if (this.facts.samePatient) {
      const added = realIdentifiers(identifiers.slice(0, MOST_CONFIRMED));
      order.confirmedIdentifiers = [...confirmed, ...added].slice(-MOST_CONFIRMED);
    }
    this.decision.warnings.push({
      ...conflict,
      reason: "an operator has confirmed that this is the order's patient; the PID was not applied",
      kind: this.facts.samePatient ? 'same-patient' : undefined,
    });
    return true;
  }

  private wrongPatient(
    stated: OrderFacts,
    orders: readonly OrderState[],
    scope: string,
  ): Problem | undefined {
    const patient = stated.patient ?? orders.find((order) => order.patient)?.patient;
    const number = (stated.placer ?? stated.filler)?.value;
    const name = number === undefined ? 'the order' : `order ${quote(number)}`;
    const subject = patient && orders.find((order) => order.subject)?.subject;
    if (subject !== undefined) {
      const reason = `${name} is for ${subject}, and not for a patient; it was not changed`;
      return { code: 205, reason, location: { segment: 'PID' }, orderId: orders[0]?.id };
    }
    if (!orders.some((order) => this.patients.conflicts(order, patient, scope))) return undefined;
    return {
      code: 205,
      reason: `${name} belongs to another patient; it was not changed`,
      location: { segment: 'PID', field: 3 },
      kind: 'other-patient',
      orderId: orders[0]?.id,
    };
  }

  /** An order that a filler adds beside a `sibling` is for the same patient, in the same scope. */
  private create(stated: OrderFacts, side: Side, sibling: OrderState | undefined): OrderState {
    const isTest = this.facts.isTest || undefined;
    let id = stated.orderId ?? this.newId(stated, side);
    if (sibling) id = rootId('filler', id, stated.groups.flatMap(({ codes }) => codes)[0] ?? '');
    const holder = this.cache.order(id);
    if (holder !== undefined && holder.isTest !== isTest) {
      id = rootId('content', id, isTest ? 'test' : 'production');
    }
    // An order with no number has no index entry, so a resend finds it only by this id.
    return (
      this.cache.order(id) ?? {
        id,
        family: this.facts.family,
        scope: sibling?.scope ?? scopeOf(this.facts, side),
        patient: sibling?.patient && { ...sibling.patient },
        isTest,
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
      // With no MSH-6, keep the number in the order's scope: another hospital may use the same one.
      const named = side === 'placer' || !isBlank(facts.receiver.facility);
      linkNumber(cache, named ? use : { ...use, scope: order.scope }, order);
    }
    // A standing order gets a filler number for each result. The old ones still lead to it.
    const excess = order.fillerNumbers.length - MOST_FILLER_NUMBERS;
    if (excess > 0 && !this.fillerValues.has(order)) order.fillerNumbers.splice(1, excess);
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

  /** Finds the orders that this one names, and those that have named it before it came. */
  private withRelatives(linked: Linked): Linked {
    const { cache, facts } = this;
    const { stated, side } = linked;
    const order = cache.order(linked.order.id) ?? linked.order;
    const isRelated = (other: OrderState): boolean =>
      other !== order && !this.patients.conflicts(other, order.patient, authorityKey(other.scope));
    const relative = (
      numbers: OrderNumbers | undefined,
      relation: Relation,
    ): OrderState | undefined => {
      if (numbers === undefined) return undefined;
      const other = this.search.related(stated, order, numbers);
      if (other !== undefined) return isRelated(other) ? other : undefined;
      for (const use of this.usesOf(numbers, side)) {
        const isOwn = use.number.value === stated[use.role]?.value;
        if (!isOwn) linkNumber(cache, use, order, relation);
      }
      return undefined;
    };
    const at = { stated: stated.groups[0]?.eventAt, sent: facts.sentAt ?? facts.receivedAt ?? 0 };
    const awaitedBy = this.usesOf(stated, side)
      .flatMap((use) => takeWaiting(cache, use, order))
      .filter(({ waiting }) => isRelated(waiting));
    return {
      index: linked.index,
      stated,
      side,
      order,
      ignoresPid: linked.ignoresPid,
      parent: relative(stated.parent, { kind: 'parent' }),
      replaced: relative(stated.replaces, { kind: 'replaced', at, side }),
      awaitedBy,
    };
  }

  private usesOf({ placer, filler }: OrderNumbers, side: Side): NumberUse[] {
    const uses: NumberUse[] = [];
    if (placer) uses.push(numberUse(this.facts, side, 'placer', placer));
    if (filler) uses.push(numberUse(this.facts, side, 'filler', filler));
    return uses;
  }
}
