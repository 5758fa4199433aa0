import { join } from 'node:path';
import { readdirSync } from 'node:fs';
import Database from 'better-sqlite3';
import { describe, expect, it } from 'vitest';
import { BridgeError } from '../../../src/common/problem.js';
import { RELEASES } from '../../../src/fhir/resource.js';
import { loadMapper } from '../../../src/mapping/load.js';
import { field, message, minute, order, pid, response, result } from '../../support/messages.js';
import { testIntake } from './support.js';

describe('an order', () => {
  it('is stored with its bytes and its reply by the time that it is answered', async () => {
    const { receive, store, statuses } = await testIntake();
    const sent = order({ id: 'A1' });
    const { reply, messageId, outcome } = await receive(sent);
    expect(outcome).toBe('accepted');
    expect(
      ['MSH-3', 'MSH-6', 'MSH-9', 'MSA-1', 'MSA-2', 'ORC-1', 'ORC-2'].map((at) => field(reply, at)),
    ).toEqual(['LIS', 'NORTH', 'ORR^O02^ORR_O02', 'AA', 'A1', 'RR', 'P1']);
    const logged = await store.message(messageId);
    expect(logged).toMatchObject({
      application: 'CPOE',
      facility: 'NORTH',
      type: 'ORM^O01',
      controlId: 'A1',
    });
    expect([logged.bytes, ...logged.replies].map((bytes) => Buffer.from(bytes).toString())).toEqual(
      [sent, reply],
    );
    expect(await statuses()).toEqual(['pending']);
  });

  it('is followed to its result, with new versions only of what changed', async () => {
    const { receive, store, statuses, versions } = await testIntake();
    for (const each of [order(), response(), result(), order({ placer: 'P2' })])
      await receive(each);
    expect(await statuses()).toEqual(['pending', 'accepted', 'completed', 'pending']);
    expect(await versions('Patient')).toHaveLength(1);
    expect(await versions('Practitioner')).toHaveLength(1);
    expect((await store.orders.list({ number: 'F1' })).items).toMatchObject([
      {
        placerNumber: 'P1',
        patientIdentifier: '1001',
        patientName: 'Lindqvist, Maja',
        tests: ['Potassium'],
        status: 'completed',
        orderedAt: Date.UTC(2026, 2, 2, 8),
        answered: true,
      },
    ]);
    expect((await store.orders.list({ answered: false })).items).toMatchObject([
      { placerNumber: 'P2' },
    ]);
  });

  it('has one report, though its filler number comes and goes', async () => {
    const { receive, current, statuses } = await testIntake();
    await receive(result({ at: minute(20), filler: '', status: 'P', values: ['6.9'] }));
    await receive(result({ at: minute(30), values: ['4.4'] }));
    await receive(result({ at: minute(40), filler: '', status: 'C', values: ['4.1'] }));
    expect(await current('DiagnosticReport')).toMatchObject([
      { status: 'corrected', identifier: [{ value: 'P1' }, { value: 'F1' }], result: [{}] },
    ]);
    expect(await current('Observation')).toMatchObject([{ valueQuantity: { value: 4.1 } }]);
    expect((await statuses()).at(-1)).toBe('completed');
  });

  it.each([
    ['by ORC-3 alone', ['ORC|RE|P1|F1', 'OBR|1|P1||K'], ['ORC|RE|P1|F2', 'OBR|1|P1||K']],
    ['in having a number, on one day', ['OBR|1|P1|F1|K|||20260302'], ['OBR|1|P1||K|||20260302']],
    ['so, at midnight', ['OBR|1|P1|F1|K|||202603020000'], ['OBR|1|P1||K|||202603020000']],
    ['by the second coding alone', ['OBR|1|P1|F1|^^^K'], ['OBR|1|P1|F1|^^^NA']],
  ])('keeps apart two reports that differ %s', async (_, ...reports) => {
    const { receive, current } = await testIntake();
    for (const report of reports) {
      await receive(message({ type: 'ORU^R01' }, pid(), ...report, 'OBX|1|NM|V||4||||||F'));
    }
    expect(await current('DiagnosticReport')).toHaveLength(2);
    expect(await current('Observation')).toHaveLength(2);
  });

  it('has its request restated when a bare ORC cancels it', async () => {
    const { receive, current } = await testIntake();
    await receive(order());
    await receive(message({ at: minute(3) }, pid(), 'ORC|CA|P1'));
    expect(await current('DiagnosticOrder')).toMatchObject([{ status: 'cancelled' }]);
  });

  it('gets UC for a cancellation that comes after its result', async () => {
    const { receive } = await testIntake();
    await receive(order());
    await receive(result());
    expect(field((await receive(order({ control: 'CA', at: minute(40) }))).reply, 'ORC-1')).toBe(
      'UC',
    );
  });

  it('gets MSA alone when ORC-6 is N', async () => {
    const { receive } = await testIntake();
    const { reply } = await receive(message({}, pid(), 'ORC|NW|P1||||N', 'OBR|1|P1||K'));
    expect([field(reply, 'MSA-1'), field(reply, 'ORC-1')]).toEqual(['AA', undefined]);
  });

  it('becomes one with the result that had only a filler number, once a message joins them', async () => {
    const { receive, current, store } = await testIntake();
    for (const each of [order(), result({ placer: '' })]) await receive(each);
    expect(await current('Order')).toHaveLength(2);
    await receive(response());
    const [orders, responses, requests, reports] = await Promise.all(
      ['Order', 'OrderResponse', 'DiagnosticOrder', 'DiagnosticReport'].map(current),
    );
    expect(orders).toMatchObject([
      { detail: [{ reference: `DiagnosticOrder/${requests[0].id}` }] },
    ]);
    expect(responses).toMatchObject([
      {
        orderStatus: 'completed',
        fulfillment: [{ reference: `DiagnosticReport/${reports[0].id}` }],
      },
    ]);
    expect(reports).toMatchObject([
      { request: [{ reference: `DiagnosticOrder/${requests[0].id}` }] },
    ]);
    expect((await store.orders.list()).items).toMatchObject([
      { id: orders[0].id, fillerNumber: 'F1' },
    ]);
  });

  it('is left alone by a message for another patient, which is kept and answered with AE', async () => {
    const { receive, statuses, current, outcomes } = await testIntake();
    await receive(order());
    const wrong = result({ patient: pid('2002', 'Berg^Nils', '19500101') });
    const { reply } = await receive(wrong);
    await receive(wrong);
    expect([field(reply, 'MSA-1'), field(reply, 'ERR-2')]).toEqual(['AE', 'PID^1^3']);
    expect(await outcomes()).toEqual(['accepted', 'flagged', 'flagged']);
    expect(await statuses()).toEqual(['pending']);
    expect(await current('Observation')).toEqual([]);
  });
});

