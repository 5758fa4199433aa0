/** Modules that could pass an order, or order the wrong thing, and say nothing. */
import { describe, expect, it } from 'vitest';
import { openStore } from '../../src/store/open.js';
import {
  active,
  at,
  library,
  LOINC,
  orcs,
  patientId,
  placed,
  RELEASES,
  reported,
  responseTo,
  suiteBridge,
} from './support.js';

const TYPE = 'DecisionSupportServiceModule';
const coded = (code: string) => ({ coding: [{ system: LOINC, code }] });
const out = (name: string, type: string) => ({ name, use: 'out', type });
const input = (name: string, type: string, path: string, code: string) => ({
  ...{ name, use: 'in', type },
  codeFilter: [{ path, codeableConcept: [coded(code)] }],
});
/** In the form of 1.2.0, where an input has filters and is required. */
const filtered = (...inputs: object[]) => ({
  resourceType: TYPE,
  contained: [{ resourceType: 'ModuleMetadata', id: 'm', type: 'module', status: 'active' }],
  moduleMetadata: { reference: '#m' },
  parameter: [...inputs, out('verdict', 'code')],
});
const valueSet = (version: string, code: string) => ({
  resourceType: 'ValueSet',
  id: `v${version}`,
  url: 'urn:example:salts',
  version,
  status: 'active',
  compose: { include: [{ system: LOINC, concept: [{ code }] }] },
});
const item = (number: string, more: object) => ({ number, ...more });

function filesFor(fhir: string) {
  const [type, path] =
    fhir === 'r4' ? ['ServiceRequest', 'code'] : ['DiagnosticOrder', 'item.code'];
  const request = (code: string) => input('order', type, path, code);
  return {
    'a-salts.json': valueSet('1', '2951-2'),
    'b-salts.json': valueSet('2', '2823-3'),
    // It holds whatever it is given, so its filter alone decides.
    'filtered.json': filtered(request('CT')),
    'filtered.cql': library('Filtered', "define verdict: 'review'"),
    'needy.json': filtered(request('MRI'), input('potassium', 'Observation', 'code', '2823-3')),
    'needy.cql': library('Needy', "define verdict: 'review'"),
    'each.json': {
      resourceType: TYPE,
      moduleMetadata: active(),
      trigger: [{ type: 'named-event', eventName: 'test-ordered' }],
      parameter: [
        { name: 'order', use: 'in', type: 'Reference' },
        out('verdict', 'code'),
        out('reason', 'string'),
      ],
    },
    'each.cql': library(
      'EachTest',
      `define Codes: (Ledger.OrderAt("order").tests) T return all First(T.codes).code
       define verdict: Codes C return all if StartsWith(C, 'NO') then 'rejected' else 'accepted'
       define reason: Codes C where StartsWith(C, 'NO') return all 'no ' + C`,
      'parameter "order" FHIR.Reference',
    ),
    'facts.json': {
      resourceType: TYPE,
      moduleMetadata: active({
        coverage: [{ focus: { code: 'patient-gender' }, value: { coding: [{ code: 'female' }] } }],
      }),
      parameter: [
        out('latest', 'Quantity'),
        out('aged', 'boolean'),
        out('newest', 'boolean'),
        out('pinned', 'boolean'),
      ],
    },
    'facts.cql': library(
      'Facts',
      `define latest: Ledger.LatestResult("Potassium").quantity
       define aged: AgeInYearsAt(@2026-06-15) >= 65
       define newest: "Potassium" in "Newest"
       define pinned: "Potassium" in "Pinned"`,
      `codesystem LOINC: 'http://loinc.org'
       valueset "Newest": 'urn:example:salts'
       valueset "Pinned": 'urn:example:salts' version '1'
       code "Potassium": '2823-3' from LOINC`,
    ),
    'everyone.json': {
      resourceType: 'Measure',
      moduleMetadata: active({ experimental: true }),
      library: [{ reference: 'Library/everyone' }],
      group: [
        {
          identifier: { value: 'all' },
          population: [{ type: 'initial-population', identifier: { value: 'p' }, criteria: 'Old' }],
        },
      ],
    },
    'everyone.cql': library('Everyone', 'define Old: Patient.birthDate.value = @1930-01-01'),
    'set.json': {
      resourceType: 'OrderSet',
      contained: [
        { resourceType: 'Medication', id: 'drug', code: coded('D1') },
        {
          resourceType: 'MedicationOrder',
          id: 'rx',
          medicationCodeableConcept: coded('D1'),
          encounter: { reference: 'Encounter/example' },
        },
      ],
      item: [
        item('stop', {
          type: 'remove',
          items: [item('k', { concept: [coded('2823-3')] }), item('d', { concept: [coded('D1')] })],
        }),
        item('home', { participantType: ['patient'], items: [item('w', { title: 'Walk daily' })] }),
        item('dose', {
          resource: { reference: '#rx' },
          customization: [
            {
              path: 'dosageInstruction[0].dose',
              expression: 'First(Ledger.Results).quantity',
            },
          ],
        }),
        item('halve', {
          type: 'update',
          resource: { reference: '#rx' },
          customization: [{ path: 'dosageInstruction[0].dose', expression: "2.5 'mg'" }],
        }),
        item('site', {
          type: 'update',
          concept: [coded('2823-3')],
          customization: [{ path: 'item[0].bodySite', expression: "'Left arm'" }],
        }),
        item('bare', { resource: { reference: '#drug' } }),
      ],
    },
  };
}

