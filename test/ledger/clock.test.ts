import { describe, expect, it } from 'vitest';
import type { MessageFacts } from '../../src/ledger/facts.js';
import { answered, group, minute, notified, placed, report, resulted } from './facts.js';
import { MemoryLedger } from './memory-ledger.js';

const YEARS = 20_000_000;
/** The messages as received one a minute from minute 100 on. */
const received = (...messages: MessageFacts[]) =>
  messages.map((facts, n) => ({ ...facts, receivedAt: minute(100 + n) }));

describe('a clock that is ahead', () => {
  const NEW = placed(0, group('NW', 'CBC'));

  it('by some hours counts as the receipt, with no warning', () => {
    const [first, hold, release] = received(
      NEW,
      placed(400, group('HD')),
      placed(102, group('RL')),
    );
    const ledger = new MemoryLedger(first!);
    expect(ledger.take(hold!).warnings).toEqual([]);
    expect(ledger.put(release!).status).toBe('pending');
  });

  it('by years puts its message after those that came before it, and before those that come later', () => {
    const messages = received(
      NEW,
      placed(50, group('HD')),
      placed(YEARS, group('RL')),
      placed(60, group('HD')),
      placed(YEARS - 5, group('RL')),
    );
    const ledger = new MemoryLedger();
    expect(messages.map((each) => ledger.put(each).status)).toEqual([
      'pending',
      'review',
      'pending',
      'review',
      'pending',
    ]);
  });

  it.each([
    ['ORC', 9, { eventAt: minute(YEARS) }, {}],
    ['OBR', 22, {}, { issuedAt: minute(YEARS) }],
  ])(
    'in %s-%i is warned of there, and does not silence a correction',
    (segment, field, inGroup, inReport) => {
      const [wrong, corrected] = received(
        resulted(50, { ...report('K', 'final', inReport), ...inGroup }),
        resulted(60, report('K', 'corrected')),
      );
      const ledger = new MemoryLedger();
      expect(ledger.take(wrong!).warnings).toMatchObject([{ location: { segment, field } }]);
      expect(ledger.put(corrected!).groups[0]?.report?.observations[0]?.mode).toBe('replace');
    },
  );

  it('still lets no preliminary result replace a final one', () => {
    const [final, preliminary] = received(
      resulted(50, report('K', 'final')),
      resulted(YEARS, report('K', 'preliminary')),
    );
    expect(new MemoryLedger(final!).put(preliminary!).groups[0]?.report?.mode).toBe('fill');
  });
});

it('lets a filler whose clock is behind refuse the cancellation in its MSA-2', () => {
  const messages = [
    placed(0, group('NW', 'CBC')),
    notified(1, group('OK')),
    placed(9, group('CA')),
    answered(7, group('UC'), { answers: 'M9' }),
  ];
  expect(new MemoryLedger(...messages).status).toBe('accepted');
});
