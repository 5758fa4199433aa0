import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { RELEASES } from '../../src/fhir/resource.js';
import { convertMessage } from '../../src/mapping/convert.js';
import { explainMessage } from '../../src/mapping/explain/explain.js';
import { loadMapper } from '../../src/mapping/load.js';
import { parse } from '../../src/v2/parse.js';
import { testBridge } from '../support/bridge.js';
import { field, message, segment } from '../support/messages.js';
import '../support/seed.js';
import { playStory } from '../support/stories.js';

const PATIENT_COUNTS = ['identifiers', 'names', 'kin', 'doctors', 'plans', 'allergies'];
const ORDER_COUNTS = ['orders', 'groups', 'timings', 'notes'];
const COUNTS = {
  'OML^O21': [...PATIENT_COUNTS, ...ORDER_COUNTS, 'diagnoses', 'results', 'specimens'],
  'ORU^R01': [...PATIENT_COUNTS, ...ORDER_COUNTS, 'results', 'lines', 'values', 'specimens'],
  'RDS^O13': [...PATIENT_COUNTS, ...ORDER_COUNTS, 'dispenses', 'components'],
};

/** A message with so many of each thing, and one of all the rest. It grows with their sum. */
function messageWith(type, counts) {
  const many = (name, make) => Array.from({ length: counts[name] ?? 1 }, (_, n) => make(n + 1));
  const repeated = (name, make) => many(name, make).join('~');
  const isDrug = type === 'RDS^O13';
  const control = (order) => `ORC|${type === 'OML^O21' ? 'NW' : 'RE'}|${order}`;
  const detail = (code) => (isDrug ? `RXE||${code}|1||mg` : `OBR|1|||${code}`);
  const results = () => [
    ...many('diagnoses', (n) => `DG1|1||D${n}`),
    ...many('results', (n) => `OBX|1|NM|R${n}||${n}|mg`),
    ...many('lines', (n) => `OBX|1|TX|TEXT||Line ${n}`),
    `OBX|1|CWE|ORG||${repeated('values', (n) => `V${n}`)}`,
    ...many('specimens', (n) => `SPM|1|S${n}||SER`),
  ];
  const dispenses = () => [
    ...many('components', (n) => `RXC|A|C${n}|1|mg`),
    ...many('dispenses', (n) => `RXD|${n}|DRUG|20260302|1`),
  ];
  return message(
    { type, id: 'M1' },
    segment('PID', {
      3: repeated('identifiers', (n) => `${n}^^^NORTH^MR`),
      5: repeated('names', (n) => `Name${n}^Given`),
    }),
    ...[
      many('kin', (n) => `NK1|1|Kin${n}`),
      segment('PV1', { 2: 'I', 7: repeated('doctors', (n) => `${n}^Doctor`), 19: 'V1' }),
      many('plans', (n) => `IN1|1|PLAN${n}|C${n}`),
      many('allergies', (n) => `AL1|1||A${n}`),
      control('P'),
      many('timings', (n) => `TQ1|1||Q${n}H`),
      detail('FIRST'),
      many('notes', (n) => `NTE|1||Note ${n}`),
      isDrug ? dispenses() : results(),
      many('groups', (n) => [control('P'), detail(`G${n}`)]),
      many('orders', (n) => [control(`P${n}`), detail('T')]),
    ].flat(2),
  );
}

/** The cost of converting and of explaining each message, by `keyOf` its job. */
function costsOf(jobs) {
  const distinct = new Map(jobs.map((job) => [keyOf(job), job]));
  const input = JSON.stringify([...distinct.values()]);
  const output = execFileSync(process.execPath, ['test/mapping/count-calls.js'], { input });
  const keys = [...distinct.keys()];
  return new Map(JSON.parse(output.toString()).map((cost, n) => [keys[n], cost]));
}

const keyOf = ({ release, text }) => release + text;

