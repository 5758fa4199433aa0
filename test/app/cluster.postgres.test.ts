import { describe, expect, test } from 'vitest';
import { fhirServer, mllpPeer, NEVER } from '../support/peers.js';
import { lookInto } from '../inbound/files/support.js';
import {
  configFile,
  eventually,
  spawnBridge,
  spawnCommand,
  temporaryFolder,
} from '../support/bridge.js';
import { field, minute, order } from '../support/messages.js';
import {
  COURSE,
  coursesOf,
  inspect,
  names,
  sharedPostgres,
  startNode,
  startNodes,
  story,
} from './cluster.js';

const postgres = sharedPostgres();

describe('nodes that start together on an empty database', () => {
  test('give one order and the right status, whatever they get at the same moment', async () => {
    const database = await postgres().createDatabase();
    const nodes = await startNodes(3, database);
    const { applied, courses, versions } = await inspect({ database });

    const copied = names('C', 15);
    for (const message of copied.flatMap((name) => story(name))) {
      const replies = await Promise.all(nodes.map(({ send }) => send(message)));
      expect(field(replies[0], 'MSA-1')).toBe('AA');
      expect(new Set(replies).size).toBe(1);
    }
    expect(await courses()).toEqual(copied.map(() => COURSE));

    // One patient for all, so that the nodes also contend for what the orders share.
    const raced = names('R', 15);
    for (const [turn, name] of raced.entries()) {
      const replies = await Promise.all(
        story(name, { patient: 'shared' }).map((each, n) => nodes[(turn + n) % 3].send(each)),
      );
      expect(replies.map((reply) => field(reply, 'MSA-1'))).toEqual(['AA', 'AA', 'AA']);
    }
    const all = [...copied, ...raced];
    expect(await applied()).toEqual(all.flatMap((name) => names(`${name}-`, 3)).sort());
    expect((await courses()).map((course) => course.at(-1))).toEqual(all.map(() => 'completed'));
    const made = (await versions()).filter(({ version }) => version === 1).map(({ type }) => type);
    const count = (type) => made.filter((each) => each === type).length;
    expect(['Order', 'OrderResponse', 'DiagnosticReport', 'Patient'].map(count)).toEqual([
      30, 30, 30, 16,
    ]);
  });

  test('agree on one release, and the node that wants another says so', async () => {
    const database = await postgres().createDatabase();
    const starts = await Promise.allSettled(
      ['r4', 'dstu2'].map((release) => startNode(database, '--fhir', release)),
    );
    expect(starts.flatMap(({ reason }) => reason?.message ?? [])).toEqual([
      expect.stringMatching(/holds FHIR (r4, not dstu2|dstu2, not r4)/),
    ]);
  });
});

test('two nodes make each delivery once and in order, and read each dropped file once', async () => {
  const [database, server] = [await postgres().createDatabase(), await fhirServer()];
  const drop = lookInto(temporaryFolder());
  const config = configFile(`drop: { folder: ${JSON.stringify(drop.folder)}, settleSeconds: 0.1 }`);
  const nodes = await startNodes(2, database, '--config', config, '--fhir-target', server.url);
  const { messages, drained } = await inspect({ database });

  const files = names('D', 20);
  for (const name of files) drop.write(name, story(name).join(''));
  await eventually(() => expect(drop.list('done')).toEqual(files.toSorted()));
  await drained();

  expect(await messages()).toHaveLength(60);
  expect(server.requests).toHaveLength(60);
  expect(coursesOf(server.written)).toEqual(files.map(() => COURSE));
  const logs = await Promise.all(nodes.map(async ({ stop }) => (await stop()).stderr));
  expect(logs.join('').match(/dropped file \w+/g)).toEqual(files.map(() => 'dropped file done'));
});