describe.each(RELEASES)('a result with no PID, in %s', (release) => {
  const TYPES = ['DiagnosticReport', 'Observation', 'Specimen'];
  const nameless = (placer = 'P1') => `${result({ patient: null, placer })}SPM|1|S1||BLD\r`;

  async function subjects(...messages: string[]) {
    const { receive, current } = await testIntake({ release });
    for (const each of messages) expect((await receive(each)).outcome).toBe('accepted');
    const patients = (await current('Patient')).map(({ id }) => `Patient/${id}`);
    const stored = await Promise.all(TYPES.map(current));
    return { patients, subjects: stored.flat().map(({ subject }) => subject) };
  }

  it.each([
    ['before it', () => [order(), nameless()]],
    ['after it', () => [nameless(), nameless(), order()]],
    ['and is merged with it', () => [nameless(''), order(), response({ patient: null })]],
  ])('is about the patient of the order that comes %s', async (_, messages) => {
    const found = await subjects(...messages());
    expect(found.patients).toHaveLength(1);
    expect(found.subjects).toEqual(TYPES.map(() => ({ reference: found.patients[0] })));
  });

  it('is not about the patient of another order', async () => {
    const found = await subjects(nameless(), order({ placer: 'P2' }));
    expect(found.subjects.map((each) => each?.reference)).toEqual(TYPES.map(() => undefined));
  });
});

describe('a resend', () => {
  it('gets the first reply again and changes nothing, whatever its MSH-7', async () => {
    const { receive, statuses, outcomes } = await testIntake();
    const sent = order({ id: 'A1' });
    const first = await receive(sent);
    await receive(response());
    const again = await receive(sent.replace(minute(0), minute(9)), { wantsResources: true });
    expect(again.reply).toBe(first.reply);
    expect(again.resources).toContainEqual(expect.objectContaining({ orderStatus: 'accepted' }));
    expect(await outcomes()).toEqual(['accepted', 'accepted', 'duplicate']);
    expect(await statuses()).toEqual(['pending', 'accepted']);
  });

  it('is a new message when only its MSH-10 is the same', async () => {
    const { receive, current } = await testIntake();
    for (const placer of ['P1', 'P2']) await receive(order({ id: 'A1', placer }));
    expect(await current('Order')).toHaveLength(2);
  });

  it('of the very same arrival is not even logged twice', async () => {
    const { receive, outcomes } = await testIntake();
    for (const [once, sent] of [
      ['file 1', order()],
      ['file 2', 'not HL7'],
    ]) {
      const { outcome, messageId, reply } = await receive(sent, { door: 'drop', once });
      expect(await receive(sent, { door: 'drop', once })).toMatchObject({
        outcome,
        messageId,
        reply,
      });
    }
    expect(await outcomes()).toEqual(['accepted', 'refused']);
  });
});

