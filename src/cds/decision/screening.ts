/** Rules that look at each new order before it is stored and answered. */
import type { MessageFacts } from '../../ledger/facts.js';
import type { Placement } from '../../ledger/placement.js';
import { orderKey } from '../../ledger/summary.js';
import type { Entry } from '../../store/store.js';
import { MessageScreening, type Proposal, type ScreenerOptions } from './message-screening.js';
import { asksForTest, verdictNote, withVerdicts, type ScreenedMessage } from './verdicts.js';

export class Screener {
  constructor(private readonly options: ScreenerOptions) {}

  /** Messages that share one of these are screened in the order of their arrival. */
  keysOf(facts: MessageFacts): string[] {
    if (facts.kind !== 'order' || this.options.rules(Date.now()).length === 0) return [];
    const identifiers = facts.orders.flatMap(({ patient }) => patient?.identifiers ?? []);
    return identifiers.map(({ value }) => `screening ${value}`);
  }

  /** What `propose` makes of a statement once the verdicts on its new orders are part of it. */
  async screen<P extends Proposal>(
    statement: ScreenedMessage,
    propose: (statement: ScreenedMessage) => Promise<P>,
    now: number,
  ): Promise<P> {
    const first = await propose(statement);
    const rules = this.options.rules(now);
    const orders = rules.length > 0 ? newOrders(statement.facts, first) : [];
    if (orders.length === 0) return first;

    const patients = [...new Set(orders.flatMap(({ patient }) => patient?.id ?? []))];
    // Before any chart is read: an order that another node commits meanwhile is then a conflict.
    const guards = await this.guardsOf(patients);
    const round = new MessageScreening(this.options, rules, first, orders, now);
    const verdicts = await round.verdicts();
    const notes = first.decision.placements.flatMap((placement, index) => {
      const verdict = placement && verdicts.get(placement.order.id);
      return verdict === undefined ? [] : verdictNote(index, verdict);
    });
    const proposal = notes.length === 0 ? first : await propose(withVerdicts(statement, notes));
    proposal.decision.warnings.unshift(...notes, ...round.failures);
    return { ...proposal, entries: [...proposal.entries, ...guards] };
  }

  private async guardsOf(patientIds: readonly string[]): Promise<Entry[]> {
    const keys = patientIds.map((id) => `screened:${id}`);
    const stored = await this.options.store.entries(keys);
    return keys.map((key) => ({ key, version: (stored.get(key)?.version ?? 0) + 1, value: '' }));
  }
}

/** The orders that a placer makes with this message. A child order repeats its parent. */
function newOrders(facts: MessageFacts, { decision, entries }: Proposal): Placement[] {
  if (facts.kind !== 'order') return [];
  const created = new Set(entries.filter(({ version }) => version === 1).map(({ key }) => key));
  return decision.placements.flatMap((placement, index) => {
    const groups = facts.orders[index]?.groups ?? [];
    const isChild = groups.some(({ control }) => control === 'CH');
    if (placement?.side !== 'placer' || !groups.some(asksForTest) || isChild) return [];
    return created.delete(orderKey(placement.order.id)) ? placement : [];
  });
}
