/** The order ledger: decides which order a message is about, and its new state. It does no I/O. */
import { errorAnswer } from './answer.js';
import { LedgerCache, type FetchedEntries } from './cache.js';
import { afterItsRequest } from './control-ids.js';
import { LedgerDecision } from './decision.js';
import { DocumentUpdate, movesOrder } from './documents.js';
import type { MessageFacts, OrderNumbers } from './facts.js';
import { record } from './history.js';
import { Linker, type Linked } from './link.js';
import { endReplaced, placeOrder } from './place-order.js';
import { withRefusedOrders } from './refusals.js';
import { orderKey } from './state.js';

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
      if (each.order.reports.length === 0) decision.unreported.add(each.order.id);
      const patientId = each.order.patient?.id;
      if (patientId) decision.noteAdt(patientId, this.linker.patients.index.entry(patientId) ?? {});
      const others = byOrder.get(each.order.id);
      if (others === undefined) byOrder.set(each.order.id, [each]);
      else others.push(each);
      linkWaitingOrders(each, cache, decision);
    }
    for (const mentions of byOrder.values()) {
      placeOrder(facts, mentions, this.linker.patients, decision);
    }
    for (const each of linked) {
      if (each.replaced === undefined || byOrder.has(each.replaced.id)) continue;
      cache.write(orderKey(each.replaced.id), each.replaced);
      for (const change of endReplaced(facts, each, each.replaced))
        decision.statusChanges.push(change);
    }
    if (this.document) decision.placements.push(this.document.place());
    return decision;
  }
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
