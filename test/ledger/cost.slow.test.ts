import { describe, expect, it } from 'vitest';
import { orderKey } from '../../src/ledger/summary.js';
import { minute, order as orderMessage, result } from '../support/messages.js';
import { playStory } from '../support/stories.js';
import {
  complete,
  group,
  id,
  notified,
  order,
  patient,
  placed,
  report,
  resulted,
} from './facts.js';
import { MemoryLedger } from './memory-ledger.js';

describe('a standing order', () => {
  const draw = (n: number, at: number, stage: 'preliminary' | 'final' | 'corrected') =>
    resulted(at, report('INR', stage, { number: `F${n}` }), { filler: id(`F${n}`) });
  const sizeOf = (ledger: MemoryLedger) =>
    ledger.entries.get(orderKey(ledger.orders[0]!.id))!.length;

  it('is no larger after 400 results than after 130, and still judges a message about its first', () => {
    const ledger = new MemoryLedger(placed(0, group('NW', 'INR')));
    const first = ledger.put(draw(0, 10, 'final')).groups[0]!.report!;
    const sizes = [];
    for (let n = 1; n <= 400; n++) {
      ledger.take(draw(n, 10 + 3 * n, 'final'));
      ledger.take(notified(11 + 3 * n, n % 2 ? complete() : group('OH')));
      sizes.push(sizeOf(ledger));
    }
    expect(Math.max(...sizes.slice(130))).toBeLessThan(1.1 * Math.max(...sizes.slice(0, 130)));

    const byNumberAlone = { ...draw(0, 5, 'preliminary'), placer: undefined };
    expect(ledger.put(byNumberAlone).groups[0]!.report).toMatchObject({
      id: first.id,
      mode: 'fill',
    });
    expect(ledger.put(draw(0, 9999, 'corrected')).groups[0]!.report).toMatchObject({
      id: first.id,
      mode: 'replace',
    });
    expect([ledger.orders.length, ledger.status]).toEqual([1, 'completed']);
  });

  it('lists its first and latest reports, and each report names the order', async () => {
    const results = Array.from({ length: 104 }, (_, n) =>
      result({ filler: `F${n}`, at: minute(30 + n) }),
    );
    const story = await playStory([orderMessage(), ...results]);
    const [[task], reports] = [story.all('Task'), story.all('DiagnosticReport')];
    const listed = task.output.map(({ valueReference }) => story.follow(valueReference));
    expect(listed).toEqual([...reports.slice(0, 10), ...reports.slice(-91)]);
    expect(task.identifier[0].value).toBe('P1');
    expect(new Set(reports.map(({ basedOn }) => basedOn[0].reference))).toEqual(
      new Set([task.focus.reference]),
    );
  });
});

it('stores for many orders of a patient with many identifiers no more than for one with a few', () => {
  const stored = (count: number) => {
    const who = patient(...Array.from({ length: count }, (_, n) => id(`M${n}`, 'MRN')));
    const orders = Array.from({ length: 50 }, (_, n) =>
      order(group('NW', 'NA'), { placer: id(`P${n}`), patient: who }),
    );
    const { entries } = new MemoryLedger(placed(0, [], { orders }));
    return [...entries].filter(([key]) => key.startsWith(orderKey(''))).join().length;
  };
  expect(stored(500)).toBe(stored(20));
});
