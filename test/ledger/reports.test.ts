import { describe, expect, it } from 'vitest';
import type { Stage } from '../../src/ledger/facts.js';
import type { Placement } from '../../src/ledger/placement.js';
import { MemoryLedger } from './memory-ledger.js';
import { group, id, party, placed, report, resulted } from './facts.js';

const testsOf = ({ groups }: Placement) => [...new Set(groups.map((each) => each.test?.id))];

describe('a report', () => {
  it.each<[Stage, number, Stage, string]>([
    ['preliminary', 6, 'final', 'replace'],
    ['preliminary', 4, 'final', 'replace'],
    ['final', 6, 'preliminary', 'fill'],
    ['final', 6, 'corrected', 'replace'],
    ['final', 5, 'corrected', 'replace'],
    ['final', 5, 'final', 'replace'],
    ['corrected', 5, 'final', 'fill'],
    ['corrected', 4, 'corrected', 'fill'],
    ['final', 6, 'deleted', 'replace'],
    ['deleted', 4, 'final', 'fill'],
    ['deleted', 6, 'corrected', 'replace'],
  ])('that is %s at minute 5, met at minute %i by %s: %s', (stored, at, stage, mode) => {
    const ledger = new MemoryLedger(resulted(5, report('CBC', stored)));
    const placement = ledger.put(resulted(at, report('CBC', stage))).groups[0]?.report;
    expect(placement).toMatchObject({ mode, observations: [{ mode }] });
  });

  it('is judged observation by observation', () => {
    const first = report('CBC', 'preliminary', { observations: { hb: 'final', wbc: 'pending' } });
    const observations = { hb: 'preliminary', wbc: 'preliminary', plt: 'final' } as const;
    const second = resulted(2, report('CBC', 'preliminary', { observations }));
    const placement = new MemoryLedger(resulted(1, first)).put(second).groups[0]?.report;
    expect(placement?.observations.map((each) => each.mode)).toEqual([
      'fill',
      'replace',
      'replace',
    ]);
  });

  it('is kept though the order is cancelled', () => {
    const ledger = new MemoryLedger(placed(0, group('NW', 'CBC')), placed(9, group('CA')));
    const placement = ledger.put(resulted(5, report('CBC', 'preliminary')));
    expect(placement).toMatchObject({
      status: 'cancelled',
      groups: [{ report: { mode: 'replace' } }],
    });
  });

  it('matches its test on either coding', () => {
    const ledger = new MemoryLedger();
    const tests = testsOf(
      ledger.put(placed(0, [group('NW', 'TSH'), group('NW', '500', '30341-2')])),
    );
    expect(testsOf(ledger.put(resulted(1, report('30341-2', 'final'))))).toEqual([tests[1]]);
  });

  it('under another code does not complete one of several tests', () => {
    const ledger = new MemoryLedger(placed(0, [group('NW', 'CBC'), group('NW', 'TSH')]));
    ledger.take(resulted(1, [report('CBC', 'final'), report('SMEAR', 'final')]));
    expect(ledger.testStatuses).toEqual(['completed', 'accepted', 'completed']);
  });

  it('from before the filler gave its number does not hold the order open', () => {
    const early = resulted(1, report('CBC', 'preliminary'));
    const final = resulted(2, report('CBC', 'final', { number: 'F1' }), { filler: id('F1') });
    expect(new MemoryLedger(early, final).status).toBe('completed');
  });
});

