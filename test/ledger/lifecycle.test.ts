import { describe, expect, it } from 'vitest';
import type { MessageFacts } from '../../src/ledger/facts.js';
import { MemoryLedger } from './memory-ledger.js';
import {
  answered,
  complete,
  group,
  id,
  LAB,
  minute,
  notified,
  order,
  party,
  placed,
  report,
  resulted,
} from './facts.js';

const NEW = placed(0, group('NW', 'CBC'));
const TWO = placed(0, [group('NW', 'CBC'), group('NW', 'TSH')]);
const FROM_PLACER = ['NW', 'CA', 'DC', 'HD', 'RL', 'XO', 'SS', 'RP', 'RO'];

/** One message a minute: an order control, CM, or P and F for a preliminary and a final result. */
function story(steps: string, ...codes: string[]): MessageFacts[] {
  return steps.split(' ').map((step, at) => {
    if (step === 'P') return resulted(at, report('CBC', 'preliminary'));
    if (step === 'F') return resulted(at, report('CBC', 'final'));
    if (step === 'CM') return notified(at, complete(...codes));
    if (step === 'NW') return placed(at, group(step, 'CBC'));
    return (FROM_PLACER.includes(step) ? placed : notified)(at, group(step, ...codes));
  });
}

describe('the status', () => {
  it.each([
    ['NW', 'pending'],
    ['NW OK NW', 'accepted'],
    ['NW OK RR', 'accepted'],
    ['NW OK P', 'accepted'],
    ['NW OK F P', 'completed'],
    ['NW CM SC', 'completed'],
    ['NW UA NW OK', 'rejected'],
    ['NW DE NW', 'pending'],
    ['NW OK CA SC HD', 'cancelled'],
    ['NW OK DC', 'aborted'],
    ['NW F CA', 'completed'],
    ['NW F DC', 'completed'],
    ['NW F OC', 'cancelled'],
    ['NW F OC P', 'cancelled'],
    ['NW CA P', 'cancelled'],
    ['NW CA F', 'completed'],
    ['NW CA UC', 'pending'],
    ['NW OK CA CA UC', 'accepted'],
    ['NW CA OK UC', 'accepted'],
    ['NW CA CR UC', 'cancelled'],
    ['NW F CA UC', 'completed'],
    ['NW OK DC UD', 'accepted'],
    ['NW OK RP UM', 'accepted'],
    ['NW OK RP RQ', 'replaced'],
    ['NW OK RP RO', 'pending'],
    ['NW HD UH', 'pending'],
    ['NW HD HR RL', 'pending'],
    ['HD RL', 'pending'],
    ['HD HR RL', 'accepted'],
    ['HD OR', 'accepted'],
    ['OH RL', 'accepted'],
    ['NW OK HD HR RL OR', 'accepted'],
    ['NW OK OH OE', 'accepted'],
    ['NW OK HD RL UR', 'review'],
    ['NW OK HD CA UC', 'review'],
    ['NW OK HD CA UC RL', 'accepted'],
    ['NW OK HD XO UX', 'review'],
    ['NW OK XO SS', 'accepted'],
    ['NW CA RL', 'cancelled'],
    ['UC', 'accepted'],
  ])('after %s is %s, with or without detail, forwards or backwards', (steps, status) => {
    for (const messages of [story(steps), story(steps, 'CBC')]) {
      for (const ledger of [
        new MemoryLedger(...messages),
        new MemoryLedger(...messages.toReversed()),
      ]) {
        expect([ledger.status, ...ledger.testStatuses]).toEqual([status, status]);
      }
    }
  });
});

describe('a new order that a rule holds', () => {
  const held = placed(0, { ...group('NW', 'CBC'), status: 'review' });

  it('is pending once its placer releases it, since no filler has answered', () => {
    const ledger = new MemoryLedger(held);
    expect(ledger.take(placed(1, group('RL'))).answers[0]?.status).toBe('pending');
    expect([ledger.status, ...ledger.testStatuses]).toEqual(['pending', 'pending']);
  });

  it.each(['OK', 'OE'])('is accepted once a filler says %s', (control) => {
    expect(new MemoryLedger(held, answered(1, group(control))).status).toBe('accepted');
  });
});

