/** The order ledger: it decides which order a message is about, and the order's new state. It does no I/O. */
import { answerTo, errorAnswer } from './answer.js';
import { LedgerCache, type FetchedEntries } from './cache.js';
import { OPENING_CONTROLS } from './clock.js';
import { LedgerDecision, type StatusChange } from './decision.js';
import { DocumentUpdate, movesOrder } from './documents.js';
import type { MessageFacts, OrderNumbers, OrderStatus } from './facts.js';
import { eventsOf, fillerIndex, record } from './history.js';
import { patientStandIn } from './ids.js';
import { Linker, type Linked } from './link.js';
import { authorityKey, partyIn } from './parties.js';
import type { Described, Patients } from './patients.js';
import type { Placement, Target } from './placement.js';
import { identifyReports } from './report-identity.js';
import { afterItsRequest } from './control-ids.js';
import { noteOrderProblems } from './problems.js';
import { withRefusedOrders } from './refusals.js';
import { Specimens } from './specimens.js';
import { responseFor } from './responses.js';
import { OrderUpdate } from './order-update.js';
import { orderKey, type OrderEvent, type OrderState } from './state.js';

export type { LedgerDecision, Merge, StatusChange } from './decision.js';

/**
 * One pass of the ledger over a message. It takes an entry that has not been fetched to be absent,
 * and lists it in `missing`. If the store has none of those, the pass was right and can be decided.
 * Otherwise the caller adds them to `known` and starts a new pass.
 */
export class LedgerPass {
  private readonly cache: LedgerCache;
  private readonly facts: MessageFacts;
  private readonly decision: LedgerDecision;
  private readonly linker: Linker;
  private readonly linked: readonly Linked[];
  private readonly document: DocumentUpdate | undefined;

  /** With no `known` there is no store, and nothing is missing. */
  constructor(facts: MessageFacts, known?: FetchedEntries) {
    const cache = (this.cache = new LedgerCache(known));
    this.facts = afterItsRequest(cache, withRefusedOrders(cache, facts));
    this.decision = new LedgerDecision(cache);
    this.linker = new Linker(cache, this.facts, this.decision);
    const linked = this.linker.linkAll();
    const { document } = facts;
    this.linked = document ? linked.filter((each) => movesOrder(each, facts)) : linked;
    this.document =
      document &&
      new DocumentUpdate(cache, facts, document, linked, this.linker.patients, this.decision);
  }

  get missing(): readonly string[] {
    return this.cache.missing;
  }

  /** Call it once. It needs no entry beyond those in `missing`. */
  decide(): LedgerDecision {
    const { cache, facts, decision, linked } = this;
    for (const stated of facts.orders) {
      decision.placements.push(undefined);
      decision.answers.push(errorAnswer(facts, stated));
    }
    const byOrder = new Map<string, Linked[]>();
    for (const each of linked) {
      for (const order of [each.parent, each.replaced, each.order]) {
        if (order !== undefined) decision.noteAliases(order);
      }
      const patientId = each.order.patient?.id;
      if (patientId) decision.noteAdt(patientId, this.linker.patients.index.entry(patientId) ?? {});
      const others = byOrder.get(each.order.id);
      if (others === undefined) byOrder.set(each.order.id, [each]);
      else others.push(each);
      linkWaitingOrders(each, cache, decision);
    }
    for (const mentions of byOrder.values()) {
      updateOrder(facts, mentions, this.linker.patients, decision);
    }
    for (const each of linked) {
      if (each.replaced === undefined || byOrder.has(each.replaced.id)) continue;
      cache.write(orderKey(each.replaced.id), each.replaced);
      for (const change of replace(facts, each, each.replaced)) decision.statusChanges.push(change);
    }
    if (this.document) decision.placements.push(this.document.place());
    return decision;
  }
}

/** The keys of the entries still to fetch. Add each to `known`, and ask again until none is. */
export function keysWanted(facts: MessageFacts, known: FetchedEntries): readonly string[] {
  return new LedgerPass(facts, known).missing;
}

/** Decides a message, given all the entries that `keysWanted` asked for. */
export function place(facts: MessageFacts, known: FetchedEntries): LedgerDecision {
  const pass = new LedgerPass(facts, known);
  if (pass.missing.length > 0) throw new Error('place() needs every entry that keysWanted() names');
  return pass.decide();
}

/** Decides a message as an empty store would. There are no entries to write. */
export function placeAlone(facts: MessageFacts): LedgerDecision {
  return new LedgerPass(facts).decide();
}

/** Keys that two messages share if they may be about one order. They are not hashed: never log them. */
export function orderingKeys(facts: MessageFacts): string[] {
  const keys = new Set<string>();
  const addNumbers = (numbers: OrderNumbers | undefined): void => {
    if (numbers?.placer) keys.add(`n:${numbers.placer.value}`);
    if (numbers?.filler) keys.add(`f:${numbers.filler.value}`);
  };
  if (facts.kind === 'order' && facts.controlId !== '') keys.add(`m:${facts.controlId}`);
  if (facts.answers !== '') keys.add(`m:${facts.answers}`);
  const { document } = facts;
  addNumbers(document);
  for (const number of [document?.number, document?.parent?.number]) {
    if (number) keys.add(`d:${number.value}`);
  }
  for (const patient of new Set([...facts.orders, document].map((each) => each?.patient))) {
    // The patient is all that a message with only a placer number shares with one with only a filler number.
    for (const { value } of patient?.identifiers ?? []) keys.add(`p:${value}`);
  }
  for (const order of facts.orders) {
    [order, order.parent, order.replaces].forEach(addNumbers);
    for (const { value } of order.otherFillers) keys.add(`f:${value}`);
    if (order.orderId !== undefined) keys.add(orderKey(order.orderId));
    if (order.content !== '') keys.add(`c:${order.content}`);
  }
  return [...keys];
}

