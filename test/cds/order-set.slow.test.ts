import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { convertRequest } from '../../src/cds/order-set/convert-request.js';
import { spawnCommand } from '../support/bridge.js';
import { folderOf, library, LOINC, orcs, placed, RELEASES, SAMPLES } from './support.js';

const test = (id: string, code: string) => ({
  resourceType: 'DiagnosticOrder',
  id,
  subject: { display: 'the patient' },
  item: [{ code: { coding: [{ system: LOINC, code }] } }],
});
const entry = (number: string, id: string, more = {}) => ({
  number,
  resource: { reference: `#${id}` },
  ...more,
});

/** In the form of 1.2.0. */
const FILES = {
  'set.json': {
    resourceType: 'OrderSet',
    contained: [
      test('k', '2823-3'),
      test('na', '2951-2'),
      {
        resourceType: 'Medication',
        id: 'drug',
        code: { coding: [{ system: 'urn:example:drugs', code: 'D42' }] },
      },
      {
        resourceType: 'MedicationOrder',
        id: 'rx',
        medicationReference: { reference: '#drug' },
        dosageInstruction: [{ text: 'Once' }],
      },
    ],
    library: [{ reference: 'Library/logic' }],
    item: [
      entry('hurry', 'k', {
        type: 'update',
        customization: [{ path: 'priority', expression: "'st' + 'at'" }],
      }),
      entry('stop', 'na', { type: 'remove' }),
      entry('dose', 'rx', {
        customization: [{ path: 'dosageInstruction[0].dose', expression: 'Dose' }],
      }),
      entry('plain', 'na', { type: 'update' }),
      entry('new', 'k'),
      entry('wrong', 'k', { customization: [{ path: 'priority', expression: 'Dose' }] }),
    ],
  },
  'logic.cql': library(
    'Logic',
    "define Dose: 2 'mg/kg' * (if Patient.gender = 'female' then 60 'kg' else 75 'kg')",
  ),
  'orders.hl7': placed('1', { number: 'K1' }, { number: 'N1', test: '2951-2^Sodium^LN' }),
  'patient.json': { resourceType: 'Patient', gender: 'male', identifier: [{ value: '9' }] },
};

const run = (...args: string[]) => spawnCommand(['order-set', ...args], {}, folderOf(FILES)).ended;

