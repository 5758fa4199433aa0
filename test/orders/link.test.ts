import { describe, expect, it } from 'vitest';
import { keysWanted, orderingKeys, place, placeAlone } from '../../src/orders/ledger.js';
import { orderKey, summarizeOrder } from '../../src/orders/summary.js';
import { Desk } from './desk.js';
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
  patient,
  placed,
  report,
  resulted,
} from './facts.js';

const NEW = placed(0, group('NW', 'CBC'));
const SOUTH = party('EHR', 'SOUTH');
const NOBODY = party('', '');
const F1 = { filler: id('F1') };
const ONLY_F1 = { placer: undefined, ...F1 };

describe('ids', () => {
  it('are legal in every release, and start alike within an order', () => {
    const { order, response, patient, groups } = new Desk().put(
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
    expect(placeAlone(facts).placements).toEqual(new Desk().take(facts).placements);
    expect(placeAlone(facts).entries.size).toBe(0);
  });

  it('come from the content, with a warning, for an order with no number', () => {
    const unnumbered = (content: string, who = ADA) =>
      placed(0, group('NW', 'CBC'), { placer: undefined, content, patient: who });
    const desk = new Desk(unnumbered('a'), unnumbered('b'), unnumbered('a', BEN));
    expect(desk.take(unnumbered('a')).warnings).toMatchObject([{ code: 101 }]);
    expect(desk.orders).toHaveLength(3);
  });

  it('differ for each of many observations', () => {
    const keys = Array.from({ length: 20_000 }, (_, n) => [`718-7^${n}`, 'final'] as const);
    const facts = resulted(1, report('CBC', 'final', { observations: Object.fromEntries(keys) }));
    const placement = placeAlone(facts).placements[0]?.groups[0]?.report;
    expect(new Set(placement?.observations.map((each) => each.id)).size).toBe(keys.length);
  });

  it('may be given outright', () => {
    const desk = new Desk(NEW);
    const orderId = desk.orders[0]!.id;
    const direct = { orderId, placer: undefined, side: 'filler', sender: NOBODY } as const;
    expect(desk.put(answered(1, group('OK'), direct)).order.id).toBe(orderId);
    expect(desk.status).toBe('accepted');
  });
});

describe('scope', () => {
  it("keeps two hospitals' order 1001 and patient 42 apart", () => {
    const other = { sender: SOUTH, patient: { ...BEN, identifiers: ADA.identifiers } };
    const { orders } = new Desk(NEW, placed(1, group('NW', 'CBC'), other));
    expect(new Set(orders.map((each) => each.patientId)).size).toBe(2);
  });

  it('lets a universal id link across facilities', () => {
    const placer = id('1001', '', '2.999.1');
    const desk = new Desk(placed(0, group('NW', 'CBC'), { placer }));
    desk.put(answered(1, group('OK'), { placer, receiver: SOUTH, patient: undefined }));
    expect(desk.orders).toMatchObject([{ status: 'accepted' }]);
  });

  it('never links numbers of different authorities', () => {
    const from = (name: string) => placed(0, group('NW', 'CBC'), { placer: id('1001', name) });
    expect(new Desk(from('WARDS'), from('CLINIC')).orders).toHaveLength(2);
  });

  it('links an answer that leaves out the authority', () => {
    const desk = new Desk(placed(0, group('NW', 'CBC'), { placer: id('1001', 'WARDS') }));
    desk.put(answered(1, group('OK'), { patient: undefined }));
    expect(desk.orders).toMatchObject([{ status: 'accepted' }]);
  });

  it("keeps two laboratories' filler numbers apart", () => {
    const other = { ...ONLY_F1, sender: party('LIS', 'FARLAB'), patient: BEN };
    const desk = new Desk(resulted(1, report('CBC', 'final'), ONLY_F1));
    desk.put(resulted(2, report('CBC', 'final'), other));
    expect(desk.orders).toHaveLength(2);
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
    expect(new Desk(NEW, result).orders).toHaveLength(count);
    expect(new Desk(result, NEW).orders).toHaveLength(count);
  });

  it("does not lend one hospital's number to another through a filler that names neither", () => {
    const desk = new Desk(NEW, resulted(5, report('CBC', 'final'), { receiver: NOBODY }));
    desk.put(resulted(6, report('CBC', 'final'), { receiver: NOBODY, patient: BEN }));
    expect(desk.orders).toHaveLength(2);
  });
});

describe('sides', () => {
  it('come from the setting, the part so far, the type and ORC-1, in that order', () => {
    const side = (desk: Desk, facts: typeof NEW) => desk.put(facts).side;
    expect(side(new Desk(), notified(1, group('SC')))).toBe('filler');
    expect(side(new Desk(), answered(1, group('RR')))).toBe('filler');
    expect(side(new Desk(NEW), placed(1, group('SC'), { patient: undefined }))).toBe('placer');
    expect(side(new Desk(NEW), notified(1, group('CA'), { patient: undefined }))).toBe('filler');
    expect(side(new Desk(NEW), placed(1, group('CA'), { side: 'filler' }))).toBe('filler');
  });
});

describe('links', () => {
  it('follow the filler number once an answer has given it', () => {
    const desk = new Desk(NEW, answered(1, group('OK'), F1));
    desk.put(resulted(2, report('CBC', 'final'), ONLY_F1));
    expect(desk.orders).toMatchObject([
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
    expect(new Desk(NEW, reply).orders).toMatchObject([{ status: 'accepted' }]);
  });

  it('follow MSA-2 only where it is unambiguous', () => {
    const reused = placed(0, group('NW', 'TSH'), { placer: id('1002') });
    const reply = answered(1, group('OK'), { ...ONLY_F1, answers: 'M0' });
    const statuses = new Desk(NEW, reused, reply).orders.map((each) => each.status);
    expect(statuses).toEqual(['pending', 'pending', 'accepted']);
  });

  it('take MSA-2 and the number together when the facility and patient are missing', () => {
    const both = [order(group('NW', 'CBC')), order(group('NW', 'TSH'), { placer: id('1002') })];
    const bare = { placer: id('1002'), answers: 'M0', receiver: NOBODY, patient: undefined };
    const desk = new Desk(placed(0, [], { orders: both }), answered(1, group('UA'), bare));
    expect(desk.orders.map((each) => each.status)).toEqual(['pending', 'rejected']);
  });

  it('merge two partial orders, and the report keeps its id', () => {
    const desk = new Desk();
    const first = desk.put(NEW);
    const second = desk.put(resulted(5, report('CBC', 'final'), ONLY_F1));
    const { id: reportId, observations } = second.groups[0]!.report!;
    const { merges } = desk.take(answered(1, group('OK'), F1));
    expect(merges).toMatchObject([{ absorbed: second.order.id, survivor: first.order.id }]);
    expect([...merges[0]!.moved]).toEqual([
      [second.order.id, first.order.id],
      [second.response.id, first.response.id],
      [second.groups[0]?.test?.id, first.groups[0]?.test?.id],
    ]);
    expect(merges[0]?.kept).toEqual([reportId, observations[0]?.id]);
    expect([desk.status, ...desk.testStatuses]).toEqual(['completed', 'completed']);
    expect(desk.summary(second.order.id)).toEqual({ into: first.order.id });

    const corrected = desk.put(resulted(6, report('CBC', 'corrected'), ONLY_F1));
    expect(corrected.order.id).toBe(first.order.id);
    expect(corrected.groups[0]?.report).toMatchObject({ id: reportId, mode: 'replace' });
  });

  it("do not merge two patients' partial orders", () => {
    const desk = new Desk(NEW, resulted(5, report('CBC', 'final'), { ...ONLY_F1, patient: BEN }));
    const decision = desk.take(answered(1, group('OK'), { ...F1, patient: undefined }));
    expect(decision).toMatchObject({ placements: [undefined], merges: [], flags: [{ code: 205 }] });
  });

  it('flag numbers that point at different orders', () => {
    const other = placed(1, group('NW', 'CBC'), { placer: id('1002'), ...F1 });
    const decision = new Desk(NEW, other).take(resulted(2, report('CBC', 'final'), F1));
    expect(decision.placements).toEqual([undefined]);
    expect(decision.flags[0]?.reason).toMatch(/"F1" and placer number "1001" belong to different/);
    expect(decision.entries.size).toBe(0);
  });

  it("let a specimen's number serve two orders, told apart by their tests", () => {
    const desk = new Desk(
      NEW,
      placed(1, group('NW', 'TSH'), { placer: id('1002') }),
      answered(2, group('OK', 'CBC'), F1),
      answered(3, group('OK', 'TSH'), { placer: id('1002'), ...F1 }),
      resulted(4, report('TSH', 'final'), ONLY_F1),
    );
    expect(desk.orders.map((each) => each.status)).toEqual(['accepted', 'completed']);
    expect(desk.take(resulted(5, report('NA', 'final'), ONLY_F1)).flags).toHaveLength(1);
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
    const parentId = (desk: Desk, rest: object) =>
      desk.put(placed(1, group('CH', 'NA'), rest)).parentId;
    expect(parentId(new Desk(NEW), child)).toBe(placeAlone(NEW).placements[0]?.order.id);
    expect(parentId(new Desk(), child)).toBeUndefined();
    expect(parentId(new Desk(NEW), { ...child, patient: BEN })).toBeUndefined();
    expect(parentId(new Desk(NEW), { parent: child.parent })).toBeUndefined();
  });

  it('find a parent that comes later in the message', () => {
    const child = order(group('CH', 'NA'), { placer: id('2'), parent: { placer: id('1001') } });
    const { placements } = placeAlone(placed(0, [], { orders: [child, order(group('PA'))] }));
    expect(placements[0]?.parentId).toBe(placements[1]!.order.id);
  });
});

describe('patients', () => {
  const another = (at: number, who: typeof ADA) =>
    placed(at, group('NW', 'CBC'), { placer: id(`N${at}`), patient: who });

  it('are the same if any identifier agrees, and new identifiers link too', () => {
    const desk = new Desk(NEW, another(1, patient(id('77', 'LAB'), id('42', 'MRN'))));
    expect(desk.put(another(2, patient(id('77', 'LAB')))).patient?.id).toBe(
      desk.orders[0]?.patientId,
    );
    const result = resulted(3, report('CBC', 'final'), { patient: patient(id('77', 'LAB')) });
    expect(desk.put(result).status).toBe('completed');
  });

  it.each([
    ['no identifier', patient(), patient()],
    [
      'a placeholder',
      patient(id('1'), id('000-00-0000', 'SSA')),
      patient(id('2'), id('000-00-0000', 'SSA')),
    ],
    [
      'a number of another type and no authority',
      patient(id('1', '', '', 'MR')),
      patient(id('2', '', '', 'MR'), id('1', '', '', 'AN')),
    ],
  ])('do not merge on %s', (_, one, other) => {
    const [first, second] = new Desk(another(1, one), another(2, other)).orders;
    expect(first?.patientId).not.toBe(second?.patientId);
  });

  it('flag a message for someone else, and still apply its other orders', () => {
    const desk = new Desk(NEW);
    const stored = new Map(desk.entries);
    const orders = [id('1001'), id('1002')].map((placer) =>
      order(report('CBC', 'final'), { placer, patient: BEN }),
    );
    const decision = desk.take(resulted(1, [], { orders }));
    expect(decision.flags).toMatchObject([{ location: { segment: 'PID', field: 3 } }]);
    expect(decision.answers.map((each) => each.status)).toEqual(['error', 'completed']);
    for (const [key, value] of stored) expect(desk.entries.get(key)).toBe(value);
  });

  it('flag a twin who has no identifier', () => {
    const twin = { ...patient(), name: 'rowan eve' };
    const result = resulted(1, report('CBC', 'final'), { patient: twin });
    expect(new Desk(NEW).take(result).flags).toHaveLength(1);
  });

  it("give a message with no PID the order's patient", () => {
    const desk = new Desk(NEW);
    const placement = desk.put(answered(1, group('OK'), { patient: undefined }));
    expect(placement.patient).toEqual({ id: desk.orders[0]?.patientId, mode: 'fill' });
  });

  it('are only filled by a late message, even of another order', () => {
    const desk = new Desk(another(10, ADA));
    expect(desk.put(another(5, ADA)).patient?.mode).toBe('fill');
    expect(desk.put(another(11, ADA)).patient?.mode).toBe('replace');
  });

  it('warn of identifiers that belong to two patients', () => {
    const both = patient(...ADA.identifiers, ...BEN.identifiers);
    const desk = new Desk(another(1, ADA), another(2, BEN));
    expect(desk.take(another(3, both)).warnings).toMatchObject([{ code: 205 }]);
  });
});

describe('entries', () => {
  const shared = (a: Iterable<string>, b: Iterable<string>) =>
    [...a].filter((key) => [...b].includes(key));

  it('are few, hashed, and fetched in one round for a new or a known order', () => {
    const desk = new Desk();
    const { entries } = desk.take(NEW);
    expect([entries.size, desk.rounds]).toEqual([4, 1]);
    for (const key of entries.keys()) expect(key).toMatch(/^[a-z]:[0-9a-f]{20}$/);
    desk.take(resulted(1, report('CBC', 'final'), F1));
    expect(desk.rounds).toBe(1);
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
    const [a, b] = [one, other].map((facts) => new Desk().decide(facts).entries.keys());
    expect(shared(a!, [...b!])).not.toEqual([]);
    expect(shared(orderingKeys(one), orderingKeys(other))).not.toEqual([]);
  });

  it("include the order's even when a message changes nothing", () => {
    const desk = new Desk(NEW);
    expect(desk.decide(NEW).entries.has(orderKey(desk.orders[0]!.id))).toBe(true);
  });

  it('order nothing between unrelated messages', () => {
    const other = placed(1, group('NW'), { placer: id('1002'), patient: BEN });
    expect(shared(orderingKeys(NEW), orderingKeys(other))).toEqual([]);
  });

  it('remember the types of resources for a later restatement', () => {
    const desk = new Desk();
    const decision = desk.decide(NEW);
    const { groups, patient } = decision.placements[0]!;
    const test = groups[0]!.test!;
    decision.remember([
      { resource: { resourceType: 'DiagnosticOrder', id: test.id } },
      { resource: { resourceType: 'Patient', id: patient!.id } },
    ]);
    for (const [key, value] of decision.entries) desk.entries.set(key, value);
    expect(desk.take(placed(1, group('CA'))).restatements).toEqual([
      { id: test.id, status: 'cancelled', types: ['DiagnosticOrder'] },
    ]);
  });

  it('must all be fetched before a decision', () => {
    expect(keysWanted(NEW, new Map())).toHaveLength(4);
    expect(() => place(NEW, new Map())).toThrow(/keysWanted/);
  });

  it('of a newer format are refused', () => {
    expect(() => summarizeOrder('[2,{}]')).toThrow(/newer orderbridge/);
  });

  it('stop growing when a feed repeats one status for ever', () => {
    const desk = new Desk(NEW);
    for (let at = 1; at <= 300; at++) desk.take(notified(at, group('SC', 'CBC')));
    expect(desk.entries.get(orderKey(desk.orders[0]!.id))?.length).toBeLessThan(10_000);
    expect(desk.status).toBe('accepted');
  });
});
