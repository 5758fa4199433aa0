import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { openStore } from '../../../src/store/open.js';
import { minute, order, pid, response, result } from '../../support/messages.js';
import { testIntake } from './support.js';

const many = <T>(length: number, make: (index: number) => T) =>
  Array.from({ length }, (_, index) => make(index));

it('writes the next version of a result that is stored, though the ledger knows of no report', async () => {
  const { receive, store, versions } = await testIntake();
  await receive(order());
  const key = `o:${(await versions('Order'))[0].id}`;
  const { value } = (await store.entries([key])).get(key);
  await receive(result({ values: ['1'] }));
  const { version } = (await store.entries([key])).get(key);
  await store.commit({ entries: [{ key, version: version + 1, value }] });
  expect((await receive(result({ at: minute(50), values: ['2'] }))).codes).toEqual(['AA']);
  expect((await versions('Observation')).map(({ version }) => version)).toEqual([1, 2]);
});

describe('calls in flight together', () => {
  it.each([
    ['their patient', '1001'],
    ['nothing at all', null],
  ])('take effect in order for one order, though they share only %s', async (_, patient) => {
    const { receive, log } = await testIntake();
    await receive(order());
    await receive(response());
    // The long one would be overtaken if the short one did not wait for it.
    await Promise.all([
      receive(result({ id: 'LONG', placer: '', patient, status: 'P', values: many(900, String) })),
      receive(order({ id: 'SHORT', control: 'CA', at: minute(40), patient })),
    ]);
    expect((await log()).slice(2).map(({ controlId }) => controlId)).toEqual(['LONG', 'SHORT']);
  });

  it('let other orders, even of the same patient, pass a huge message', async () => {
    const { receive, log } = await testIntake();
    await receive(order());
    const huge = receive(result({ id: 'HUGE', values: many(5000, String) }));
    await Promise.all([huge, receive(order({ id: 'SMALL', placer: 'P2' }))]);
    expect((await log()).slice(1).map(({ controlId }) => controlId)).toEqual(['SMALL', 'HUGE']);
  });

  it('keep their order on a connection while a huge message is read, and others go by', async () => {
    const { receive, log } = await testIntake();
    await receive(order());
    const huge = result({ id: 'HUGE', status: 'P', values: many(10_000, String) });
    expect(huge.length).toBeGreaterThan(256 * 1024);
    await Promise.all([
      receive(huge),
      receive(order({ id: 'AFTER', control: 'CA', at: minute(40) })),
      receive(order({ id: 'OTHER', placer: 'P2' }), { peer: '127.0.0.1:2' }),
    ]);
    expect((await log()).slice(1).map(({ controlId }) => controlId)).toEqual([
      'OTHER',
      'HUGE',
      'AFTER',
    ]);
  });

  it('are all taken when each of them changes the same doctor', async () => {
    const { receive, current, versions } = await testIntake();
    const sent = many(100, (n) =>
      order({ placer: `P${n}`, patient: `${n}`, doctor: `77^Name${n}` }),
    );
    const receipts = await Promise.all(sent.map((each) => receive(each)));
    expect(receipts.map(({ outcome }) => outcome)).toEqual(many(100, () => 'accepted'));
    expect(await current('Order')).toHaveLength(100);
    expect(await versions('Practitioner')).toHaveLength(100);
  });

  it('give one order and the right status when two nodes get the same messages', async () => {
    const one = await testIntake();
    const two = await testIntake({ store: await openStore({ data: one.data, secondary: true }) });
    const sent = many(10, (n) => ({ placer: `P${n}`, filler: `F${n}` })).flatMap((numbers) => [
      order(numbers),
      response(numbers),
      result(numbers),
    ]);
    await Promise.all([
      ...sent.map((each) => one.receive(each)),
      ...sent.toReversed().map((each) => two.receive(each)),
    ]);
    const outcomes = await one.outcomes();
    expect(outcomes.toSorted()).toEqual([
      ...many(30, () => 'accepted'),
      ...many(30, () => 'duplicate'),
    ]);
    expect((await one.current('OrderResponse')).map(({ orderStatus }) => orderStatus)).toEqual(
      many(10, () => 'completed'),
    );
  });
});

describe("an order's messages, in any order and with repeats", () => {
  const resulted = (numbers) => [
    order({ ...numbers, filler: '' }),
    response(numbers),
    result({ ...numbers, at: minute(20), status: 'P', values: ['3.9'] }),
    result({ ...numbers, at: minute(30), status: 'F', values: ['4.1', '7'], placer: '' }),
    result({ ...numbers, at: minute(40), status: 'C', values: ['4.4'] }),
  ];
  const cancelled = (numbers) => [
    order({ ...numbers, filler: '' }),
    response(numbers),
    order({ ...numbers, at: minute(10), control: 'CA', filler: '' }),
    response({ ...numbers, at: minute(12), control: 'CR' }),
  ];

  it.each([
    ['completed', resulted, [{ status: 'corrected', values: [4.4, 7] }]],
    ['cancelled', cancelled, []],
  ])('end as %s with the same report', async (status, story, reports) => {
    const { receive, store } = await testIntake();
    const read = async ({ reference }) =>
      JSON.parse((await store.resources([reference])).get(reference).json);
    const steps = story({}).map((_, index) => index);
    const arrivals = fc
      .array(fc.constantFrom(...steps), { maxLength: 4 })
      .chain((repeats) =>
        fc.shuffledSubarray([...steps, ...repeats], { minLength: steps.length + repeats.length }),
      );
    let run = 0;
    const property = fc.asyncProperty(arrivals, async (sequence) => {
      const patient = String(++run);
      const messages = story({ placer: `P${run}`, filler: `F${run}`, patient: pid(patient) });
      const receipts = await Promise.all(sequence.map((step) => receive(messages[step])));
      expect(receipts.flatMap(({ codes }) => codes)).toEqual(sequence.map(() => 'AA'));

      const { items } = await store.orders.list({ patient });
      expect(items).toMatchObject([{ status, placerNumber: `P${run}`, fillerNumber: `F${run}` }]);
      const { orderStatus, fulfillment = [] } = await read({
        reference: `OrderResponse/${items[0].id}-r`,
      });
      const found = [];
      for (const report of await Promise.all(fulfillment.map(read))) {
        const observations = await Promise.all(report.result.map(read));
        found.push({
          status: report.status,
          values: observations.map((each) => each.valueQuantity.value),
        });
      }
      expect([orderStatus, found]).toEqual([status, reports]);
    });
    await fc.assert(property, { numRuns: 60 });
  });
});
