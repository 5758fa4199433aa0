import { describe, expect, it } from 'vitest';
import { LedgerPass, orderingKeys } from '../../src/ledger/ledger.js';
import { orderKey, summarizeOrder } from '../../src/ledger/summary.js';
import { MemoryLedger } from './memory-ledger.js';
import {
  answered,
  BEN,
  group,
  id,
  notified,
  party,
  patient,
  placed,
  report,
  resulted,
} from './facts.js';

const NEW = placed(0, group('NW', 'CBC'));
const SOUTH = party('EHR', 'SOUTH');
const F1 = { filler: id('F1') };
const ONLY_F1 = { placer: undefined, ...F1 };

describe('entries', () => {
  const shared = (a: Iterable<string>, b: Iterable<string>) =>
    [...a].filter((key) => [...b].includes(key));

  it('are few, hashed, and fetched in one round for a new or a known order', () => {
    const ledger = new MemoryLedger();
    const { entries } = ledger.take(NEW);
    expect([entries.size, ledger.rounds]).toEqual([5, 1]);
    for (const key of entries.keys()) expect(key).toMatch(/^[a-z]:[0-9a-f]{20}$/);
    ledger.take(resulted(1, report('CBC', 'final'), F1));
    expect(ledger.rounds).toBe(1);
  });

  it.each([
    ['a new order under two spellings', NEW, answered(1, group('OK'), { receiver: SOUTH })],
    [
      'a new patient',
      NEW,
      placed(1, group('NW'), { placer: id('2'), patient: patient(id('9'), id('42', 'MRN')) }),
    ],
    [
      'a filler number',
      answered(1, group('OK'), { ...F1, patient: undefined }),
      answered(2, group('OK'), ONLY_F1),
    ],
  ])('of two messages that race for %s have a key in common', (_, one, other) => {
    const [a, b] = [one, other].map((facts) => new MemoryLedger().decide(facts).entries.keys());
    expect(shared(a!, [...b!])).not.toEqual([]);
    expect(shared(orderingKeys(one), orderingKeys(other))).not.toEqual([]);
  });

  it("include the order's even when a message changes nothing", () => {
    const ledger = new MemoryLedger(NEW);
    expect(ledger.decide(NEW).entries.has(orderKey(ledger.orders[0]!.id))).toBe(true);
  });

  it('order nothing between unrelated messages', () => {
    const other = placed(1, group('NW'), { placer: id('1002'), patient: BEN });
    expect(shared(orderingKeys(NEW), orderingKeys(other))).toEqual([]);
  });

  it('remember the types of resources for a later restatement', () => {
    const ledger = new MemoryLedger();
    const decision = ledger.decide(NEW);
    const { groups, patient } = decision.placements[0]!;
    const test = groups[0]!.test!;
    decision.remember([
      { resource: { resourceType: 'DiagnosticOrder', id: test.id } },
      { resource: { resourceType: 'Patient', id: patient!.id } },
    ]);
    for (const [key, value] of decision.entries) ledger.entries.set(key, value);
    expect(ledger.take(placed(1, group('CA'))).statusChanges).toEqual([
      { id: test.id, status: 'cancelled', types: ['DiagnosticOrder'] },
    ]);
  });

  it('are all named by the first pass, before it decides', () => {
    expect(new LedgerPass(NEW, new Map()).missing).toHaveLength(5);
  });

  it('of a newer format are refused', () => {
    expect(() => summarizeOrder('[2,{}]')).toThrow(/newer orderbridge/);
  });

  it('stop growing when a feed repeats one status for ever', () => {
    const ledger = new MemoryLedger(NEW);
    for (let at = 1; at <= 300; at++) ledger.take(notified(at, group('SC', 'CBC')));
    expect(ledger.entries.get(orderKey(ledger.orders[0]!.id))?.length).toBeLessThan(10_000);
    expect(ledger.status).toBe('accepted');
  });
});
