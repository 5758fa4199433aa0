/** The order ledger: which order a message is about, and what state that leaves. It does no I/O. */
import { answerTo, errorAnswer } from './answer.js';
import { LedgerCache, type FetchedEntries } from './cache.js';
import { LedgerDecision, type StatusChange } from './decision.js';
import type { MessageFacts, OrderNumbers, OrderStatus } from './facts.js';
import { eventsOf, fillerIndex } from './history.js';
import { patientStandIn } from './ids.js';
import { Linker, type Linked } from './link.js';
import { authorityKey, partyIn } from './parties.js';
import type { Patients } from './patients.js';
import type { Placement, Target } from './placement.js';
import { identifyReports } from './report-identity.js';
import { afterItsRequest } from './control-ids.js';
import { responseFor } from './responses.js';
import { OrderUpdate } from './order-update.js';
import { orderKey, type OrderEvent, type OrderState } from './state.js';

export type { LedgerDecision, Merge, StatusChange } from './decision.js';

/** The keys of the entries still to fetch. Add each to `known`, and ask again until none is. */
export function keysWanted(facts: MessageFacts, known: FetchedEntries): string[] {
  const cache = new LedgerCache(known);
  new Linker(cache, afterItsRequest(cache, facts), new LedgerDecision(cache)).linkAll();
  return cache.missing;
}

/** Decides a message, given all the entries that `keysWanted` asked for. */
export function place(facts: MessageFacts, known: FetchedEntries): LedgerDecision {
  const cache = new LedgerCache(known);
  const decision = decide(afterItsRequest(cache, facts), cache);
  if (cache.missing.length > 0)
    throw new Error('place() needs every entry that keysWanted() names');
  return decision;
}

/** Decides a message as an empty store would. There are no entries to write. */
export function placeAlone(facts: MessageFacts): LedgerDecision {
  return decide(facts, new LedgerCache());
}

/** Two messages that may be about one order share a key. These are not hashed: never log them. */
export function orderingKeys(facts: MessageFacts): string[] {
  const keys = new Set<string>();
  const addNumbers = (numbers: OrderNumbers | undefined): void => {
    if (numbers?.placer) keys.add(`n:${numbers.placer.value}`);
    if (numbers?.filler) keys.add(`f:${numbers.filler.value}`);
  };
  if (facts.kind === 'order' && facts.controlId !== '') keys.add(`m:${facts.controlId}`);
  if (facts.answers !== '') keys.add(`m:${facts.answers}`);
  for (const order of facts.orders) {
    [order, order.parent, order.replaces].forEach(addNumbers);
    for (const { value } of order.otherFillers) keys.add(`f:${value}`);
    // All that a message with only the placer's number shares with one with only the filler's.
    for (const { value } of order.patient?.identifiers ?? []) keys.add(`p:${value}`);
    if (order.orderId !== undefined) keys.add(orderKey(order.orderId));
    if (order.content !== '') keys.add(`c:${order.content}`);
  }
  return [...keys];
}

function decide(facts: MessageFacts, cache: LedgerCache): LedgerDecision {
  const decision = new LedgerDecision(cache);
  const linker = new Linker(cache, facts, decision);
  const linked = linker.linkAll();
  for (const stated of facts.orders) {
    decision.placements.push(undefined);
    decision.answers.push(errorAnswer(facts, stated));
  }
  const byOrder = new Map<string, Linked[]>();
  for (const each of linked) {
    for (const order of [each.parent, each.replaced, each.order]) {
      if (order !== undefined) decision.noteAliases(order);
    }
    const others = byOrder.get(each.order.id);
    if (others === undefined) byOrder.set(each.order.id, [each]);
    else others.push(each);
  }
  for (const mentions of byOrder.values()) updateOrder(facts, mentions, linker.patients, decision);
  for (const each of linked) {
    if (each.replaced === undefined || byOrder.has(each.replaced.id)) continue;
    cache.write(orderKey(each.replaced.id), each.replaced);
    for (const change of replace(facts, each, each.replaced)) decision.statusChanges.push(change);
  }
  return decision;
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
  const reports = identifyReports(
    order,
    mentions.flatMap(({ stated }) => stated.groups.flatMap((group) => group.report ?? [])),
    fillerIndex(order, partyIn(facts, side, 'filler')),
  );
  const told = mentions.map((linked) => {
    const events = eventsOf(facts, linked.stated, linked.side, order, reports);
    return { linked, events, response: responseFor(order, events[0] as OrderEvent) };
  });
  const allEvents = told.flatMap(({ events }) => events);
  const update = new OrderUpdate(order, allEvents, before);

  for (const { linked, events, response } of told) {
    const { index, stated, side } = linked;
    const taken = answered.has(response);
    const placement: Placement = {
      side,
      order: { id: order.id, mode: update.isLate ? 'fill' : 'replace' },
      response: update.placeResponse(response, response.answered && !taken),
      status: response.status,
      first: response.status !== before.get(response.id),
      patient: placePatient(facts, linked, patients, update.isLate),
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
  }
  update.reports.close(facts.results, mentions[0].parent, decision);
  for (const change of update.close()) decision.statusChanges.push(change);
  decision.notePatient(order);
}

function placePatient(
  facts: MessageFacts,
  { order, stated }: Linked,
  patients: Patients,
  late: boolean,
): Target | undefined {
  if (order.patient === undefined) return undefined;
  const id = patientStandIn(order.patient.id);
  if (late || stated.patient === undefined) return { id, mode: 'fill' };
  return { id, mode: patients.describe(order.patient.id, facts.sentAt) };
}

/** A replacement ends the order that it names, even if the message has no RP for that order. */
function replace(facts: MessageFacts, { stated, side }: Linked, order: OrderState): StatusChange[] {
  const control = side === 'placer' ? 'RP' : 'RU';
  const eventAt = stated.groups[0]?.eventAt;
  const group = { control, state: '', status: 'replaced', eventAt, codes: [] } as const;
  const events = eventsOf(facts, { ...stated, groups: [group] }, side, order);
  return new OrderUpdate(order, events, storedStatuses(order)).close();
}
