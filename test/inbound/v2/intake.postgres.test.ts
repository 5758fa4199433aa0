import { afterAll, beforeAll, expect, it } from 'vitest';
import { openStore } from '../../../src/store/open.js';
import { order, response, result } from '../../support/messages.js';
import { startPostgres } from '../../support/postgres-server.js';
import { fhirServer } from '../../support/peers.js';
import { testOutbox } from './support.js';

let postgres;
beforeAll(async () => void (postgres = await startPostgres()));
afterAll(() => postgres.close());

it('applies each message once, and delivers the last state, when two nodes get them all', async () => {
  const [server, database] = [await fhirServer(), await postgres.createDatabase()];
  const node = async () =>
    testOutbox(
      { kind: 'fhir', name: 'ehr', url: server.url },
      { store: await openStore({ database }) },
    );
  const [one, two] = [await node(), await node()];
  const sent = Array.from({ length: 15 }, (_, n) => ({ placer: `P${n}`, filler: `F${n}` })).flatMap(
    (numbers) => [order(numbers), response(numbers), result(numbers)],
  );
  await Promise.all([
    ...sent.map((each) => one.receive(each)),
    ...sent.toReversed().map((each) => two.receive(each)),
  ]);
  expect((await one.outcomes()).toSorted()).toEqual([
    ...Array(45).fill('accepted'),
    ...Array(45).fill('duplicate'),
  ]);
  await one.until({ backlog: 0, deadLetters: 0 });
  for (const responses of [await one.current('OrderResponse'), await server.all('OrderResponse')]) {
    expect(responses.map(({ orderStatus }) => orderStatus)).toEqual(Array(15).fill('completed'));
  }
});
