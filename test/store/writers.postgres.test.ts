/** Several nodes writing to one database. A trigger holds a chosen commit at a chosen point. */
import { expect, it, onTestFinished } from 'vitest';
import { LogReader } from '../../src/replay/log-reader.js';
import { sharedPostgres } from '../app/cluster.js';
import { eventually } from '../support/bridge.js';
import {
  commitOf,
  delivery,
  find,
  idsOf,
  MINUTE,
  open,
  summary,
  write,
} from './shared/fixtures.js';

const postgres = sharedPostgres();

/** Two nodes. A commit whose control id is HELD stops just before its end, with its numbers taken, until `release`. */
async function twoNodes() {
  const database = await postgres().createDatabase();
  const nodes = [await open({ database }), await open({ database })];
  const client = await postgres().connect(database);
  onTestFinished(() => client.end());
  await client.query(`
    CREATE FUNCTION public.hold() RETURNS trigger LANGUAGE plpgsql SET lock_timeout = 0 AS
      'BEGIN PERFORM pg_advisory_xact_lock(1); RETURN NULL; END';
    CREATE CONSTRAINT TRIGGER hold AFTER INSERT ON orderbridge.messages INITIALLY DEFERRED
      FOR EACH ROW WHEN (NEW.control_id = 'HELD') EXECUTE FUNCTION public.hold();
    SELECT pg_advisory_lock(1)`);
  const waiting = 'FROM pg_locks WHERE NOT granted';
  return {
    nodes,
    untilWaiting: (count) =>
      eventually(async () =>
        expect((await client.query(`SELECT ${waiting}`)).rowCount).toBe(count),
      ),
    release: () => client.query('SELECT pg_advisory_unlock(1)'),
    cutOff: () => client.query(`SELECT pg_terminate_backend(pid) ${waiting}`),
  };
}

/** Two orders share their sender, minute, destination, status and words in the index. */
function orderCommit(id, controlId = 'C', version = 1) {
  return commitOf({
    message: { controlId, orderIds: [id] },
    entries: [{ key: `o:${id}`, version, value: '' }],
    resources: [write(`OrderResponse/${id}`, { orderStatus: 'pending' }, version)],
    orders: [summary(id)],
    deliveries: [delivery(`${id}${version}`, [id])],
  });
}

it('lets both nodes write other orders while a commit is open, and makes the same order wait', async () => {
  const {
    nodes: [one, two],
    untilWaiting,
    release,
  } = await twoNodes();
  const held = one.commit(orderCommit('a', 'HELD'));
  await untilWaiting(1);
  expect(await two.commit(orderCommit('b'))).toBe(2);
  expect(await one.commit(orderCommit('c'))).toBe(3);

  // These two share a batch. The first must wait, and must not hold up the second.
  const [rival, other] = [two.commit(orderCommit('a')), two.commit(orderCommit('d'))];
  expect(await other).toBe(4);
  await untilWaiting(2);
  await release();
  expect([await held, await rival]).toEqual([1, 'conflict']);
  expect(await one.log.senders()).toMatchObject([{ messages: 4, lastMessageId: 4 }]);
  expect(await one.log.traffic({}, 1)).toMatchObject([{ count: 4 }]);
  expect(await one.outbox.backlog()).toMatchObject([{ waiting: 4 }]);
});

it('skips no commit that lands late, in history, polling, the log or the outbox', async () => {
  const {
    nodes: [one, two],
    untilWaiting,
    release,
  } = await twoNodes();
  const held = one.commit(orderCommit('a', 'HELD'));
  await untilWaiting(1);
  await two.commit(orderCommit('b'));
  const claim = async () =>
    (await two.outbox.claim('lab', 9, MINUTE)).map(({ controlId }) => controlId);
  expect(await claim()).toEqual(['b1']);

  const lists = Promise.all([
    two.history({}).then(idsOf),
    find(two, 'OrderResponse?_lastUpdated=gt2020'),
    two.log.list({ oldestFirst: true }).then(idsOf),
  ]);
  await untilWaiting(4);
  await release();
  await held;
  expect(await lists).toEqual([
    ['b', 'a'],
    ['a', 'b'],
    [1, 2],
  ]);
  expect(await claim()).toEqual(['a1']);
});

it('does not take the id of a commit that failed for a pruned message', async () => {
  const {
    nodes: [one, two],
    untilWaiting,
    cutOff,
  } = await twoNodes();
  const held = one.commit(orderCommit('a', 'HELD')).catch((error) => error);
  await untilWaiting(1);
  await two.commit(orderCommit('b'));
  await cutOff();
  expect(await held).toMatchObject({ code: 207 });

  const reader = new LogReader(two);
  const read = [];
  for await (const { id } of reader.upTo((await two.log.bounds()).lastId)) read.push(id);
  expect([read, reader.prunedUpTo]).toEqual([[2], 0]);
});

it('releases a delivery that is queued while the one before it is finished on another node', async () => {
  const {
    nodes: [one, two],
    untilWaiting,
    release,
  } = await twoNodes();
  await one.commit(orderCommit('a'));
  const [first] = await two.outbox.claim('lab', 9, MINUTE);
  const held = one.commit(orderCommit('a', 'HELD', 2));
  await untilWaiting(1);
  const finished = two.outbox.done(first);
  await untilWaiting(2);
  await release();
  await Promise.all([held, finished]);
  expect(await two.outbox.claim('lab', 9, MINUTE)).toMatchObject([{ controlId: 'a2' }]);
});
