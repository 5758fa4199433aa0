/** Rules that look at each new order before it is stored and answered. */
import type { Problem } from '../../common/problem.js';
import type { MessageFacts } from '../../ledger/facts.js';
import type { RuleVerdict, ScreeningCandidate } from '../../ledger/verdicts.js';
import type { Entry } from '../../store/store.js';
import { MessageScreening, type Proposal, type ScreenerOptions } from './message-screening.js';

/** What the rules made of the orders of one message or write. */
export interface Screening {
  readonly verdicts: readonly RuleVerdict[];
  /** One for each rule that failed. */
  readonly warnings: readonly Problem[];
  /** To commit along with the orders, so that a rival order for the patient is a conflict. */
  readonly guards: readonly Entry[];
}

export class Screener {
  constructor(private readonly options: ScreenerOptions) {}

  /** Messages that share one of these are screened in the order of their arrival. */
  keysOf(facts: MessageFacts): string[] {
    if (facts.kind !== 'order' || this.options.rules(Date.now()).length === 0) return [];
    const identifiers = facts.orders.flatMap(({ patient }) => patient?.identifiers ?? []);
    return identifiers.map(({ value }) => `screening ${value}`);
  }

  /** Runs the rules on the candidates, as `proposal` would store them. Undefined if none ran. */
  async screen(
    proposal: Proposal,
    candidates: readonly ScreeningCandidate[],
    now: number,
  ): Promise<Screening | undefined> {
    const rules = this.options.rules(now);
    const screened = candidates.filter(({ isNewOrder, source }) => isNewOrder && source === 'v2');
    if (rules.length === 0 || screened.length === 0) return undefined;

    const orders = screened.map(({ placement }) => placement);
    const patients = [...new Set(orders.flatMap(({ patient }) => patient?.id ?? []))];
    // Before any record is read: an order that another node commits meanwhile is then a conflict.
    const guards = await this.guardsOf(patients);
    const round = new MessageScreening(this.options, rules, proposal, orders, now);
    const given = await round.verdicts();
    const verdicts = screened.flatMap(({ order, placement }) => {
      const verdict = given.get(placement.order.id);
      return verdict === undefined ? [] : { order, ...verdict };
    });
    return { verdicts, warnings: round.failures, guards };
  }

  private async guardsOf(patientIds: readonly string[]): Promise<Entry[]> {
    const keys = patientIds.map((id) => `screened:${id}`);
    const stored = await this.options.store.entries(keys);
    return keys.map((key) => ({ key, version: (stored.get(key)?.version ?? 0) + 1, value: '' }));
  }
}