describe('time', () => {
  const stated = (control: string, at: number) => ({
    ...group(control, 'CBC'),
    eventAt: minute(at),
  });

  it('is ORC-9 before MSH-7', () => {
    const ledger = new MemoryLedger(
      NEW,
      notified(5, stated('OH', 4)),
      notified(6, stated('SC', 3)),
    );
    expect(ledger.status).toBe('review');
  });

  it("is not an ORC-9 that repeats the order's date", () => {
    const messages = [
      placed(1, stated('NW', 0)),
      notified(3, stated('SC', 2)),
      notified(4, stated('OH', 0)),
    ];
    expect(new MemoryLedger(...messages).status).toBe('review');
    expect(new MemoryLedger(...messages.toReversed()).status).toBe('review');
  });

  it('is OBR-22 before MSH-7', () => {
    const issued = (sent: number, at: number) =>
      resulted(sent, report('CBC', 'corrected', { issuedAt: minute(at) }));
    expect(new MemoryLedger(issued(5, 4)).put(issued(6, 3)).groups[0]?.report?.mode).toBe('fill');
  });

  it('is the arrival for messages that have none', () => {
    const messages = story('NW OK HD RL HD').map((facts) => ({ ...facts, sentAt: undefined }));
    expect(new MemoryLedger(...messages).status).toBe('review');
  });

  it('lets a late message only fill', () => {
    const late = new MemoryLedger(resulted(9, report('CBC', 'final'))).put(NEW);
    const targets = [late.order, late.response, late.groups[0]?.test];
    expect(targets.map((each) => each?.mode)).toEqual(['fill', 'fill', 'fill']);
    // The placer's demographics outrank the filler's, however late they come.
    expect(late.patient?.mode).toBe('replace');
    expect(late.status).toBe('completed');
  });

  it('on a tie lets the more advanced state win, then the later arrival', () => {
    expect(new MemoryLedger(answered(0, group('OK')), NEW).status).toBe('accepted');
    expect(new MemoryLedger(NEW, answered(1, group('UC')), placed(1, group('CA'))).status).toBe(
      'pending',
    );
    expect(new MemoryLedger(NEW, answered(1, group('SC')), answered(1, group('OH'))).status).toBe(
      'review',
    );
    expect(new MemoryLedger(NEW, answered(1, group('OH')), answered(1, group('SC'))).status).toBe(
      'accepted',
    );
  });
});

describe('several tests', () => {
  it('complete the order only when each is final or cancelled', () => {
    const ledger = new MemoryLedger(TWO, resulted(1, report('CBC', 'final')));
    expect([ledger.status, ...ledger.testStatuses]).toEqual(['accepted', 'completed', 'accepted']);
    ledger.take(notified(2, group('OC', 'TSH')));
    expect([ledger.status, ...ledger.testStatuses]).toEqual([
      'completed',
      'completed',
      'cancelled',
    ]);
  });

  it('are completed when the filler says CM, but for one that was rejected', () => {
    const ledger = new MemoryLedger(TWO, answered(1, group('UA', 'TSH')), notified(2, complete()));
    expect([ledger.status, ...ledger.testStatuses]).toEqual(['completed', 'completed', 'rejected']);
  });

  it('are not completed by CM on only some groups', () => {
    const news = notified(1, [complete('CBC'), group('SC', 'TSH')]);
    expect(new MemoryLedger(TWO, news).status).toBe('accepted');
  });

  it('are cancelled one at a time, or all by an ORC alone', () => {
    const ledger = new MemoryLedger(TWO, answered(1, group('OK')), placed(2, group('CA', 'TSH')));
    expect([ledger.status, ...ledger.testStatuses]).toEqual(['accepted', 'accepted', 'cancelled']);
    expect(ledger.put(placed(3, group('CA'))).groups).toEqual([{}]);
    expect([ledger.status, ...ledger.testStatuses]).toEqual([
      'cancelled',
      'cancelled',
      'cancelled',
    ]);
  });

  it('reopen a finished order when one is added', () => {
    const ledger = new MemoryLedger(
      NEW,
      resulted(1, report('CBC', 'final')),
      placed(2, group('NW', 'TSH')),
    );
    expect([ledger.status, ...ledger.testStatuses]).toEqual(['pending', 'completed', 'pending']);
  });

  it('stay apart when they share only their second coding', () => {
    const both = placed(0, [group('NW', 'GLU1', '2345-7'), group('NW', 'GLU2', '2345-7')]);
    expect(new MemoryLedger(both).testStatuses).toHaveLength(2);
  });

  it('take over the bare request of an ORC alone', () => {
    const ledger = new MemoryLedger();
    const bare = ledger.put(answered(1, group('OK'))).groups[0]?.test;
    const [first, second] = ledger.put(TWO).groups.map((each) => each.test);
    expect(first).toEqual({ id: bare?.id, mode: 'replace', status: 'accepted' });
    expect(second?.id).not.toBe(bare?.id);
  });
});

