import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { fhirServer } from '../support/peers.js';
import { lookInto } from '../inbound/files/support.js';
import { eventually, temporaryFolder } from '../support/bridge.js';
import { field } from '../support/messages.js';
import {
  COURSE,
  coursesOf,
  inspect,
  sharedPostgres,
  startNode,
  startNodes,
  story,
  withoutRepeats,
} from './cluster.js';

const postgres = sharedPostgres();

/** A network that can fail without a word. A connection that it has cut off stays silent for good. */
async function proxyTo(database: string) {
  const url = new URL(database);
  const target = Number(url.port);
  const sockets = new Set();
  let isSilent = false;
  let cue;
  const silence = () => {
    isSilent = true;
    for (const socket of sockets) socket.unpipe().pause();
  };
  const server = createServer({ allowHalfOpen: true }, (near) => {
    sockets.add(near.on('error', () => {}));
    if (isSilent) return;
    const far = connect(target, '127.0.0.1').on('error', () => {});
    sockets.add(far);
    near.pipe(far).pipe(near);
    near.on('data', (bytes) => cue !== undefined && bytes.includes(cue) && silence());
  }).listen(0, '127.0.0.1');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  await once(server, 'listening');
  url.port = server.address().port;
  return {
    url: url.href,
    silence,
    /** The server still gets these words, and its answer is lost. */
    silenceAfter: (words: string) => void (cue = words),
    mend: () => void ([isSilent, cue] = [false, undefined]),
  };
}

const codeOf = (reply: string) => field(reply, 'MSA-1');
const untilTaken = (node, message) =>
  eventually(async () => expect(codeOf(await node.send(message))).toBe('AA'));

test('while the database is stopped senders get AR and files wait, and then all goes on', async () => {
  const [database, server] = [await postgres().createDatabase(), await fhirServer()];
  const drop = lookInto(temporaryFolder());
  const nodes = await startNodes(2, database, '--drop', drop.folder, '--fhir-target', server.url);
  const [ordered, accepted, resulted] = story('A');
  await nodes[0].send(ordered);

  await postgres().stop();
  drop.write('b.hl7', story('B').join(''));
  for (const { send, get } of nodes) {
    const reply = await send(accepted);
    expect([codeOf(reply), field(reply, 'ERR-3')]).toEqual(['AR', expect.stringMatching(/^207/)]);
    expect([(await get('/health')).status, (await get('/fhir/Order')).status]).toEqual([503, 503]);
  }

  await postgres().start();
  await untilTaken(nodes[0], accepted);
  await untilTaken(nodes[1], resulted);
  for (const { get } of nodes) expect((await get('/health')).status).toBe(200);
  await eventually(() => expect(drop.list('done')).toEqual(['b.hl7']));
  const { courses, drained } = await inspect({ database });
  expect(await courses()).toEqual([COURSE, COURSE]);
  await drained();
  expect(coursesOf(server.written).map(withoutRepeats)).toEqual([COURSE, COURSE]);
});

test('a node that a silent network cuts off in mid-commit says AR, and recovers', async () => {
  const database = await postgres().createDatabase();
  const proxy = await proxyTo(database);
  const [cutOff, stopped, other] = await Promise.all(
    [proxy.url, proxy.url, database].map((url) => startNode(url)),
  );
  const [ordered, accepted, resulted] = story('A');
  await stopped.send(ordered);

  // A statement ends with NUL, which tells this one from BEGIN … READ COMMITTED.
  proxy.silenceAfter('COMMIT\0');
  const unheard = cutOff.send(accepted);
  const { applied, courses } = await inspect({ database });
  await eventually(async () => expect(await applied()).toEqual(['A-1', 'A-2']));
  const [reply, later, health, end] = await Promise.all([
    unheard,
    cutOff.send(story('B')[0]),
    cutOff.get('/health'),
    stopped.stop(),
    untilTaken(other, resulted),
  ]);
  expect([codeOf(reply), codeOf(later), health.status, end.code]).toEqual(['AR', 'AR', 503, 0]);

  proxy.mend();
  await untilTaken(cutOff, accepted);
  await untilTaken(cutOff, story('B')[0]);
  expect(await applied()).toEqual(['A-1', 'A-2', 'A-3', 'B-1']);
  expect(await courses()).toEqual([COURSE, ['pending']]);
});
