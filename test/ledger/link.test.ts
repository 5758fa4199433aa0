import { describe, expect, it } from 'vitest';
import { placeAlone } from '../../src/ledger/ledger.js';
import { MemoryLedger } from './memory-ledger.js';
import {
  ADA,
  answered,
  BEN,
  EHR,
  group,
  id,
  LAB,
  notified,
  order,
  party,
  placed,
  report,
  resulted,
} from './facts.js';

const NEW = placed(0, group('NW', 'CBC'));
const SOUTH = party('EHR', 'SOUTH');
const NOBODY = party('', '');
const F1 = { filler: id('F1') };
const ONLY_F1 = { placer: undefined, ...F1 };

describe('scope', () => {
  it("keeps two hospitals' order 1001 and patient 42 apart", () => {
    const other = { sender: SOUTH, patient: { ...BEN, identifiers: ADA.identifiers } };
    const { orders } = new MemoryLedger(NEW, placed(1, group('NW', 'CBC'), other));
    expect(new Set(orders.map((each) => each.patientId)).size).toBe(2);
  });

  it('lets a universal id link across facilities', () => {
    const placer = id('1001', '', '2.999.1');
    const ledger = new MemoryLedger(placed(0, group('NW', 'CBC'), { placer }));
    ledger.put(answered(1, group('OK'), { placer, receiver: SOUTH, patient: undefined }));
    expect(ledger.orders).toMatchObject([{ status: 'accepted' }]);
  });

  it('never links numbers of different authorities', () => {
    const from = (name: string) => placed(0, group('NW', 'CBC'), { placer: id('1001', name) });
    expect(new MemoryLedger(from('WARDS'), from('CLINIC')).orders).toHaveLength(2);
  });

  it('links an answer that leaves out the authority', () => {
    const ledger = new MemoryLedger(placed(0, group('NW', 'CBC'), { placer: id('1001', 'WARDS') }));
    ledger.put(answered(1, group('OK'), { patient: undefined }));
    expect(ledger.orders).toMatchObject([{ status: 'accepted' }]);
  });

  it("keeps two laboratories' filler numbers apart", () => {
    const other = { ...ONLY_F1, sender: party('LIS', 'FARLAB'), patient: BEN };
    const ledger = new MemoryLedger(resulted(1, report('CBC', 'final'), ONLY_F1));
    ledger.put(resulted(2, report('CBC', 'final'), other));
    expect(ledger.orders).toHaveLength(2);
  });

  it.each([
    ['the birth date agrees', { ...ADA, name: 'married ada' }, 1],
    ['the name agrees and there is no birth date', { ...ADA, birthDate: '' }, 1],
    ['the birth date differs', { ...ADA, birthDate: '1990-01-01' }, 2],
    ['no identifier agrees', { ...ADA, identifiers: BEN.identifiers }, 2],
    ['there is no patient', undefined, 2],
  ])('with another spelling of the facility, when %s', (_, who, count) => {
    const result = resulted(5, report('CBC', 'final'), {
      receiver: party('', 'N.H.'),
      patient: who,
    });
    expect(new MemoryLedger(NEW, result).orders).toHaveLength(count);
    expect(new MemoryLedger(result, NEW).orders).toHaveLength(count);
  });

  it("keeps two hospitals' numbers apart when a filler names neither hospital", () => {
    const ledger = new MemoryLedger(NEW, resulted(5, report('CBC', 'final'), { receiver: NOBODY }));
    ledger.put(resulted(6, report('CBC', 'final'), { receiver: NOBODY, patient: BEN }));
    expect(ledger.orders).toHaveLength(2);
  });
});

describe('sides', () => {
  it('come from the setting, the part so far, the type and ORC-1, in that order', () => {
    const side = (ledger: MemoryLedger, facts: typeof NEW) => ledger.put(facts).side;
    expect(side(new MemoryLedger(), notified(1, group('SC')))).toBe('filler');
    expect(side(new MemoryLedger(), answered(1, group('RR')))).toBe('filler');
    expect(side(new MemoryLedger(NEW), placed(1, group('SC'), { patient: undefined }))).toBe(
      'placer',
    );
    expect(side(new MemoryLedger(NEW), notified(1, group('CA'), { patient: undefined }))).toBe(
      'filler',
    );
    expect(side(new MemoryLedger(NEW), placed(1, group('CA'), { side: 'filler' }))).toBe('filler');
  });
});

