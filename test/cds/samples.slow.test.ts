import { describe, expect, it } from 'vitest';
import { deserialize } from '../../src/fhir/format.js';
import { modelOf } from '../../src/fhir/model.js';
import { validate } from '../../src/fhir/validate.js';
import {
  answered,
  at,
  orcs,
  patientId,
  placed,
  RELEASES,
  reported,
  responseTo,
  suiteBridge,
} from './support.js';

const DAY = 24 * 60;
const SODIUM = '2951-2^Sodium^LN';

describe.each(RELEASES)('the sample modules over %s', (fhir) => {
  const bridge = suiteBridge({ fhir, ruleSeconds: 60 });
  const build = fhir === 'r4' ? 'r4' : '1.4.0';
  const statuses = (...numbers: string[]) =>
    Promise.all(numbers.map(async (number) => (await responseTo(bridge, number)).status));

  it('hold a repeated test for review, and say the same in the reply', async () => {
    const [first] = orcs(await bridge.send(placed('1', { number: 'A1' })));
    const [second] = orcs(await bridge.send(placed('1', { number: 'A2', minute: 90 })));
    const description =
      'Duplicate order (duplicate-order): Potassium was also ordered within 24 hours, as order A1';
    expect(first[1]).toBe('RR');
    expect([second[1], second[5], second[16]]).toEqual(['OH', 'HD', `^${description}`]);
    expect(await responseTo(bridge, 'A2')).toEqual({ status: 'review', description });
    expect(await responseTo(bridge, 'A1')).toEqual({ status: 'pending', description: undefined });
  });

  it('count 24 hours by order date, whichever order arrives first', async () => {
    await bridge.send(placed('2', { number: 'B1', minute: 0 }));
    await bridge.send(placed('2', { number: 'B2', minute: DAY + 1 }));
    await bridge.send(placed('2', { number: 'B3', minute: -DAY }));
    expect(await statuses('B1', 'B2', 'B3')).toEqual(['pending', 'pending', 'review']);
  });

  it('pass another test, another patient, and the successor of a cancelled order', async () => {
    await bridge.send(placed('3', { number: 'C1' }));
    await bridge.send(placed('3', { number: 'C2', test: SODIUM }));
    await bridge.send(placed('4', { number: 'C3' }));
    await bridge.send(placed('3', { number: 'C1', control: 'CA', minute: 5 }));
    await bridge.send(placed('3', { number: 'C4', minute: 6 }));
    expect(await statuses('C2', 'C3', 'C4')).toEqual(['pending', 'pending', 'pending']);
  });

  it('pass the successor of one cancelled test, and hold a repeat of the one that stands', async () => {
    await bridge.send(placed('12', { number: 'K1' }, { number: 'K1', test: SODIUM }));
    await bridge.send(placed('12', { number: 'K1', test: SODIUM, control: 'CA', minute: 5 }));
    await bridge.send(placed('12', { number: 'K2', test: SODIUM, minute: 6 }));
    await bridge.send(placed('12', { number: 'K3', minute: 7 }));
    expect(await statuses('K2', 'K3')).toEqual(['pending', 'review']);
  });

  it('take an order with no date for a repeat of nothing', async () => {
    await bridge.send(placed('13', { number: 'L1' }));
    await bridge.send(placed('13', { number: 'L2' }).replaceAll(at(0), ''));
    expect(await statuses('L2')).toEqual(['pending']);
  });

  it('know a test by either of its codings, and by a local code alone', async () => {
    await bridge.send(placed('5', { number: 'D1', test: 'K^Potassium' }));
    await bridge.send(placed('5', { number: 'D2', test: 'NA^Sodium' }));
    await bridge.send(placed('5', { number: 'D3', test: 'K^Kalium' }));
    await bridge.send(placed('5', { number: 'D4', test: SODIUM }));
    await bridge.send(placed('5', { number: 'D5', test: `S1^Na^L^${SODIUM}` }));
    expect(await statuses('D2', 'D3', 'D4', 'D5')).toEqual([
      'pending',
      'review',
      'pending',
      'review',
    ]);
  });

  it('screen a new order that its placer calls scheduled', async () => {
    await bridge.send(placed('10', { number: 'I1', status: 'SC' }));
    const [orc] = orcs(await bridge.send(placed('10', { number: 'I2', status: 'SC' })));
    expect([orc[1], ...(await statuses('I1', 'I2'))]).toEqual(['OH', 'accepted', 'review']);
  });

  it('catch a duplicate within one message', async () => {
    const reply = await bridge.send(
      placed('6', { number: 'E1' }, { number: 'E2' }, { number: 'E3', test: SODIUM }),
    );
    expect(orcs(reply).map((orc) => orc[1])).toEqual(['RR', 'OH', 'RR']);
  });

  it('pass exactly one of the duplicates that arrive at the same moment', async () => {
    const numbers = ['F1', 'F2', 'F3', 'F4', 'F5'];
    await Promise.all(numbers.map((number) => bridge.send(placed('7', { number }))));
    expect((await statuses(...numbers)).sort()).toEqual([
      'pending',
      'review',
      'review',
      'review',
      'review',
    ]);
  });

  it('keep a held order held until its filler takes it', async () => {
    await bridge.send(placed('8', { number: 'G1' }, { number: 'G2' }));
    await bridge.send(placed('8', { number: 'G2', control: 'XO', minute: 1 }));
    expect(await statuses('G2')).toEqual(['review']);
    await bridge.send(answered('8', { number: 'G2', control: 'OK', minute: 2 }));
    expect(await statuses('G2')).toEqual(['accepted']);
  });

  it('give the same verdict through $evaluate', async () => {
    await bridge.send(placed('9', { number: 'H1' }, { number: 'H2' }));
    const type = fhir === 'r4' ? 'ServiceRequest' : 'Order';
    const [order] = await bridge.search(`${type}?identifier=H2`);
    const path = `DecisionSupportServiceModule/duplicate-order/$evaluate?order=${type}/${order.id}`;
    const guidance = await bridge.fhir(path);
    expect(guidance.status).toBe('success');
    expect(guidance.contained[0].parameter[0]).toEqual({ name: 'verdict', valueCode: 'review' });
    const xml = await (await bridge.get(`/fhir/${path}&_format=xml`)).text();
    expect(validate(deserialize(xml, build), modelOf(build))).toEqual([]);
    expect(xml).toContain('<valueCode value="review"');
  });

  it('judge a request as its order, and clear nothing that is no order', async () => {
    await bridge.send(placed('11', { number: 'J1' }, { number: 'J2' }));
    const type = fhir === 'r4' ? 'ServiceRequest' : 'DiagnosticOrder';
    const [request] = await bridge.search(`${type}?identifier=J2`);
    const evaluate = (order: string) =>
      bridge.fhir(`DecisionSupportServiceModule/duplicate-order/$evaluate?order=${order}`);
    const { contained } = await evaluate(`${type}/${request.id}`);
    expect(contained[0].parameter[0].valueCode).toBe('review');
    const other = await evaluate(request.subject.reference);
    expect(other.status).toBe('failure');
    expect(other.contained[0].issue[0].diagnostics).toContain('is no order of this patient');
  });

  it('measure rejections and turnaround over the orders of a period', async () => {
    // 1 April. Five orders, one of them rejected; three stat ones are reported after 20, 45 and
    // 100 minutes. The second and the rejected one name no patient.
    const minute = 30 * DAY;
    const orders = [20, 45, 100, 'rejected', 'routine'].map((fate, index) => ({
      fate,
      patient: index % 2 === 0 ? `2${index}` : '',
      number: `M${index}`,
    }));
    for (const { fate, patient, number } of orders) {
      await bridge.send(
        placed(patient, { number, minute, priority: fate === 'routine' ? 'R' : 'S' }),
      );
      const end = { number, minute: minute + (typeof fate === 'number' ? fate : 500) };
      await bridge.send(
        fate === 'rejected'
          ? answered(patient, { ...end, control: 'UA', priority: 'S' })
          : reported(patient, end),
      );
    }
    const score = async (id: string) => {
      const report = await bridge.fhir(
        `Measure/${id}/$evaluate-measure?periodStart=2026-04-01&periodEnd=2026-04-01`,
      );
      expect(validate(report, modelOf(build))).toEqual([]);
      const { measureScore, population } = report.group[0];
      return [measureScore.value ?? measureScore, ...population.map(({ count }) => count)];
    };
    expect(await score('order-rejection-rate')).toEqual([0.2, 5, 5, 1]);
    expect(await score('stat-turnaround')).toEqual([45, 4, 3, 0, 3]);
  });

  it('make orders with one group number, which the bridge itself can take as v2', async () => {
    await bridge.send(placed('30', { number: 'S0' }));
    const path = `OrderSet/sepsis-workup/$apply?patient=${await patientId(bridge, '30')}&select=coagulation&group=G7`;
    const bundle = await bridge.fhir(path);
    expect(validate(bundle, modelOf(fhir))).toEqual([]);
    const requests = bundle.entry
      .map(({ resource }) => resource)
      .filter(({ resourceType }) => ['DiagnosticOrder', 'ServiceRequest'].includes(resourceType));
    const codes = requests.map((request) => (request.item?.[0] ?? request).code.coding[0].code);
    expect(codes).toEqual(['2524-7', '600-7', '58410-2', '24323-8', '6301-6', '14979-9']);
    expect(requests[1].note).toEqual([{ text: 'Draw before antibiotics.' }]);

    const message = await (await bridge.get(`/fhir/${path}&v2=2.5.1&sender=CPOE|NORTH`)).text();
    expect(orcs(message).map((orc) => [orc[1], orc[2], orc[4]])).toEqual(
      [1, 2, 3, 4, 5, 6].map((n) => ['NW', `G7-${n}`, 'G7']),
    );
    expect(await bridge.send(message)).toContain('MSA|AA');
    expect(await statuses('G7-6')).toEqual(['pending']);
  });

  it("put no order in another patient's visit", async () => {
    const visit = `\rPV1|1|I${'|'.repeat(17)}V31\rORC`;
    await bridge.send(placed('31', { number: 'T1' }).replace('\rORC', visit));
    await bridge.send(placed('32', { number: 'T2' }));
    const [own, other] = [await patientId(bridge, '31'), await patientId(bridge, '32')];
    const [{ id }] = await bridge.search(`Encounter?patient=${own}`);
    const apply = (patient: string) =>
      bridge.get(`/fhir/OrderSet/sepsis-workup/$apply?patient=${patient}&encounter=${id}`);
    expect((await apply(own)).status).toBe(200);
    const refusal = await apply(other);
    expect(refusal.status).toBe(400);
    expect(await refusal.text()).toContain(`Encounter/${id} is of another patient`);
  });

  it('refuse a selection that breaks a rule, naming item and rule', async () => {
    const patient = await patientId(bridge, '1');
    const answer = await bridge.get(
      `/fhir/OrderSet/sepsis-workup/%24apply?patient=Patient/${patient}&select=inr`,
    );
    expect(answer.status).toBe(422);
    expect((await answer.json()).issue[0].diagnostics).toMatch(
      /coagulation.*all-or-none.*aptt is not selected/,
    );
  });

  it('can be read and searched', async () => {
    const ids = async (query: string) => (await bridge.search(query)).map(({ id }) => id);
    expect(await ids('Measure?_count=1')).toEqual(['order-rejection-rate', 'stat-turnaround']);
    expect(await ids('Measure?topic=turnaround&status=active&version=1.0.0')).toEqual([
      'stat-turnaround',
    ]);
    expect(await ids('Measure?title=order')).toEqual(['order-rejection-rate']);
    expect(await ids('OrderSet?identifier=sepsis-workup')).toEqual(['sepsis-workup']);
    expect(await ids('Measure?name=stat&url=urn:orderbridge:module:stat-turnaround')).toEqual([
      'stat-turnaround',
    ]);
    expect(await ids('OrderSet?status=draft')).toEqual([]);
    expect((await bridge.fhir('Measure/stat-turnaround')).scoring).toBe('continuous-variable');
    expect(await (await bridge.get('/fhir/Measure?_format=xml&_pretty=true')).text()).toContain(
      '<scoring value="proportion"',
    );
    expect((await bridge.get('/fhir/Measure?colour=red')).status).toBe(400);
    expect((await bridge.get('/fhir/Measure/none')).status).toBe(404);
    const [rest] = (await bridge.fhir('metadata')).rest;
    expect(rest.operation.map(({ name }) => name)).toContain('evaluate-measure');
  });
});