describe('orderbridge order-set', () => {
  it("shows a set's tree, a draft's too", async () => {
    const { stdout } = await run(join(SAMPLES, 'sepsis-workup.json'));
    expect(stdout).toContain('├─ [x] lactate  Lactate  (must)\n');
    expect(stdout).toContain('│  └─ [ ] aptt  aPTT\n');
    expect((await run('set.json')).stdout).toMatch(/^set \(OrderSet\/set, draft\)\n├─ \[ \] hurry/);
  });

  it.each(RELEASES)('creates, updates and removes orders as v2, through %s', async (fhir) => {
    const selection = ['--select', 'hurry,stop', '--select', 'dose'];
    const { code, stdout, stderr } = await run(
      'set.json',
      '--fhir',
      fhir,
      ...selection,
      '--patient',
      'orders.hl7',
      '--group',
      'G',
      '--format',
      'v2',
    );
    expect(code, stderr).toBe(0);
    expect(orcs(stdout).map((orc) => orc.slice(1, 3))).toEqual([
      ['CA', 'N1'],
      ['XO', 'K1'],
      ['NW', 'G-1'],
    ]);
    expect(stdout).toMatch(/\rORC\|XO[^\r]*\rTQ1\|1\|{8}S/);
    expect(stdout).toMatch(/\rRXO\|D42[^|]*\|120\|\|mg/);
  });

  it('customizes an order for its patient, and writes FHIR', async () => {
    const { stdout } = await run('set.json', '--select', 'dose', '--patient', 'patient.json');
    const [order, request, drug, patient] = JSON.parse(stdout).entry.map(
      ({ resource }) => resource,
    );
    expect(order.detail).toEqual([{ reference: `MedicationOrder/${request.id}` }]);
    expect(request).toMatchObject({
      status: 'active',
      patient: { reference: `Patient/${patient.id}` },
      medicationReference: { reference: `Medication/${drug.id}` },
      dosageInstruction: [{ text: 'Once', doseQuantity: { value: 150, code: 'mg' } }],
    });
  });

  it.each([
    ['wrong', 'item wrong: priority cannot be customized: priority takes code, not Quantity'],
    ['plain', 'item plain: the patient has no open order to update'],
  ])('refuses the item %s, and writes no order', async (name, reason) => {
    const ended = await run('set.json', '--select', name, '--patient', 'patient.json');
    expect(ended).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining(reason) });
  });

  it("puts new orders in the patient's visit, from a file in UTF-16 too", async () => {
    const folder = folderOf(FILES);
    const message = readFileSync(join(SAMPLES, '../1-ordered.hl7'), 'utf8');
    writeFileSync(join(folder, 'visit.hl7'), `\ufeff${message}`, 'utf16le');
    const args = ['set.json', '--select', 'new', '--patient', 'visit.hl7', '--format', 'v2'];
    const { stdout } = await spawnCommand(['order-set', ...args], {}, folder).ended;
    expect(stdout).toMatch(/\rPV1\|1\|I\|[^\r]*\|V-77310/);
  });

  it('reads a patient from v2.xml, and tells what could not be read', async () => {
    const xml = `<ORM_O01 xmlns="urn:hl7-org:v2xml">
      <MSH><MSH.1>|</MSH.1><MSH.2>^~\\&amp;</MSH.2><MSH.9><MSG.1>ORM</MSG.1></MSH.9></MSH>
      <PID><PID.3><CX.1>480012</CX.1></PID.3><PID.7><TS.1>19841302</TS.1></PID.7></PID>
      <ORC><ORC.1>NW</ORC.1><ORC.2><EI.1>1001</EI.1></ORC.2></ORC>
    </ORM_O01>`;
    const folder = folderOf(FILES);
    writeFileSync(join(folder, 'order.v2'), xml);
    const args = ['set.json', '--select', 'new', '--patient', 'order.v2', '--format', 'v2'];
    const { stdout, stderr } = await spawnCommand(['order-set', ...args], {}, folder).ended;
    expect(stdout).toContain('\rPID|1||480012');
    expect(stderr).toMatch(/order\.v2, PID-7: "19841302" is not a date/);
  });

  it("refuses a Bundle that holds another patient's order, and cancels nothing", async () => {
    const order = { ...test('theirs', '2951-2'), subject: { reference: 'Patient/other' } };
    const entry = [{ resourceType: 'Patient', id: 'ours' }, order].map((resource) => ({
      resource,
    }));
    const bundle = { resourceType: 'Bundle', type: 'collection', entry };
    const args = ['order-set', 'set.json', '--select', 'stop', '--patient', 'mixed.json'];
    const ended = await spawnCommand(args, {}, folderOf({ ...FILES, 'mixed.json': bundle })).ended;
    expect(ended).toMatchObject({ code: 1, stdout: '' });
    expect(ended.stderr).toContain(
      'DiagnosticOrder/theirs is of another patient than Patient/ours',
    );
  });

  it('takes a selection with no patient as wrong usage', async () => {
    expect((await run('set.json', '--select', 'dose')).code).toBe(2);
  });
});

describe('carrying a request to the release of the store', () => {
  const request = {
    resourceType: 'MedicationOrder',
    dosageInstruction: [
      {
        timing: { repeat: { periodUnit: 'd' } },
        doseQuantity: { value: 1 },
        rateQuantity: { value: 2 },
      },
    ],
  };

  it('moves each element to its place', () => {
    expect(convertRequest(request, '1.4.0', 'r4')).toEqual({
      resourceType: 'MedicationRequest',
      dosageInstruction: [
        {
          timing: { repeat: { periodUnit: 'd' } },
          doseAndRate: [{ doseQuantity: { value: 1 }, rateQuantity: { value: 2 } }],
        },
      ],
    });
  });

  it('refuses to drop an element that has none', () => {
    expect(() => convertRequest(request, '1.4.0', 'dstu2')).toThrow(
      'dstu2 has no place for MedicationOrder.DosageInstruction.rateQuantity',
    );
  });
});