test('a node takes over the deliveries and the file of one that is killed', async () => {
  const database = await postgres().createDatabase();
  const [server, placer] = [await fhirServer(), await mllpPeer()];
  const usual = { interfere: server.interfere, answer: placer.answer };
  server.interfere = (_, serve) => serve().then(() => NEVER);
  placer.answer = () => {};
  const drop = lookInto(temporaryFolder());
  const args = ['--drop', drop.folder, '--fhir-target', server.url];
  args.push('--placer', `127.0.0.1:${placer.port}`);
  const doomed = await startNode(database, ...args);
  const { messages, drained } = await inspect({ database });
  const cancel = order({
    id: 'A-4',
    placer: 'A',
    patient: 'A',
    control: 'CA',
    at: minute(40),
    acks: 'AL|AL',
  });
  for (const message of [...story('A', { acks: 'AL|AL' }), cancel]) await doomed.send(message);
  await eventually(() =>
    expect([server.statuses().length, placer.received.length]).toEqual([1, 1]),
  );

  // Messages of no known type are logged and queue nothing, which keeps the backlog small.
  const ids = names('Z', 3000);
  drop.write('a.hl7', ids.map((id) => order({ id, type: 'ZZZ^Z01' })).join(''));
  await eventually(async () => expect((await messages()).length).toBeGreaterThan(4));
  await doomed.stop('SIGKILL');
  expect(drop.list('replies')).toEqual([]);

  server.interfere = usual.interfere;
  placer.answer = usual.answer;
  await startNode(database, ...args);
  await eventually(() => expect(drop.list('failed')).toContain('a.hl7'));
  await drained();

  expect(server.statuses().slice(0, 4)).toEqual(['pending', ...COURSE]);
  expect(placer.received.map((each) => field(each, 'MSA-2'))).toEqual(['A-1', 'A-1', 'A-4']);
  expect(drop.read('replies/a.hl7.ack').match(/(?<=^MSA\|AR\|)\w+/gm)).toEqual(ids);
  const dropped = (await messages()).filter(({ door }) => door === 'drop');
  expect(dropped.map(({ controlId }) => controlId).sort()).toEqual(ids.toSorted());
});

test('a moved store keeps its history, backlog and dead letters, and work goes on', async () => {
  const [database, server] = [await postgres().createDatabase(), await fhirServer()];
  const usual = server.interfere;
  const target = ['--fhir-target', server.url];
  const embedded = await spawnBridge({ args: target });
  const before = await inspect({ data: embedded.data });
  const [delivered, refused, waiting] = ['A', 'B', 'C'].map((name) => story(name));

  for (const message of delivered) await embedded.send(message);
  await before.drained();
  server.interfere = () => ({ status: 422 });
  const firstReply = await embedded.send(refused[0]);
  await eventually(async () => expect((await before.deliveries()).at(-1).state).toBe('dead'));
  server.interfere = () => ({ status: 503 });
  for (const message of [refused[1], waiting[0], waiting[1]]) await embedded.send(message);
  await embedded.stop();

  const config = configFile('database: { env: DATABASE_URL }');
  const run = (...args) =>
    spawnCommand([...args, '--config', config], { DATABASE_URL: database }).ended;
  expect(await run('move', '--data', embedded.data)).toMatchObject({ code: 0 });
  const after = await inspect({ database });
  for (const list of ['messages', 'versions', 'deliveries']) {
    expect(await after[list]()).toEqual(await before[list]());
  }

  server.interfere = usual;
  const [one, two] = await startNodes(2, database, ...target);
  expect(await one.send(refused[0])).toBe(firstReply);
  await one.send(refused[2]);
  await two.send(waiting[2]);
  await eventually(() => expect(coursesOf(server.written)).toEqual([COURSE, COURSE]));
  expect(await run('dead-letters', 'retry', '--all')).toMatchObject({ code: 0 });
  await after.drained();
  expect(coursesOf(server.written)).toEqual([COURSE, COURSE, COURSE]);
  expect(await two.search('OrderResponse?request.identifier=C')).toMatchObject([
    { orderStatus: 'completed', meta: { versionId: '3' } },
  ]);
});
