/** Runs the rules on each new order before it is stored and answered. */
import type { Problem } from '../../common/problem.js';
import type { MessageFacts } from '../../ledger/facts.js';
import type { RuleVerdict, ScreeningCandidate } from '../../ledger/verdicts.js';
import type { Entry } from '../../store/store.js';
import { MessageScreening, screens, type ScreenerOptions } from './message-screening.js';
import type { Proposal } from './proposed-record.js';

/** What the rules made of the orders of one message or write. */
export interface Screening {
  readonly verdicts: readonly RuleVerdict[];
  /** One for each rule that failed, and for each comparison that a rule could not make. */
  readonly warnings: readonly Problem[];
  /** To commit along with the orders, so that a rival order for the patient is a conflict. */
  readonly guards: readonly Entry[];
}

/** What the pipeline calls to have new orders screened. */
export class Screener {
  constructor(private readonly options: ScreenerOptions) {}

  /** Messages that share one of these keys are screened in the order of their arrival. */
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
    const screened = candidates.filter((each) =>
      rules.some((rule) => screens(rule, each).length > 0),
    );
    if (screened.length === 0) return undefined;

    const patients = new Set(screened.flatMap(({ patientId }) => patientId ?? []));
    // Read before any record is, so that an order which another node commits meanwhile is a conflict.
    const guards = await this.guardsOf([...patients]);
    const screening = new MessageScreening(this.options, rules, proposal, screened, now);
    await screening.run();
    return { verdicts: screening.verdicts, warnings: screening.warnings, guards };
  }

  private async guardsOf(patientIds: readonly string[]): Promise<Entry[]> {
    const keys = patientIds.map((id) => `screened:${id}`);
    const stored = await this.options.store.entries(keys);
    return keys.map((key) => ({ key, version: (stored.get(key)?.version ?? 0) + 1, value: '' }));
  }
}