describe('a report with no filler number', () => {
  const cbc = (number: string, stage: Stage, taken: number | null = 0) =>
    report('CBC', stage, { number, observedAt: taken ?? undefined });
  const sent = (at: number, ...same: Parameters<typeof cbc>) =>
    resulted(at, cbc(...same), { filler: same[0] === '' ? undefined : id(same[0]) });
  /** For each stored report, the message whose words it shows. */
  const shown = (ledger: MemoryLedger) =>
    [...ledger.sources].filter(([id]) => id.includes('-d')).map(([, facts]) => facts.controlId);

  it.each([
    ['gains one', sent(1, '', 'preliminary', 0), sent(2, 'F1', 'final', 0)],
    ['is the final one', sent(1, 'F1', 'preliminary'), sent(2, '', 'final', 0)],
    ['is the correction', sent(1, 'F1', 'final', 0), sent(2, '', 'corrected')],
    ['is final before a preliminary', sent(3, 'F1', 'preliminary'), sent(2, '', 'final')],
  ])('that %s is stored once, whichever comes first', (_, loser, winner) => {
    for (const ledger of [new MemoryLedger(loser, winner), new MemoryLedger(winner, loser)]) {
      expect([...ledger.sources.values()]).toEqual([winner, winner]);
      expect(ledger.status).toBe('completed');
    }
  });

  it('gives way to one number only', () => {
    const ledger = new MemoryLedger(sent(1, '', 'preliminary'), sent(2, 'F1', 'final'));
    ledger.take(sent(3, 'F2', 'final'));
    ledger.take(sent(4, 'F1', 'corrected'));
    expect(shown(ledger)).toEqual(['M4', 'M3']);
  });

  it('is not the report on a specimen of another time, and does not hold the order open', () => {
    const ledger = new MemoryLedger(sent(1, '', 'preliminary', -60), sent(2, 'F1', 'final', 0));
    expect([shown(ledger), ledger.status]).toEqual([['M1', 'M2'], 'completed']);
  });

  it('does not overwrite an earlier one that has been numbered since', () => {
    const ledger = new MemoryLedger(sent(1, '', 'preliminary', 0), sent(2, 'F1', 'final', 0));
    ledger.take(sent(70, '', 'preliminary', 60));
    expect(shown(ledger)).toEqual(['M2', 'M70']);
    ledger.take(sent(80, 'F2', 'final', 60));
    expect(shown(ledger)).toEqual(['M2', 'M80']);
  });

  it('corrects one of several by its time, and none if that leaves a doubt', () => {
    const serial = [sent(61, 'F1', 'final', 0), sent(62, 'F2', 'final', 60)];
    expect(shown(new MemoryLedger(...serial, sent(63, '', 'corrected', 0)))).toEqual([
      'M63',
      'M62',
    ]);
    const twice = [sent(61, 'F1', 'final'), sent(62, 'F2', 'final'), sent(63, '', 'corrected')];
    expect(shown(new MemoryLedger(...twice))).toEqual(['M61', 'M62', 'M63']);
  });

  it.each([
    ['no time', sent(2, '', 'final', null)],
    ['another filler', { ...sent(2, '', 'cancelled'), sender: party('POC', 'WARD') }],
  ])('and %s overwrites no numbered one, and is not overwritten', (_, other) => {
    expect(shown(new MemoryLedger(sent(1, 'F1', 'final'), other))).toEqual(['M1', 'M2']);
    expect(shown(new MemoryLedger(other, sent(3, 'F1', 'final')))).toEqual(['M2', 'M3']);
  });

  it('keeps its time when a late one with another time follows', () => {
    const ledger = new MemoryLedger(sent(70, '', 'final', 60), sent(20, '', 'preliminary', 10));
    ledger.take(sent(80, 'F1', 'final', 10));
    expect(shown(ledger)).toEqual(['M70', 'M80']);
  });

  it.each([
    ['', 'F1'],
    ['F1', ''],
  ])('stays apart from a numbered one in the same message (%j, %j)', (...numbers) => {
    const both = numbers.map((number) => cbc(number, 'final'));
    for (const earlier of [[], [sent(1, '', 'final')], [sent(1, 'F1', 'final')]]) {
      expect(shown(new MemoryLedger(...earlier, resulted(2, both)))).toEqual(['M2', 'M2']);
    }
  });
});

describe('a newborn screen', () => {
  const panels = (stage: Stage) => ['SUMMARY', 'CARD', 'AMINO'].map((code) => report(code, stage));
  const ownParent = { parent: { placer: id('1001') } };

  it("has its panels under the order's only test, which they do not describe", () => {
    const ledger = new MemoryLedger();
    const tests = testsOf(ledger.put(placed(0, group('NW', 'SCREEN'))));
    const placement = ledger.put(resulted(1, panels('final')));
    expect(testsOf(placement)).toEqual(tests);
    expect(placement.groups[0]?.test?.mode).toBe('fill');
    expect([ledger.status, ...ledger.testStatuses]).toEqual(['completed', 'completed']);
  });

  it('is open while any panel is', () => {
    const mixed = [report('SUMMARY', 'final'), report('AMINO', 'preliminary')];
    expect(new MemoryLedger(placed(0, group('NW', 'SCREEN')), resulted(1, mixed)).status).toBe(
      'accepted',
    );
  });

  it.each([
    ['names itself as parent', resulted(1, panels('final'), ownParent)],
    [
      'has a heading',
      resulted(1, [report('ALL', 'final', { observations: {} }), ...panels('final')]),
    ],
  ])('that %s has one test before the order comes, which the order then describes', (_, result) => {
    const ledger = new MemoryLedger();
    const tests = testsOf(ledger.put(result));
    expect(tests).toHaveLength(1);
    const { test } = ledger.put(placed(0, group('NW', 'SCREEN'))).groups[0]!;
    expect(test).toEqual({ id: tests[0], mode: 'replace', status: 'completed' });
  });

  it('is completed when it was ordered together with its card', () => {
    const screen = placed(0, [group('NW', 'SCREEN'), group('NW', 'CARD')]);
    const ledger = new MemoryLedger(screen, resulted(1, panels('final'), ownParent));
    expect([ledger.status, ...ledger.testStatuses]).toEqual([
      'completed',
      'completed',
      'completed',
    ]);
  });
});

describe('a culture', () => {
  const mic = (key: string, stage: Stage) => report('MIC', stage, { key, followsUp: true });

  it("keeps two organisms' susceptibilities apart, under the culture's test", () => {
    const ledger = new MemoryLedger(placed(0, [group('NW', 'GRAM'), group('NW', 'CULT')]));
    const groups = [report('CULT', 'final'), mic('1', 'final'), mic('2', 'final')];
    const placement = ledger.put(resulted(1, groups));
    expect(testsOf(placement)).toEqual([ledger.orders[0]?.testIds[1]]);
    expect(new Set(placement.groups.map((each) => each.report?.observations[0]?.id)).size).toBe(3);
  });

  it('is open again while a susceptibility is preliminary', () => {
    const ledger = new MemoryLedger(resulted(1, report('CULT', 'final')));
    expect(ledger.put(resulted(2, mic('1', 'preliminary'))).status).toBe('accepted');
    expect(ledger.put(resulted(3, mic('1', 'final'))).status).toBe('completed');
    expect(ledger.testStatuses).toEqual(['completed']);
  });
});
