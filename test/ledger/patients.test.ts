import { describe, expect, it } from 'vitest';
import { MemoryLedger } from './memory-ledger.js';
import {
  ADA,
  answered,
  BEN,
  group,
  id,
  order,
  patient,
  placed,
  report,
  resulted,
} from './facts.js';

const NEW = placed(0, group('NW', 'CBC'));

describe('patients', () => {
  const another = (at: number, who: typeof ADA) =>
    placed(at, group('NW', 'CBC'), { placer: id(`N${at}`), patient: who });

  it('are the same if any identifier agrees, and new identifiers link too', () => {
    const ledger = new MemoryLedger(NEW, another(1, patient(id('77', 'LAB'), id('42', 'MRN'))));
    expect(ledger.put(another(2, patient(id('77', 'LAB')))).patient?.id).toBe(
      ledger.orders[0]?.patientId,
    );
    const result = resulted(3, report('CBC', 'final'), { patient: patient(id('77', 'LAB')) });
    expect(ledger.put(result).status).toBe('completed');
  });

  it.each([
    ['name and birth date', { name: BEN.name, birthDate: BEN.birthDate }, 1],
    ['name', { name: BEN.name }, 0],
    ['birth date', { birthDate: BEN.birthDate }, 0],
  ])('stay the same under a new %s, with a warning only for both', (_, change, count) => {
    const result = resulted(1, report('CBC', 'final'), { patient: { ...ADA, ...change } });
    const { placements, warnings } = new MemoryLedger(NEW).take(result);
    expect([placements[0]?.status, warnings.length]).toEqual(['completed', count]);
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
    const [first, second] = new MemoryLedger(another(1, one), another(2, other)).orders;
    expect(first?.patientId).not.toBe(second?.patientId);
  });

  it('flag a message for someone else, and still apply its other orders', () => {
    const ledger = new MemoryLedger(NEW);
    const stored = new Map(ledger.entries);
    const orders = [id('1001'), id('1002')].map((placer) =>
      order(report('CBC', 'final'), { placer, patient: BEN }),
    );
    const decision = ledger.take(resulted(1, [], { orders }));
    expect(decision.flags).toMatchObject([{ location: { segment: 'PID', field: 3 } }]);
    expect(decision.answers.map((each) => each.status)).toEqual(['error', 'completed']);
    for (const [key, value] of stored) expect(ledger.entries.get(key)).toBe(value);
  });

  it('flag a twin who has no identifier', () => {
    const twin = { ...patient(), name: 'rowan eve' };
    const result = resulted(1, report('CBC', 'final'), { patient: twin });
    expect(new MemoryLedger(NEW).take(result).flags).toHaveLength(1);
  });

  it("give a message with no PID the order's patient", () => {
    const ledger = new MemoryLedger(NEW);
    const placement = ledger.put(answered(1, group('OK'), { patient: undefined }));
    expect(placement.patient).toEqual({ id: ledger.orders[0]?.patientId, mode: 'fill' });
  });

  it('are only filled by a late message, even of another order', () => {
    const ledger = new MemoryLedger(another(10, ADA));
    expect(ledger.put(another(5, ADA)).patient?.mode).toBe('fill');
    expect(ledger.put(another(11, ADA)).patient?.mode).toBe('replace');
  });

  it('warn of identifiers that belong to two patients', () => {
    const both = patient(...ADA.identifiers, ...BEN.identifiers);
    const ledger = new MemoryLedger(another(1, ADA), another(2, BEN));
    expect(ledger.take(another(3, both)).warnings).toMatchObject([{ code: 205 }]);
  });
});