/** Gives the orders that arrived before this one their links to it. A replacement also ends it. */
function linkWaitingOrders(
  { order, awaitedBy = [] }: Linked,
  cache: LedgerCache,
  decision: LedgerDecision,
): void {
  for (const { waiting, relation } of awaitedBy) {
    cache.write(orderKey(waiting.id), waiting);
    decision.noteAliases(waiting);
    const ids = [waiting.id, ...waiting.responses.map(({ id }) => id)];
    const link = relation.kind === 'parent' ? { parentId: order.id } : { replacesId: order.id };
    decision.lateRelatives.push({ ids, types: waiting.types, ...link });
    if (relation.kind !== 'replaced') continue;
    const { at, side } = relation;
    record(order, [{ ...at, side, control: side === 'placer' ? 'RP' : 'RU', status: 'replaced' }]);
  }
}

function storedStatuses({ responses, tests }: OrderState): Map<string, OrderStatus> {
  return new Map([...responses, ...tests].map(({ id, status }) => [id, status]));
}

/** Applies all that a message says of one order, which it may name by one number and another. */
function updateOrder(
  facts: MessageFacts,
  mentions: readonly Linked[],
  patients: Patients,
  decision: LedgerDecision,
): void {
  if (mentions[0] === undefined) return;
  const { order, side } = mentions[0];
  const before = storedStatuses(order);
  const answered = new Set(order.responses.filter((response) => response.answered));
  const sides = new Set(order.events.filter(({ codes }) => codes).map((event) => event.side));
  const by = sides.has('placer') ? 'placer' : sides.values().next().value;
  const reports = identifyReports(
    order,
    mentions.flatMap(({ stated }) => stated.groups.flatMap((group) => group.report ?? [])),
    fillerIndex(order, partyIn(facts, side, 'filler')),
  );
  const stating = mentions.map((linked) => {
    const events = eventsOf(facts, linked.stated, linked.side, order, reports);
    return { linked, events, response: responseFor(order, events[0] as OrderEvent) };
  });
  const allEvents = stating.flatMap(({ events }) => events);
  const update = new OrderUpdate(order, allEvents, before, facts.receivedAt);
  const isRequest = allEvents.every(
    ({ control, report }) => OPENING_CONTROLS.has(control) && !report,
  );
  const specimens = new Specimens(order, isRequest && side === 'placer');

  for (const { linked, events, response } of stating) {
    const { index, stated, side } = linked;
    const taken = answered.has(response);
    const placement: Placement = {
      side,
      order: { id: order.id, mode: update.isLate ? 'fill' : 'replace' },
      response: update.placeResponse(response, response.answered && !taken),
      status: response.status,
      underWay: response.underWay,
      first: response.status !== before.get(response.id),
      patient: placePatient(facts, linked, patients, { by, isLate: update.isLate }),
      ignoresPid: linked.ignoresPid,
      specimens,
      parentId: linked.parent?.id,
      replacesId: linked.replaced?.id,
      scope: authorityKey(order.scope),
      groups: stated.groups.map((group, at) =>
        update.placeGroup(group, events[at] as OrderEvent, reports),
      ),
    };
    decision.placements[index] = placement;
    const status = before.get(response.id);
    decision.answers[index] = answerTo(facts, stated, placement, { status, taken });
    noteOrderProblems(facts, { order, events, placement, update }, decision);
  }
  update.reports.close(facts.results, mentions[0].parent, decision);
  for (const change of update.close()) decision.statusChanges.push(change);
  const controls = new Set(allEvents.map(({ control }) => control));
  if (controls.has('UX')) decision.changes.set(order.id, 'refused');
  else if (controls.has('XO')) decision.changes.set(order.id, 'asked');
  // RR only says that the change was received.
  else if (!controls.has('RR')) delete order.beforeChange;
  decision.refocused.push(...update.refocused());
  decision.notePatient(order);
}

function placePatient(
  facts: MessageFacts,
  { order, stated, side, ignoresPid }: Linked,
  patients: Patients,
  stored: Described,
): Target | undefined {
  if (order.patient === undefined) return undefined;
  const id = patientStandIn(order.patient.id);
  if (stated.patient === undefined || ignoresPid) return { id, mode: 'fill' };
  return { id, mode: patients.describe(order.patient.id, side, facts, stored) };
}

/** A replacement ends the order that it names, even if the message has no RP for that order. */
function replace(facts: MessageFacts, { stated, side }: Linked, order: OrderState): StatusChange[] {
  const control = side === 'placer' ? 'RP' : 'RU';
  const eventAt = stated.groups[0]?.eventAt;
  const group = { control, state: '', status: 'replaced', eventAt, codes: [] } as const;
  const events = eventsOf(facts, { ...stated, groups: [group] }, side, order);
  return new OrderUpdate(order, events, storedStatuses(order), facts.receivedAt).close();
}