describe.each(RELEASES)('in %s', (fhir) => {
  const bridge = suiteBridge({ fhir }, filesFor(fhir));
  const order = (patient: string, number: string, code: string) =>
    bridge.send(placed(patient, { number, test: `${code}^Test^LN` }));
  const statusOf = async (number: string) => (await responseTo(bridge, number)).status;

  async function lastProblems() {
    const store = await openStore({ data: bridge.data, secondary: true });
    try {
      const { items } = await store.log.list({ limit: 1 });
      return items[0].problems.map(({ reason }) => reason);
    } finally {
      await store.close();
    }
  }

  async function facts(patient: string) {
    const id = await patientId(bridge, patient);
    const { contained } = await bridge.fhir(`${TYPE}/facts/$evaluate?patient=${id}`);
    const part = (name: string) => contained.find((each) => each.id === name);
    return { outputs: part('outputs').parameter, messages: JSON.stringify(part('messages')) };
  }

  async function apply(patient: string, selection: string, more = '') {
    const id = await patientId(bridge, patient);
    const answer = await bridge.get(
      `/fhir/OrderSet/set/$apply?patient=${id}&select=${selection}${more}`,
    );
    const [text, warnings] = [await answer.text(), answer.headers.get('warning')];
    return { status: answer.status, text, warnings };
  }

  describe('a rule that screens', () => {
    it('is given only the requests that pass the filters of its input', async () => {
      await order('1', 'F1', 'XRAY');
      expect([await lastProblems(), await statusOf('F1')]).toEqual([[], 'pending']);
      await order('1', 'F2', 'CT');
      expect(await statusOf('F2')).toBe('review');
    });

    it('gives the most severe of a list of verdicts, with every reason', async () => {
      const tests = ['OK', 'NO1', 'NO2'].map((code) => ({ number: 'E1', test: `${code}^Test^L` }));
      await bridge.send(placed('2', ...tests));
      expect(await responseTo(bridge, 'E1')).toEqual({
        status: 'rejected',
        description: 'each: no NO1; no NO2',
      });
    });

    it('says that it lacks a required input, and takes no withdrawn result for it', async () => {
      const lacking = [`${TYPE}/needy did not run: nothing fills its required input "potassium"`];
      await order('3', 'N1', 'MRI');
      expect(await lastProblems()).toEqual(lacking);
      await bridge.send(reported('3', { number: 'K3' }));
      await order('3', 'N2', 'MRI');
      expect(await statusOf('N2')).toBe('review');
      await bridge.send(reported('3', { number: 'K3', minute: 5 }).replace(/\|F\r$/, '|W\r'));
      await order('3', 'N3', 'MRI');
      expect(await lastProblems()).toEqual(lacking);
    });

    it('judges a parent order that has its children under its own number', async () => {
      const line = { number: 'P1', test: 'NO^Test^L' };
      await bridge.send(placed('14', line, { ...line, control: 'CH' }));
      expect(await statusOf('P1')).toBe('rejected');
    });

    it('keeps an order rejected when it is sent again', async () => {
      await order('4', 'R1', 'NO');
      await bridge.send(placed('4', { number: 'R1', test: 'NO^Test^LN', minute: 5 }));
      expect(await statusOf('R1')).toBe('rejected');
    });

    it('keeps an added test rejected when it is added again', async () => {
      await order('4', 'R2', 'OK');
      for (const minute of [5, 10])
        await bridge.send(
          placed(
            '4',
            { number: 'R2', control: 'XO', test: 'OK^Test^LN', minute },
            { number: 'R2', control: 'XO', test: 'NO^Test^LN', minute },
          ),
        );
      const type = fhir === 'r4' ? 'ServiceRequest' : 'DiagnosticOrder';
      const requests = await bridge.search(`${type}?identifier=R2`);
      const refused = requests.find((each) => JSON.stringify(each).includes('"NO"'));
      expect(refused.status).toBe(fhir === 'r4' ? 'revoked' : 'rejected');
    });
  });

  describe('CQL', () => {
    it('says that a result is passed over for want of a code system', async () => {
      await bridge.send(reported('5', { number: 'K5', test: '2823-3^Potassium' }));
      expect((await facts('5')).messages).toContain('has no system, so it is not taken for');
    });

    it('says that an output is left out because it is no quantity', async () => {
      await bridge.send(reported('6', { number: 'K6' }, 'haemolysed').replace('|NM|', '|ST|'));
      expect((await facts('6')).messages).toContain('is no quantity, so it is left out');
    });

    it('does not take ML for megalitres', async () => {
      await bridge.send(reported('15', { number: 'K15' }, '500').replace('mmol/L^^UCUM', 'ML'));
      expect((await facts('15')).messages).toContain('500 ML\\" is no quantity');
    });

    it('says that a year of birth does not decide an age', async () => {
      await bridge.send(placed('7', { number: 'A7' }).replace('19800214', '1961'));
      expect((await facts('7')).messages).toContain('64 to 65 and 65 are not precise enough');
    });

    it('takes the version of a value set that it names, else the newest', async () => {
      await order('8', 'A8', 'OK');
      expect(await facts('8')).toEqual({
        outputs: [
          { name: 'aged', valueBoolean: false },
          { name: 'newest', valueBoolean: true },
          { name: 'pinned', valueBoolean: false },
        ],
      });
    });

    it('warns the caller of a patient whom the rule does not cover', async () => {
      await order('9/M', 'A9', 'OK');
      expect((await facts('9')).messages).toContain('covers female patients, and this one is male');
    });
  });

  describe('an order set', () => {
    it("removes the items of a group whose type is remove, a drug's too", async () => {
      await order('10', 'S1', '2823-3');
      const prescription = placed('10', { number: 'S2' }).replace('ORM^O01', 'OMP^O09');
      await bridge.send(prescription.replace(/OBR\|.*/, 'RXO|D1^Drug^LN|5||mg'));
      const { text } = await apply('10', 'stop', '&v2=2.5.1');
      expect(
        orcs(text)
          .map((orc) => orc.slice(1, 3).join(' '))
          .sort(),
      ).toEqual(['CA S1', 'CA S2']);
    });

    it('orders none of the items of a group that is for the patient to do', async () => {
      const { text, warnings } = await apply('10', 'home');
      expect(warnings).toContain('it is an instruction for the patient');
      expect(text).not.toContain('Walk daily');
    });

    it("warns of a dose that stayed empty, and of a template's visit", async () => {
      const { text, warnings } = await apply('10', 'dose');
      expect(warnings).toContain('dosageInstruction[0].dose is empty');
      expect(warnings).toContain("its template's encounter is left out");
      expect(text).not.toContain('Encounter/example');
    });

    it('refuses a dose from a result that is no quantity', async () => {
      await bridge.send(reported('11', { number: 'K11' }, 'clotted').replace('|NM|', '|ST|'));
      expect(await apply('11', 'dose')).toMatchObject({
        status: 422,
        text: expect.stringContaining('is no quantity'),
      });
    });

    it('warns of the timing and route that a new dose drops', async () => {
      const prescription = placed('12', { number: 'U1' }).replace('ORM^O01', 'OMP^O09');
      await bridge.send(
        prescription.replace(/OBR\|.*/, 'TQ1|1||BID\rRXO|D1^Drug^LN|5||mg\rRXR|PO'),
      );
      const { warnings } = await apply('12', 'halve');
      for (const part of ['timing', 'route'])
        expect(warnings).toContain(`leaves out the order's dosageInstruction.${part}`);
    });

    it("updates a test's body site", async () => {
      await order('13', 'U2', '2823-3');
      expect((await apply('13', 'site')).text).toContain('Left arm');
    });

    it('refuses a resource that is no request', async () => {
      expect((await apply('10', 'bare')).text).toContain('a Medication cannot name its patient');
    });
  });

  it('counts a merged patient once, and runs no module on the record that was merged away', async () => {
    for (const number of ['OLD', 'NEW'])
      await bridge.send(placed(number, { number }).replace('19800214', '19300101'));
    const old = await patientId(bridge, 'OLD');
    await bridge.send(
      [
        `MSH|^~\\&|ADT|NORTH|CPOE|NORTH|${at(9)}||ADT^A40|MERGE|P|2.5.1`,
        'PID|1||NEW^^^NORTH^MR||Lindqvist^Maja||19300101|F',
        'MRG|OLD^^^NORTH^MR\r',
      ].join('\r'),
    );
    const measure =
      'Measure/everyone/$evaluate-measure?periodStart=2026&periodEnd=2026&_format=json';
    const report = await bridge.get(`/fhir/${measure}`);
    expect((await report.json()).group[0].population[0].count).toBe(1);
    expect(report.headers.get('warning')).toContain('it is experimental');
    for (const path of [measure, `${TYPE}/facts/$evaluate?`, 'OrderSet/set/$apply?select=dose']) {
      const answer = await bridge.get(`/fhir/${path}&patient=${old}`);
      expect([answer.status, await answer.text()]).toEqual([
        422,
        expect.stringContaining('was merged into'),
      ]);
    }
  });
});
