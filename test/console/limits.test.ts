/** Huge inputs make answers of a bounded size, and each list that is cut says so. */
import { expect, it } from 'vitest';
import { temporaryFolder, testBridge } from '../support/bridge.js';
import { message, order, result } from '../support/messages.js';
import { ask, orderPage, reportWith } from './support.js';

const times = (count: number, make: (n: number) => string, separator: string) =>
  Array.from({ length: count }, (_, n) => make(n)).join(separator);

const convert = async (bridge, body: string) =>
  (await bridge.get('/console/api/workbench', { method: 'POST', body })).json();

it('counts the unread fields, repetitions and components that a message’s page leaves off', async () => {
  const wide = (id: string) => `${id}|${times(150, String, '|')}\r`;
  const long = `ZRP|${times(60, String, '~')}|${times(70, String, '^')}\r`;
  const { inspection } = await convert(
    await testBridge(),
    order() + wide('ZAA') + wide('ZBB') + long,
  );
  expect(inspection.unread).toHaveLength(200);
  expect(inspection.unreadOmitted).toBeGreaterThanOrEqual(102);
  expect(inspection.segments.at(-1).fields.map(({ omitted }) => omitted)).toEqual([10, 20]);
});

it('shows only the start of a part that has too many values to explain, and says why', async () => {
  const field = times(40, () => times(40, () => 'x', '^'), '~');
  const segments = times(20, () => `ZXX|${times(10, () => field, '|')}\r`, '');
  const { inspection } = await convert(await testBridge(), order() + segments);
  expect(inspection.failure).toContain('too many values');
  expect(inspection.segments.at(-1)).toMatchObject({ fields: [], omitted: 10 });
  expect(JSON.stringify(inspection).length).toBeLessThan(2_000_000);
});

it('keeps documents out of an order’s page, and ends a page of long texts early', async () => {
  const bridge = await testBridge();
  const pdf = Buffer.from(`%PDF-${'x'.repeat(2e6)}`).toString('base64');
  const text = (n: number) => `OBX|${n + 2}|ST|T${n}||${'y'.repeat(60_000)}|u|||||F`;
  await bridge.send(
    reportWith(`OBX|1|ED|PDF||^application^pdf^Base64^${pdf}||||||F`, times(30, text, '\r')),
  );
  const page = await orderPage(bridge);
  expect(page.records.next).toBeDefined();
  expect(page.records.items.at(-1).result.value).toMatch(/… \(10,0\d\d more characters\)/);
  expect(JSON.stringify(page).length).toBeLessThan(1_300_000);
});

it('names the first orders of a message that has many, and counts the rest', async () => {
  const bridge = await testBridge();
  await bridge.send(order() + times(24, (n) => `ORC|NW|X${n}\rOBR|1|X${n}||K\r`, ''));
  const { orders, otherOrders } = await ask(bridge, 'messages/1');
  expect([orders.length, otherOrders]).toEqual([20, 5]);
});

it('retries a message that was whole and over a limit, once the limit is raised', async () => {
  const data = temporaryFolder();
  const before = await testBridge({ data, limits: { segments: 10 } });
  await before.send(result({ values: Array(20).fill('4.1') }));
  expect(await ask(before, 'messages/1/retry', {})).toMatchObject({
    outcome: 'refused',
    reason: expect.stringContaining('limit of 10 segments'),
  });
  await before.close();
  const bridge = await testBridge({ data });
  expect(await ask(bridge, 'messages/2/retry', {})).toMatchObject({ outcome: 'accepted' });
  expect(await bridge.search('Observation')).toHaveLength(20);
});

it('gives answers that grow with the sum of any two counts in a message, not with their product', async () => {
  const bridge = await testBridge({ fhir: 'r4' });
  const COUNTS = ['identifiers', 'nameLength', 'orders', 'results', 'flags'];
  let sent = 0;
  async function sizeOfAnswers(grown: string[], n: number): Promise<number> {
    const count = (name: string) => (grown.includes(name) ? n : 1);
    const id = ++sent;
    const identifiers = times(count('identifiers'), (k) => `${id}-${k}^^^NORTH^MR`, '~');
    const patient = `PID|1||${identifiers}||${'Name'.repeat(500 * count('nameLength'))}`;
    const obx = (k: number, flags = '') => `OBX|${k + 1}|NM|T${k}||1|u||${flags}|||F`;
    const flags = times(count('flags'), (k) => `F${k}`, '~');
    const firstResults = times(count('results'), (k) => obx(k, k === 0 ? flags : ''), '\r');
    const reports = times(
      count('orders'),
      (k) => `OBR|1|P${id}-${k}||K\r${k === 0 ? firstResults : obx(0)}`,
      '\r',
    );
    await bridge.send(message({ type: 'ORU^R01' }, patient, reports));
    const answers = [
      await ask(bridge, `messages/${id}`),
      await ask(bridge, 'orders', { patient: `${id}-0` }),
      await orderPage(bridge, `P${id}-0`),
    ];
    return JSON.stringify(answers).length;
  }
  for (const [at, first] of COUNTS.entries()) {
    for (const second of COUNTS.slice(at + 1)) {
      const [both, ...alone] = [
        await sizeOfAnswers([first, second], 20),
        await sizeOfAnswers([first], 20),
        await sizeOfAnswers([second], 20),
      ];
      expect(both, `${first} by ${second}`).toBeLessThan(alone[0] + alone[1]);
    }
  }
});
