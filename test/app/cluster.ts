/** Several `orderbridge serve` processes on one PostgreSQL database. */
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { openStore } from '../../src/store/open.js';
import { eventually, spawnBridge } from '../support/bridge.js';
import { minute, order, response, result } from '../support/messages.js';
import { startPostgres } from '../support/postgres-server.js';

/** One server for the tests of a file. Call the result inside a test. */
export function sharedPostgres() {
  let postgres: Awaited<ReturnType<typeof startPostgres>>;
  beforeAll(async () => void (postgres = await startPostgres()));
  afterAll(() => postgres.close());
  return () => postgres;
}

export const startNode = (database: string, ...args: string[]) =>
  spawnBridge({ args: ['--database', database, ...args] });

export const startNodes = (count: number, database: string, ...args: string[]) =>
  Promise.all(Array.from({ length: count }, () => startNode(database, ...args)));

export const names = (prefix: string, count: number) =>
  Array.from({ length: count }, (_, index) => `${prefix}${index + 1}`);

/** The statuses that an order goes through in its `story`. */
export const COURSE = ['pending', 'accepted', 'completed'];

/** Ordered, accepted and resulted, with the control ids NAME-1, NAME-2 and NAME-3. */
export function story(name: string, more = {}) {
  const numbers = { placer: name, patient: name, ...more };
  return [
    order({ ...numbers, id: `${name}-1`, at: minute(0) }),
    response({ ...numbers, id: `${name}-2`, filler: `F${name}`, acks: undefined }),
    result({ ...numbers, id: `${name}-3`, filler: `F${name}`, acks: undefined }),
  ];
}

/** The statuses of each order, from versions of OrderResponse in the order they were written. */
export function coursesOf(resources): string[][] {
  const courses = new Map();
  for (const { resourceType, request, orderStatus } of resources) {
    if (resourceType !== 'OrderResponse') continue;
    courses.set(request.reference, [...(courses.get(request.reference) ?? []), orderStatus]);
  }
  return [...courses.values()];
}

/** Delivery is at least once, so a peer may see the same thing twice in a row. */
export const withoutRepeats = (items: string[]) =>
  items.filter((item, index) => item !== items[index - 1]);

async function everything(list) {
  const items = [];
  let cursor;
  do {
    const page = await list({ cursor, limit: 500 });
    items.push(...page.items);
    cursor = page.next;
  } while (cursor !== undefined);
  return items.reverse();
}

/** Reads a store beside its bridges. Lists are oldest first. */
export async function inspect(where: { database: string } | { data: string }) {
  const store = await openStore({ ...where, secondary: true });
  onTestFinished(() => store.close());
  const messages = () => everything(store.log.list);
  const versions = () => everything(store.history);
  return {
    messages,
    versions,
    deliveries: () => everything(store.outbox.list),
    /** The control ids of the messages that took effect, sorted. */
    applied: async () =>
      (await messages())
        .filter(({ outcome }) => outcome !== 'duplicate')
        .map(({ controlId }) => controlId)
        .sort(),
    courses: async () => coursesOf((await versions()).map(({ json = '{}' }) => JSON.parse(json))),
    /** Waits until every destination has had all that is queued for it. */
    drained: () =>
      eventually(async () => {
        const backlogs = await store.outbox.backlog();
        expect(backlogs.filter(({ waiting, dead }) => waiting + dead > 0)).toEqual([]);
      }),
  };
}