describe('links', () => {
  it('follow the filler number once an answer has given it', () => {
    const ledger = new MemoryLedger(NEW, answered(1, group('OK'), F1));
    ledger.put(resulted(2, report('CBC', 'final'), ONLY_F1));
    expect(ledger.orders).toMatchObject([
      {
        status: 'completed',
        family: 'lab',
        answered: true,
        placer: EHR,
        filler: LAB,
        placerNumber: id('1001'),
        fillerNumbers: [id('F1')],
      },
    ]);
  });

  it('follow MSA-2 when no number is known', () => {
    const reply = answered(1, group('OK'), { ...ONLY_F1, answers: 'M0', patient: undefined });
    expect(new MemoryLedger(NEW, reply).orders).toMatchObject([{ status: 'accepted' }]);
  });

  it('follow MSA-2 only where it is unambiguous', () => {
    const reused = placed(0, group('NW', 'TSH'), { placer: id('1002') });
    const reply = answered(1, group('OK'), { ...ONLY_F1, answers: 'M0' });
    const statuses = new MemoryLedger(NEW, reused, reply).orders.map((each) => each.status);
    expect(statuses).toEqual(['pending', 'pending', 'accepted']);
  });

  it('take MSA-2 and the number together when the facility and patient are missing', () => {
    const both = [order(group('NW', 'CBC')), order(group('NW', 'TSH'), { placer: id('1002') })];
    const bare = { placer: id('1002'), answers: 'M0', receiver: NOBODY, patient: undefined };
    const ledger = new MemoryLedger(
      placed(0, [], { orders: both }),
      answered(1, group('UA'), bare),
    );
    expect(ledger.orders.map((each) => each.status)).toEqual(['pending', 'rejected']);
  });

  it('merge two partial orders, and the report keeps its id', () => {
    const ledger = new MemoryLedger();
    const first = ledger.put(NEW);
    const second = ledger.put(resulted(5, report('CBC', 'final'), ONLY_F1));
    const { id: reportId, observations } = second.groups[0]!.report!;
    const { merges } = ledger.take(answered(1, group('OK'), F1));
    expect(merges).toMatchObject([{ absorbed: second.order.id, survivor: first.order.id }]);
    expect([...merges[0]!.moved]).toEqual([
      [second.order.id, first.order.id],
      [second.response.id, first.response.id],
      [second.groups[0]?.test?.id, first.groups[0]?.test?.id],
    ]);
    expect(merges[0]?.kept).toEqual([reportId, observations[0]?.id]);
    expect([ledger.status, ...ledger.testStatuses]).toEqual(['completed', 'completed']);
    expect(ledger.summary(second.order.id)).toEqual({ into: first.order.id });

    const corrected = ledger.put(resulted(6, report('CBC', 'corrected'), ONLY_F1));
    expect(corrected.order.id).toBe(first.order.id);
    expect(corrected.groups[0]?.report).toMatchObject({ id: reportId, mode: 'replace' });
  });

  it("do not merge two patients' partial orders", () => {
    const ledger = new MemoryLedger(
      NEW,
      resulted(5, report('CBC', 'final'), { ...ONLY_F1, patient: BEN }),
    );
    const decision = ledger.take(answered(1, group('OK'), { ...F1, patient: undefined }));
    expect(decision).toMatchObject({ placements: [undefined], merges: [], flags: [{ code: 205 }] });
  });

  it('flag numbers that point at different orders', () => {
    const other = placed(1, group('NW', 'CBC'), { placer: id('1002'), ...F1 });
    const decision = new MemoryLedger(NEW, other).take(resulted(2, report('CBC', 'final'), F1));
    expect(decision.placements).toEqual([undefined]);
    expect(decision.flags[0]?.reason).toMatch(/"F1" and placer number "1001" belong to different/);
    expect(decision.entries.size).toBe(0);
  });

  it("let a specimen's number serve two orders, told apart by their tests", () => {
    const ledger = new MemoryLedger(
      NEW,
      placed(1, group('NW', 'TSH'), { placer: id('1002') }),
      answered(2, group('OK', 'CBC'), F1),
      answered(3, group('OK', 'TSH'), { placer: id('1002'), ...F1 }),
      resulted(4, report('TSH', 'final'), ONLY_F1),
    );
    expect(ledger.orders.map((each) => each.status)).toEqual(['accepted', 'completed']);
    expect(ledger.take(resulted(5, report('NA', 'final'), ONLY_F1)).flags).toHaveLength(1);
  });

  it('make one order of groups that name it by different numbers', () => {
    const culture = order(report('CULT', 'final'), F1);
    const panel = order(report('MIC', 'preliminary', { followsUp: true }), ONLY_F1);
    const { placements } = placeAlone(resulted(1, [], { orders: [culture, panel] }));
    expect(placements[1]?.order).toEqual(placements[0]?.order);
    expect(placements.map((each) => each?.status)).toEqual(['accepted', 'accepted']);
  });

  it('name a parent only if it exists and is another order of the same patient', () => {
    const child = { placer: id('1002'), parent: { placer: id('1001') } };
    const parentId = (ledger: MemoryLedger, rest: object) =>
      ledger.put(placed(1, group('CH', 'NA'), rest)).parentId;
    expect(parentId(new MemoryLedger(NEW), child)).toBe(placeAlone(NEW).placements[0]?.order.id);
    expect(parentId(new MemoryLedger(), child)).toBeUndefined();
    expect(parentId(new MemoryLedger(NEW), { ...child, patient: BEN })).toBeUndefined();
    expect(parentId(new MemoryLedger(NEW), { parent: child.parent })).toBeUndefined();
  });

  it('find a parent that comes later in the message', () => {
    const child = order(group('CH', 'NA'), { placer: id('2'), parent: { placer: id('1001') } });
    const { placements } = placeAlone(placed(0, [], { orders: [child, order(group('PA'))] }));
    expect(placements[0]?.parentId).toBe(placements[1]!.order.id);
  });
});
