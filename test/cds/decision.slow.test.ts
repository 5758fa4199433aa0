import { beforeAll, describe, expect, it } from 'vitest';
import { modelOf } from '../../src/fhir/model.js';
import { validate } from '../../src/fhir/validate.js';
import {
  active,
  library,
  LOINC,
  orcs,
  patientId,
  placed,
  post,
  RELEASES,
  reported,
  responseTo,
  suiteBridge,
} from './support.js';

const TYPE = 'DecisionSupportServiceModule';

/** A rule that gives `verdict` for an order of the test with this code. */
function screen(id: string, code: string, verdict: string, metadata = {}) {
  const body = `define Fires: exists ((Ledger.OrderAt("order").tests) T where First(T.codes).code = '${code}')
    define verdict: if Fires then ${verdict} else null
    define reason: 'said ${id} | at once'`;
  const parameter = [
    { name: 'order', use: 'in', min: 1, max: '1', type: 'Reference' },
    { name: 'verdict', use: 'out', type: 'code' },
    { name: 'reason', use: 'out', type: 'string' },
  ];
  const trigger = [{ type: 'data-added', eventData: { type: 'Order' } }];
  return {
    [`${id}.json`]: { resourceType: TYPE, moduleMetadata: active(metadata), trigger, parameter },
    [`${id}.cql`]: library(id, body, 'parameter "order" FHIR.Reference'),
  };
}

const FOREVER = `ToString(Count(from (expand Interval[1, 3000]) A, (expand Interval[1, 3000]) B return A + B))`;

const SCREENS = {
  ...screen('refuses', 'NO', "'rejected'", { title: 'Formulary' }),
  ...screen('doubts', 'NO', "'review'"),
  ...screen('fails', 'FAIL', "Message('rejected', true, '1', 'Error', 'it broke')"),
  ...screen('babbles', 'ODD', "'maybe'"),
  ...screen('dawdles', 'SLOW', FOREVER),
  ...screen('drafted', 'IDLE', "'rejected'", { status: 'draft' }),
  ...screen('expired', 'IDLE', "'rejected'", { effectivePeriod: { end: '2001-01-01' } }),
  ...screen('older', 'NEW', "'rejected'", { name: 'Versioned', version: '1.9.0' }),
  ...screen('newer', 'NEW', "'review'", { name: 'Versioned', version: '1.10.0' }),
  ...screen('future', 'NEW', "'rejected'", {
    name: 'Versioned',
    version: '2.0.0',
    effectivePeriod: { start: '2999' },
  }),
};

/** Holds a request for the test LAST. Its CQL takes one request, and the module `max`. */
function requestScreen(id: string, fhir: string, max: string) {
  const [type, code] =
    fhir === 'r4'
      ? ['ServiceRequest', '"order".code']
      : ['DiagnosticOrder', '"order".item[0].code'];
  const module = screen(id, '', '')[`${id}.json`] as { parameter: object[] };
  return {
    [`${id}.json`]: {
      ...module,
      parameter: module.parameter.with(0, { name: 'order', use: 'in', max, type }),
    },
    [`${id}.cql`]: library(
      id,
      `define verdict: if ${code}.coding[0].code = 'LAST' then 'review' else null
        define reason: 'last'`,
      `parameter "order" FHIR.${type}`,
    ),
  };
}

const march = { path: 'effective', valuePeriod: { start: '2026-03-01', end: '2026-03-02' } };

function advisers(fhir: string) {
  const quantity = fhir === 'r4' ? '(O.value as Quantity)' : 'O.valueQuantity';
  return {
    'potassium.json': {
      resourceType: 'ValueSet',
      url: 'urn:example:potassium',
      status: 'active',
      compose: {
        include: [{ system: LOINC, concept: [{ code: '2823-3' }, { code: '6298-4' }] }],
      },
    },
    'high.json': {
      resourceType: TYPE,
      moduleMetadata: active(),
      parameter: [
        { name: 'patient', use: 'in', min: 1, max: '1', type: 'Patient' },
        { name: 'limit', use: 'in', min: 1, max: '1', type: 'decimal' },
        { name: 'seen', use: 'out', type: 'integer' },
        { name: 'high', use: 'out', type: 'Quantity' },
      ],
      dataRequirement: [
        {
          type: 'Observation',
          codeFilter: [{ path: 'code', valueSetString: 'urn:example:potassium' }],
          dateFilter: [march],
        },
      ],
    },
    'high.cql': library(
      'High',
      `define seen: Count([Observation])
        define high: [Observation: "Potassium"] O where ${quantity} > limit * 1000 'umol/L' return ${quantity}`,
      `valueset "Potassium": 'urn:example:potassium'\nparameter limit Decimal`,
    ),
    'early.json': {
      resourceType: TYPE,
      parameter: [
        {
          name: 'results',
          use: 'in',
          type: 'Observation',
          codeFilter: [
            { path: 'code', codeableConcept: [{ coding: [{ system: LOINC, code: '2951-2' }] }] },
          ],
        },
        { name: 'total', use: 'out', type: 'integer' },
        { name: 'today', use: 'out', type: 'date' },
      ],
    },
    'early.cql': library(
      'Early',
      'define total: Count(results)\ndefine today: Today()',
      'parameter results List<FHIR.Observation>',
    ),
  };
}