describe('responses', () => {
  const FAR = party('LIS', 'FARLAB');

  it('pass from pending to the first filler that answers, and another gets its own', () => {
    const ledger = new MemoryLedger();
    const pending = ledger.put(NEW).response.id;
    expect(ledger.put(answered(1, group('UA'), { sender: FAR })).response.id).toBe(pending);
    expect(ledger.put(answered(2, group('OK'))).response.id).not.toBe(pending);
    expect(ledger.orders[0]?.responses).toMatchObject([
      { responder: FAR, status: 'rejected' },
      { responder: LAB, status: 'accepted' },
    ]);
    expect(ledger.testStatuses).toEqual(['accepted']);
  });

  it('are one for a filler that names its application only sometimes', () => {
    const short = answered(1, group('OK'), { sender: party('', 'CITYLAB') });
    const ledger = new MemoryLedger(NEW, short, resulted(2, report('CBC', 'final')));
    expect(ledger.orders[0]?.responses).toHaveLength(1);
  });

  it('are changed by a placer only for the filler that it addresses', () => {
    const ledger = new MemoryLedger(
      NEW,
      answered(1, group('OK')),
      answered(2, group('OK'), { sender: FAR }),
    );
    ledger.take(placed(3, group('CA'), { receiver: FAR }));
    const stored = ledger.orders[0]?.responses.map((each) => ledger.statuses.get(each.id));
    expect(stored).toEqual(['accepted', 'cancelled']);
  });

  it('take neither date nor author from a message that changes nothing', () => {
    const ledger = new MemoryLedger(NEW, answered(1, group('OK')));
    expect(ledger.put(placed(2, group('XO', 'CBC')))).toMatchObject({
      response: { mode: 'fill' },
      groups: [{ test: { mode: 'replace' } }],
    });
    ledger.take(notified(3, complete()));
    expect(ledger.put(notified(4, group('SC'))).response.mode).toBe('fill');
  });
});

describe('a replacement', () => {
  const replacement = order(group('RO', 'TSH'), {
    placer: id('1002'),
    replaces: { placer: id('1001') },
  });

  it.each([
    ['with', [order(group('RP')), replacement]],
    ['without', [replacement]],
  ])('%s an RP ends the old order and names it', (_, orders) => {
    const ledger = new MemoryLedger(NEW);
    const placement = ledger.take(placed(1, [], { orders })).placements.at(-1);
    expect(placement).toMatchObject({ status: 'pending', replacesId: ledger.orders[0]?.id });
    expect([ledger.status, ...ledger.testStatuses]).toEqual(['replaced', 'replaced']);
  });

  it('under the same number leaves the new test open', () => {
    const ledger = new MemoryLedger(NEW, placed(1, [group('RP', 'CBC'), group('RO', 'TSH')]));
    expect([ledger.status, ...ledger.testStatuses]).toEqual(['pending', 'replaced', 'pending']);
  });
});

describe('the answer', () => {
  it.each([
    ['NW', 'pending', undefined],
    ['NW CA', 'cancelled', undefined],
    ['NW HD', 'review', undefined],
    ['NW OK CA', 'cancelled', 'received'],
    ['NW OK HD', 'review', 'received'],
    ['NW OK XO', 'accepted', 'received'],
    ['NW OK SS', 'accepted', undefined],
    ['NW OK OC', 'cancelled', undefined],
    ['NW F CA', 'completed', 'refused'],
    ['NW F DC', 'completed', 'refused'],
  ])('after %s is %s, with verdict %s', (steps, status, verdict) => {
    for (const messages of [story(steps), story(steps, 'CBC')]) {
      const answer = new MemoryLedger(...messages.slice(0, -1)).take(messages.at(-1)!).answers[0];
      expect([answer?.status, answer?.verdict]).toEqual([status, verdict]);
      expect(answer?.asked).toBe(steps.slice(-2));
    }
  });

  it('reports a status as new only once', () => {
    const ledger = new MemoryLedger(NEW);
    const firsts = [1, 2].map((at) => ledger.take(notified(at, group('SC'))).answers[0]?.first);
    expect(firsts).toEqual([true, false]);
  });
});
