import { describe, expect, it } from 'vitest';
import { placeAlone } from '../../src/ledger/ledger.js';
import { MemoryLedger } from './memory-ledger.js';
import { ADA, answered, BEN, group, id, party, placed, report, resulted } from './facts.js';

const NEW = placed(0, group('NW', 'CBC'));
const NOBODY = party('', '');
const F1 = { filler: id('F1') };

describe('ids', () => {
  it('are legal in every release, and start alike within an order', () => {
    const { order, response, patient, groups } = new MemoryLedger().put(
      resulted(5, report('CBC', 'final')),
    );
    expect(order.id).toMatch(/^[0-9a-f]{20}$/);
    expect(patient?.id).toMatch(/^[0-9a-f]{20}$/);
    const { test, report: first } = groups[0]!;
    for (const each of [response, test, first, first?.observations[0]]) {
      expect(each?.id).toMatch(new RegExp(`^${order.id}-[a-z0-9]{1,15}$`));
    }
  });

  it('agree between an order, its answer and its result with no store', () => {
    const ids = [NEW, answered(1, group('OK'), F1), resulted(2, report('58410-2', 'final'), F1)]
      .map((facts) => placeAlone(facts).placements[0]!)
      .map(({ order, response, groups }) => [order.id, response.id, groups[0]?.test?.id]);
    expect(ids[1]).toEqual(ids[0]);
    expect(ids[2]).toEqual(ids[0]);
  });

  it('are the same with no store as with an empty one', () => {
    const facts = resulted(2, [report('CBC', 'final'), report('TSH', 'preliminary')], F1);
    expect(placeAlone(facts).placements).toEqual(new MemoryLedger().take(facts).placements);
    expect(placeAlone(facts).entries.size).toBe(0);
  });

  it('come from the content, with a warning, for an order with no number', () => {
    const unnumbered = (content: string, who = ADA) =>
      placed(0, group('NW', 'CBC'), { placer: undefined, content, patient: who });
    const ledger = new MemoryLedger(unnumbered('a'), unnumbered('b'), unnumbered('a', BEN));
    expect(ledger.take(unnumbered('a')).warnings).toMatchObject([{ code: 101 }]);
    expect(ledger.orders).toHaveLength(3);
  });

  it('differ for each of many observations', () => {
    const keys = Array.from({ length: 20_000 }, (_, n) => [`718-7^${n}`, 'final'] as const);
    const facts = resulted(1, report('CBC', 'final', { observations: Object.fromEntries(keys) }));
    const placement = placeAlone(facts).placements[0]?.groups[0]?.report;
    expect(new Set(placement?.observations.map((each) => each.id)).size).toBe(keys.length);
  });

  it('may be given outright', () => {
    const ledger = new MemoryLedger(NEW);
    const orderId = ledger.orders[0]!.id;
    const direct = { orderId, placer: undefined, side: 'filler', sender: NOBODY } as const;
    expect(ledger.put(answered(1, group('OK'), direct)).order.id).toBe(orderId);
    expect(ledger.status).toBe('accepted');
  });
});
