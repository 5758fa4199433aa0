import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { openStore } from '../../src/store/open.js';
import { messagesIn } from '../support/stories.js';
import {
  active,
  at,
  CASES,
  library,
  patientId,
  placed,
  RELEASES,
  responseTo,
  suiteBridge,
} from './support.js';

const filesOf = (name: string) =>
  Object.fromEntries(
    readdirSync(join(CASES, name)).map((file) => [
      file,
      readFileSync(join(CASES, name, file), 'utf8'),
    ]),
  );

const CREATININE = `codesystem LOINC: 'http://loinc.org'\ncode "Creatinine": '2160-0' from LOINC`;
const OUTPUTS = {
  above: 'boolean',
  below: 'boolean',
  doubled: 'Quantity',
  latest: 'string',
  all: 'string',
  normal: 'boolean',
  exactly: 'boolean',
  rise: 'Quantity',
  highest: 'Quantity',
  converted: 'Quantity',
};

/** The files that name only their release, a measure, and one module that serves both releases. */
const FILES = {
  ...filesOf('suffix'),
  ...filesOf('order-target'),
  // The case's own CQL reads an element that only R4 has.
  'creat-before-ct.cql': filesOf('order-target')['creat-before-ct.cql'].replace(
    /define Checked.*/,
    'define Checked: CTs',
  ),
  'renal.json': {
    resourceType: 'DecisionSupportServiceModule',
    moduleMetadata: active(),
    parameter: Object.entries(OUTPUTS).map(([name, type]) => ({ name, use: 'out', type })),
  },
  'renal.cql': library(
    'Renal',
    `define R: Ledger.LatestResult("Creatinine")
     define above: R.quantity > 1.5 'mg/dL'
     define below: 0.5 'mg/dL' >= R.quantity
     define doubled: R.quantity + R.quantity
     define latest: Combine({ R.comparator, ToString(R.value), R.unit, R.text, R.status, R.flag, ToString(R.time) }, ' ')
     define normal: R.quantity in Interval[0.5 'mg/dL', 1.2 'mg/dL']
     define exactly: R.quantity = 1 'mg/dL'
     define rise: R.quantity - 1 'mg/dL'
     define highest: Max(Ledger.Results X return all X.quantity)
     define converted: convert R.quantity to 'mg/dL'
     define "all": Ledger.Results X return all ToString(X.value)`,
    CREATININE,
  ),
};