describe.each(RELEASES)('over %s', (fhir) => {
  const bridge = suiteBridge(
    { fhir, ruleSeconds: 5 },
    {
      ...SCREENS,
      ...requestScreen('single', fhir, '1'),
      ...requestScreen('plural', fhir, '*'),
      ...advisers(fhir),
    },
  );

  describe('screening', () => {
    const send = async (number: string, code: string) =>
      orcs(await bridge.send(placed('9', { number, test: `${code}^Test^L` })))[0];

    it('rejects an order, with every reason, in the ledger and in the reply', async () => {
      const orc = await send('R1', 'NO');
      const description =
        'doubts: said doubts | at once; Formulary (refuses): said refuses | at once';
      expect([orc[1], orc[16]]).toEqual(['UA', `^${description.replaceAll('|', '\\F\\')}`]);
      expect(await responseTo(bridge, 'R1')).toEqual({ status: 'rejected', description });
    });

    const metrics = async () => (await fetch(`${bridge.url}/metrics`)).text();

    // Overrunning takes its five seconds, and is alike in both releases.
    it.each(['FAIL', 'ODD', ...(fhir === 'r4' ? [] : ['SLOW'])])(
      'takes an order whose rule gives no verdict (%s), and goes on screening',
      async (code) => {
        const failures = async () =>
          Number(/^orderbridge_rule_failures_total (\d+)/m.exec(await metrics())[1]);
        const before = await failures();
        expect((await send(code, code))[1]).toBe('RR');
        expect(await failures()).toBeGreaterThan(before);
        expect((await responseTo(bridge, code)).status).toBe('pending');
        expect((await send(`after-${code}`, 'NO'))[1]).toBe('UA');
      },
    );

    it('shows each test of an order to a rule that takes one request', async () => {
      const tests = ['FIRST', 'LAST'].map((code) => ({ number: 'R4', test: `${code}^Test^L` }));
      await bridge.send(placed('9', ...tests));
      expect(await responseTo(bridge, 'R4')).toEqual({
        status: 'review',
        description: 'single: last',
      });
    });

    it('runs neither a draft nor a module past its period', async () => {
      expect((await send('R2', 'IDLE'))[1]).toBe('RR');
    });

    it('drops the reason for a hold when the placer releases the order', async () => {
      await send('R5', 'NEW');
      const release = { number: 'R5', test: 'NEW^Test^L', control: 'RL', minute: 1 };
      const [orc] = orcs(await bridge.send(placed('9', release)));
      expect([orc[1], orc[16] ?? '']).toEqual(['RR', '']);
      expect(await responseTo(bridge, 'R5')).toEqual({ status: 'pending' });
    });

    it('runs the newest version that is in force', async () => {
      await send('R3', 'NEW');
      expect(await responseTo(bridge, 'R3')).toEqual({
        status: 'review',
        description: 'Versioned (newer): said newer | at once',
      });
    });
  });

  describe('$evaluate', () => {
    const build = fhir === 'r4' ? 'r4' : '1.4.0';
    const evaluate = async (id: string, number: string, query = '') => {
      const guidance = await bridge.fhir(
        `${TYPE}/${id}/$evaluate?patient=${await patientId(bridge, number)}${query}`,
      );
      expect(validate(guidance, modelOf(build))).toEqual([]);
      const part = (name: string) => guidance.contained?.find((each) => each.id === name);
      return { ...guidance, outputs: part('outputs')?.parameter, issues: part('messages')?.issue };
    };

    beforeAll(async () => {
      await bridge.send(reported('1', { number: 'A' }, '6.2'));
      await bridge.send(reported('1', { number: 'B' }, '4.0'));
      await bridge.send(reported('1', { number: 'C', minute: 2000 }, '7.0'));
      await bridge.send(reported('1', { number: 'D', test: '2951-2^Sodium^LN' }, '140'));
      await bridge.send(placed('2', { number: 'E' }));
    });

    it('gathers by type, value set and date, and compares across units', async () => {
      const { status, outputs } = await evaluate('high', '1', '&limit=5.5');
      expect(status).toBe('success');
      expect(outputs).toMatchObject([
        { name: 'seen', valueInteger: 2 },
        { name: 'high', valueQuantity: { value: 6.2 } },
      ]);
    });

    it('says which data it asked for and did not find', async () => {
      const { status, dataRequirement, outputs } = await evaluate('high', '2', '&limit=5.5');
      expect([status, outputs]).toEqual(['data-requested', [{ name: 'seen', valueInteger: 0 }]]);
      expect(dataRequirement).toMatchObject([{ type: 'Observation', dateFilter: [march] }]);
    });

    it('does not run without a required parameter', async () => {
      const { status, issues, outputs } = await evaluate('high', '1');
      expect([status, outputs]).toEqual(['data-required', undefined]);
      expect(issues[0].diagnostics).toContain('"limit"');
    });

    it('fills a 1.2.0 parameter from the ledger by its concepts', async () => {
      expect((await evaluate('early', '1')).outputs[0]).toEqual({ name: 'total', valueInteger: 1 });
      expect(await evaluate('early', '2')).toMatchObject({
        status: 'data-required',
        dataRequirement: [{ type: 'Observation' }],
      });
    });

    it('sees the tests of an order that names no patient', async () => {
      await bridge.send(placed('', { number: 'F', test: 'IDLE^Test^L' }));
      const type = fhir === 'r4' ? 'ServiceRequest' : 'Order';
      const [{ id }] = await bridge.search(`${type}?identifier=F`);
      const { contained } = await bridge.fhir(`${TYPE}/drafted/$evaluate?order=${type}/${id}`);
      expect(contained[0].parameter[0]).toEqual({ name: 'verdict', valueCode: 'rejected' });
    });

    it('fails, and picks none, where CQL takes one value and is given several', async () => {
      await bridge.send(placed('3', { number: 'G' }, { number: 'H' }));
      const { status, issues } = await evaluate('plural', '3');
      expect(status).toBe('failure');
      expect(issues[0].diagnostics).toContain('"order" has 2 values, but its CQL declares no List');
    });

    it('takes evaluateAtDateTime for now', async () => {
      const { outputs } = await evaluate('early', '1', '&evaluateAtDateTime=2031-05-06T10:00:00Z');
      expect(outputs[1]).toEqual({ name: 'today', valueDate: '2031-05-06' });
    });

    const patient = { name: 'patient', resource: { resourceType: 'Patient', id: 'new' } };
    const limit = { name: 'limit', valueDecimal: 5.5 };

    it('takes a patient that the ledger does not know', async () => {
      const answer = await post(bridge, `${TYPE}/high/$evaluate`, [patient, limit]);
      expect((await answer.json()).status).toBe('data-requested');
    });

    it('sees the resources of inputData', async () => {
      const resource = {
        resourceType: 'Observation',
        status: 'final',
        code: { coding: [{ system: LOINC, code: '6298-4' }] },
        effectiveDateTime: '2026-03-01',
        valueQuantity: { value: 6.5, unit: 'mmol/L' },
      };
      const bundle = { resourceType: 'Bundle', type: 'collection', entry: [{ resource }] };
      const data = [resource, bundle].map((each) => ({ name: 'inputData', resource: each }));
      const answer = await post(bridge, `${TYPE}/high/$evaluate`, [patient, limit, ...data]);
      expect((await answer.json()).contained[0].parameter[0]).toEqual({
        name: 'seen',
        valueInteger: 2,
      });
    });

    it.each([
      [[{ name: 'inputData', valueString: 'x' }], '"inputData" takes Resource, not string'],
      [[{ name: 'evaluateAtDateTime', valueString: 'noon' }], '"noon" is no date or time'],
      [[patient, { name: 'limt', valueDecimal: 1 }], 'is not declared; did you mean "limit"?'],
      [[patient, { name: 'limit', valueString: 'five' }], '"limit" takes decimal, not string'],
      [[patient, limit, limit], '"limit" takes at most 1'],
      [
        [
          {
            name: 'patient',
            resource: { resourceType: 'Device', id: 'd', type: { text: 'pump' } },
          },
        ],
        'takes Patient, not Device',
      ],
    ])('refuses input that the module does not declare (%#)', async (parameter, reason) => {
      const answer = await post(bridge, `${TYPE}/high/$evaluate`, parameter);
      expect(answer.status).toBe(400);
      expect((await answer.json()).issue[0].diagnostics).toContain(reason);
    });
  });
});