describe('a message that cannot be taken', () => {
  it.each([
    ['is not HL7', 'hello', 'AE', '100', ''],
    ['has no order', message({ id: 'X' }, pid()), 'AE', '100', 'X'],
    ['is not about orders', message({ id: 'X', type: 'SIU^S12' }, pid()), 'AR', '200', 'X'],
    ['is over a limit', result({ id: 'X', values: Array(20).fill('1') }), 'AR', '104', 'X'],
  ])('is logged and refused when it %s', async (_, sent, code, error, answers) => {
    const { receive, outcomes } = await testIntake({ limits: { segments: 10 } });
    const { reply } = await receive(sent);
    expect([field(reply, 'MSA-1'), field(reply, 'MSA-2')]).toEqual([code, answers]);
    expect(field(reply, 'ERR-3').split('^')[0]).toBe(error);
    await receive(sent);
    expect(await outcomes()).toEqual(['refused', 'refused']);
  });

  it('is answered from its start when the door has cut it short', async () => {
    const { receive, current } = await testIntake();
    const { reply } = await receive(order({ id: 'X' }), {
      refusal: new BridgeError(104, 'too long'),
    });
    expect([field(reply, 'MSA-1'), field(reply, 'MSA-2')]).toEqual(['AR', 'X']);
    expect(await current('Order')).toEqual([]);
  });

  it('gets AR 206 while the store is locked, and is taken when it is sent again', async () => {
    const { receive, data, outcomes } = await testIntake();
    await receive(order());
    const file = readdirSync(data).find((name) => readdirSync(data).includes(`${name}-wal`));
    const rival = new Database(join(data, file)).exec('BEGIN IMMEDIATE');
    const sent = order({ placer: 'P2' });
    const turnedAway = await receive(sent);
    rival.close();
    expect(turnedAway).toMatchObject({ unavailable: true, codes: ['AR'] });
    expect(field(turnedAway.reply, 'ERR-3')).toMatch(/^206\^/);
    expect((await receive(sent)).codes).toEqual(['AA']);
    expect(await outcomes()).toEqual(['accepted', 'accepted']);
  });

  it.each(['readPausably', 'restate'])(
    'gets AR 207 and is logged when %s throws',
    async (method) => {
      const fault = new TypeError('Lindqvist is undefined');
      const { receive, store } = await testIntake();
      await receive(order());
      const broken = () => {
        throw fault;
      };
      const mapper = Object.assign(Object.create(loadMapper({ release: 'dstu2' })), {
        [method]: broken,
      });
      const faulty = await testIntake({ store, mapper });
      const { reply, codes } = await faulty.receive(message({ at: minute(3) }, pid(), 'ORC|CA|P1'));
      expect([codes, field(reply, 'ERR-3').slice(0, 3)]).toEqual([['AR'], '207']);
      expect(reply).not.toContain('Lindqvist');
      expect(faulty.arrivals).toMatchObject([{ fault }]);
      expect(await faulty.outcomes()).toEqual(['accepted', 'refused']);
      expect(await faulty.statuses()).toEqual(['pending']);
    },
  );
});

describe('the observer', () => {
  it('hears of each arrival, and nothing that a sender wrote', async () => {
    const { receive, arrivals } = await testIntake();
    for (const type of ['ORM^O01', 'ORM^Lindqvist', 'Lindqvist']) await receive(order({ type }));
    expect(arrivals.map(({ type }) => type)).toEqual(['ORM^O01', 'ORM', 'other']);
    expect(arrivals[0]).toMatchObject({ outcome: 'accepted', door: 'mllp', messageId: 1 });
    expect(JSON.stringify(arrivals)).not.toMatch(/lindqvist/i);
  });

  it('cannot cost a sender its reply', async () => {
    const { receive } = await testIntake({
      observe: () => {
        throw new Error('broken');
      },
    });
    expect((await receive(order())).codes).toEqual(['AA']);
  });
});