// ALL_PAIRS=r4 tries every pair in that release, which takes a minute.
test('multiplying any two counts costs a product of calls only where the output is one', () => {
  const N = 13;
  const pairs = Object.entries(COUNTS).flatMap(([type, names]) =>
    names.flatMap((a, n) => names.slice(n + 1).map((b) => ({ type, a, b }))),
  );
  const { ALL_PAIRS } = process.env;
  const chosen = ALL_PAIRS
    ? pairs.map((pair) => [pair, ALL_PAIRS])
    : fc.sample(fc.tuple(fc.constantFrom(...pairs), fc.constantFrom(...RELEASES)), 8);
  const jobsOf = ([{ type, a, b }, release]) =>
    [{ [a]: N, [b]: N }, { [a]: N }, { [b]: N }, {}].map((counts) => ({
      release,
      text: messageWith(type, counts),
    }));
  const costs = costsOf(chosen.flatMap(jobsOf));

  const faults = chosen.flatMap((choice) =>
    ['convert', 'explain'].flatMap((work) => {
      const [both, first, second, neither] = jobsOf(choice).map(
        (job) => costs.get(keyOf(job))[work],
      );
      // What is left when the cost of each count alone is taken away, for each pair of items.
      const perPair = (what) =>
        (both[what] - first[what] - second[what] + neither[what]) / (N - 1) ** 2;
      const [calls, bytes] = [perPair('calls'), perPair('bytes')];
      if (calls < 1 + 20 * Math.max(bytes, 0)) return [];
      return `${work} ${JSON.stringify(choice)}: ${calls} calls and ${bytes} bytes a pair`;
    }),
  );
  expect(faults).toEqual([]);
}, 600_000);

describe('a large message', () => {
  const mapper = loadMapper({ release: 'r4' });
  const count = (text, type) =>
    convertMessage(mapper, parse(text)).resources.filter((each) => each.resourceType === type)
      .length;

  test('whose orders share their patient is converted', () => {
    const counts = { orders: 300, identifiers: 1000, allergies: 1000 };
    const text = messageWith('OML^O21', counts).replace('Name1', 'x'.repeat(200_000));
    expect(count(text, 'AllergyIntolerance')).toBe(1000);
  });

  test.each([
    ['orders by insurance plans', 'OML^O21', { orders: 600, plans: 600 }, explainMessage],
    ['timings by dispenses', 'RDS^O13', { timings: 300, dispenses: 300 }, convertMessage],
  ])('whose resources would be %s is refused, and the limit is named', (_, type, counts, work) => {
    const refusal = {
      code: 104,
      reason: expect.stringMatching(/limit of \d+ .*conversion budget/),
    };
    expect(() => work(mapper, parse(messageWith(type, counts)))).toThrow(
      expect.objectContaining(refusal),
    );
  });

  test("whose orders would each store a sender's huge name is refused before the ledger", () => {
    const text = messageWith('OML^O21', { orders: 300 }).replace('CPOE', 'x'.repeat(100_000));
    expect(() => mapper.read(parse(text))).toThrow(/conversion budget/);
  });

  test('with too many repetitions of one field is refused before they are split', () => {
    const text = messageWith('ORU^R01', {}).replace('||V1\r', `||${'V~'.repeat(600_000)}\r`);
    expect(() => count(text, 'Observation')).toThrow(/limit of 500000 repetitions/);
  });

  test("lists only the start of a patient's huge name with each order", async () => {
    const text = messageWith('OML^O21', {}).replace('Name1', 'x'.repeat(5000));
    const { store, all } = await playStory([text]);
    const { items } = await store.orders.list({ limit: 1 });
    expect(items[0].patientName).toBe(`${'x'.repeat(200)}, Given`);
    expect(all('Patient')[0].name[0].family).toHaveLength(5000);
  });

  test('over the budget is answered with AR and 413, and the next one is served', async () => {
    const bridge = await testBridge({ fhir: 'r4' });
    const post = (body) => bridge.get('/v2', { method: 'POST', body });
    const refused = await post(messageWith('RDS^O13', { timings: 300, dispenses: 300 }));
    expect([refused.status, field(await refused.text(), 'MSA-1')]).toEqual([413, 'AR']);
    expect(field(await (await post(messageWith('RDS^O13', {}))).text(), 'MSA-1')).toBe('AA');
  });
});
