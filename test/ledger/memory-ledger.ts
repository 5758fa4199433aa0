/** Runs the ledger over entries in memory, and keeps what a bridge would write. */
import type { MessageFacts, OrderStatus } from '../../src/ledger/facts.js';
import { LedgerPass } from '../../src/ledger/ledger.js';
import type { Placement, Target } from '../../src/ledger/placement.js';
import { orderKey, summarizeOrder, type OrderStateSummary } from '../../src/ledger/summary.js';

export class MemoryLedger {
  readonly entries = new Map<string, string>();
  /** The status that each stored response and request would show. */
  readonly statuses = new Map<string, OrderStatus>();
  /** The message whose words each stored report and observation would show. */
  readonly sources = new Map<string, MessageFacts>();
  rounds = 0;

  constructor(...messages: MessageFacts[]) {
    for (const message of messages) this.take(message);
  }

  decide(facts: MessageFacts) {
    const known = new Map<string, string | undefined>();
    for (this.rounds = 1; ; this.rounds++) {
      const pass = new LedgerPass(facts, known);
      for (const key of pass.missing) known.set(key, this.entries.get(key));
      if (pass.missing.some((key) => this.entries.has(key))) continue;
      const asked = pass.missing.length;
      if (asked === 0) this.rounds--;
      const decision = pass.decide();
      if (pass.missing.length > asked)
        throw new Error('deciding read an entry that was not fetched');
      return decision;
    }
  }

  take(facts: MessageFacts) {
    const decision = this.decide(facts);
    for (const [key, value] of decision.entries) this.entries.set(key, value);
    const described = new Set<string>();
    const write = <T>(into: Map<string, T>, { id, mode }: Target, value: T) => {
      if (!described.has(id) && (mode === 'replace' || !into.has(id))) into.set(id, value);
      described.add(id);
    };
    for (const placement of decision.placements) {
      if (placement === undefined) continue;
      write(this.statuses, placement.response, placement.status);
      for (const { test, report } of placement.groups) {
        if (test) write(this.statuses, test, test.status);
        for (const each of report ? [report, ...report.observations] : []) {
          write(this.sources, each, facts);
        }
      }
    }
    for (const { id, status } of decision.statusChanges) this.statuses.set(id, status);
    return decision;
  }

  /** Takes a message whose first order must be applied. */
  put(facts: MessageFacts): Placement {
    const { placements, flags } = this.take(facts);
    if (placements[0] === undefined) throw new Error(flags[0]?.reason);
    return placements[0];
  }

  summary(orderId: string) {
    return summarizeOrder(this.entries.get(orderKey(orderId))!) as OrderStateSummary;
  }

  get orders() {
    const keys = [...this.entries.keys()].filter((key) => key.startsWith(orderKey('')));
    return keys.map((key) => this.summary(key.slice(2))).filter((each) => !('into' in each));
  }

  /** What the first response of the first order shows. */
  get status() {
    return this.statuses.get(this.orders[0]!.responses[0]!.id);
  }

  get testStatuses() {
    return this.orders[0]!.testIds.map((id) => this.statuses.get(id));
  }
}