describe.each(RELEASES)('rules about results, in %s', (fhir) => {
  const bridge = suiteBridge({ fhir }, FILES);
  let made = 0;

  /** Sends a creatinine. `obx` is OBX-2, then OBX-5 to OBX-8. */
  function report(
    patient: string,
    obx: string,
    { minute = 0, observed = at(minute), status = 'F', number = `L${++made}`, mode = 'P' } = {},
  ) {
    const [type, value, unit = '', , flag = ''] = obx.split('|');
    return bridge.send(
      [
        `MSH|^~\\&|LIS|LAB|CPOE|NORTH|${at(minute)}||ORU^R01|R${++made}|${mode}|2.5.1`,
        `PID|1||${patient}^^^NORTH^MR||Lindqvist^Maja||19800214|F`,
        `ORC|RE|${number}`,
        `OBR|1|${number}||2160-0^Creatinine^LN|||${observed}${'|'.repeat(18)}F`,
        `OBX|1|${type}|2160-0^Creatinine^LN||${value}|${unit}||${flag}|||${status}`,
        '',
      ].join('\r'),
    );
  }

  async function evaluate(patient: string) {
    const path = `DecisionSupportServiceModule/renal/$evaluate?patient=${await patientId(bridge, patient)}`;
    const { contained } = await bridge.fhir(path);
    const part = (id: string) => contained.find((each) => each.id === id);
    const values = (name: string) =>
      (part('outputs')?.parameter ?? [])
        .filter((each) => each.name === name)
        .map((each) => each.valueBoolean ?? each.valueString ?? each.valueQuantity);
    const issues = part('messages')?.issue ?? [];
    return {
      values,
      doubts: issues.map((issue) => issue.diagnostics ?? issue.details.text).join('\n'),
    };
  }

  async function problemsOfLastMessage() {
    const store = await openStore({ data: bridge.data, secondary: true });
    const { items } = await store.log.list({ limit: 1 }).finally(() => store.close());
    return items[0].problems.map(({ reason }) => reason);
  }

  it('holds a contrast CT for a creatinine of >15, by the file that is named for the release', async () => {
    for (const message of messagesIn(filesOf('units')['in.hl7'])) await bridge.send(message);
    expect(await responseTo(bridge, 'UO')).toMatchObject({ status: 'review' });
  });

  it('says on the message that a creatinine in µmol/L could not be compared with mg/dL', async () => {
    await report('M1', 'NM|410|umol/L^^UCUM');
    await bridge.send(placed('M1', { number: 'CT1', test: '24628-0^CT^LN' }));
    expect(await problemsOfLastMessage()).toEqual([
      expect.stringContaining("cannot tell whether 410 'umol/L' > 1.5 'mg/dL'"),
    ]);
  });

  it.each([
    ['NM|1.6|mg/dL', true, false],
    ['NM|14|mg/L', false, false],
    ['SN|>^1.5|mg/dL', true, false],
    ['SN|>=^1.5|mg/dL', undefined, false],
    ['SN|>^1.2|mg/dL', undefined, false],
    ['SN|<^0.5|mg/dL', false, true],
    ['SN|<=^1.5|mg/dL', false, undefined],
    ['SN|<^2|mg/dL', undefined, undefined],
    ['NM|3|spoonfuls', undefined, undefined],
    ['ST|haemolysed', undefined, undefined],
  ])('finds of %s: above 1.5 is %s, and at most 0.5 is %s', async (obx, above, below) => {
    const patient = `C${++made}`;
    await report(patient, obx);
    const { values, doubts } = await evaluate(patient);
    expect([values('above')[0], values('below')[0]]).toEqual([above, below]);
    expect(/cannot tell whether .* > 1.5/.test(doubts)).toBe(above === undefined);
    expect(doubts.includes("cannot tell whether 0.5 'mg/dL' >=")).toBe(below === undefined);
  });

  it('does no arithmetic with a bound, and says so', async () => {
    await report('B1', 'SN|>^15|mg/dL||HH');
    const { values, doubts } = await evaluate('B1');
    expect(values('doubled')).toEqual([]);
    expect(doubts).toContain(">15 'mg/dL' is no exact quantity");
    expect(values('latest')).toEqual(['> 15 mg/dL final HH 2026-03-02T08:00:00.000+00:00']);
  });

  it('gives results oldest first, without those that are withdrawn or test data', async () => {
    await report('W1', 'NM|2.2|mg/dL', { minute: 20 });
    await report('W1', 'NM|1.1|mg/dL', { minute: 10 });
    await report('W1', 'NM|9.9|mg/dL', { minute: 30, number: 'WRONG' });
    await report('W1', 'NM|9.9|mg/dL', { minute: 31, number: 'WRONG', status: 'W' });
    await report('W1', 'NM|7.7|mg/dL', { minute: 40, mode: 'T' });
    expect((await evaluate('W1')).values('all')).toEqual(['1.1', '2.2']);
  });

  it('says so wherever units do not convert, and not only in a comparison', async () => {
    await report('MIX1', 'NM|1.0|mg/dL');
    expect((await evaluate('MIX1')).doubts).toBe('');
    await report('MIX1', 'NM|410|umol/L^^UCUM', { minute: 5 });
    const { doubts } = await evaluate('MIX1');
    for (const operator of ['In', 'Subtract', 'Max', 'ConvertQuantity'])
      expect(doubts).toContain(`no common unit, so ${operator} has no answer`);
    expect(doubts).toContain("cannot tell whether 410 'umol/L' = 1 'mg/dL'");
  });

  it('says that a maximum has no answer when one of the results is no number', async () => {
    await report('MIX2', 'ST|haemolysed');
    await report('MIX2', 'NM|9|mg/dL', { minute: 5 });
    expect((await evaluate('MIX2')).doubts).toContain('"haemolysed" is no exact quantity, so Max');
  });

  it('dates a result that states no time by its report', async () => {
    await report('T1', 'NM|1.0|mg/dL');
    await report('T1', 'NM|6.5|mg/dL', { minute: 90, observed: '' });
    expect((await evaluate('T1')).values('latest')).toEqual([
      '6.5 mg/dL final 2026-03-02T09:30:00.000+00:00',
    ]);
  });

  it('orders results of one time by when they were reported', async () => {
    for (const minute of [3, 1, 4, 2])
      await report('T2', `NM|${minute}|mg/dL`, { minute, observed: '20260301' });
    expect((await evaluate('T2')).values('all')).toEqual(['1', '2', '3', '4']);
  });

  it('does not pass over a result that has several values', async () => {
    await report('V1', 'NM|1.0|mg/dL');
    await report('V1', 'NM|6.5~6.7|mg/dL', { minute: 5 });
    expect((await evaluate('V1')).doubts).toContain('cannot tell whether "6.5, 6.7" > 1.5');
  });

  it('screens a test order against the results of its test patient', async () => {
    await report('TP1', 'NM|6.5|mg/dL', { mode: 'T' });
    await bridge.send(
      placed('TP1', { number: 'CT9', test: '24628-0^CT^LN', minute: 5 }).replace(
        '|P|2.5.1',
        '|T|2.5.1',
      ),
    );
    expect(await responseTo(bridge, 'CT9')).toMatchObject({ status: 'review' });
  });

  it('leaves test traffic out of a measure, and says so', async () => {
    const order = (patient: string) =>
      placed(patient, { number: patient, test: '24628-0^CT^LN', minute: 60 * 24 * 800 });
    await bridge.send(order('REAL'));
    await bridge.send(order('TRAINING').replace('|P|2.5.1', '|T|2.5.1'));
    const answer = await bridge.get(
      '/fhir/Measure/creat-before-ct/$evaluate-measure?periodStart=2028-05-01&periodEnd=2028-05-31&_format=json',
    );
    expect(answer.headers.get('warning')).toContain('test data (HTEST) is not counted');
    expect((await answer.json()).group[0].population[0].count).toBe(1);
  });

  it('stratifies a measure by Order.target, which is the filler', async () => {
    await bridge.send(
      placed('S1', { number: 'CT2', test: '24628-0^CT^LN', minute: 60 * 24 * 400 }),
    );
    const { group } = await bridge.fhir(
      'Measure/creat-before-ct/$evaluate-measure?periodStart=2027-04-01&periodEnd=2027-04-30',
    );
    const byTarget = group[0].stratifier[2];
    const strata = (byTarget.stratum ?? byTarget.group).map(({ value }) => value.text ?? value);
    expect(strata).toEqual([expect.stringMatching(/^Organization\//)]);
    expect(await bridge.fhir(strata[0])).toMatchObject({ name: 'LAB' });
  });
});
