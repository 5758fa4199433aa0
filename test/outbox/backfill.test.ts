import { describe, expect, it } from 'vitest';
import { backfill } from '../../src/outbox/backfill/backfill.js';
import { Routes } from '../../src/outbox/routes.js';
import { testIntake, testOutbox } from '../inbound/v2/support.js';
import { configFile, eventually, spawnCommand } from '../support/bridge.js';
import { field, minute, order, response, result } from '../support/messages.js';
import { fhirServer, mllpPeer } from '../support/peers.js';
import { standIn } from './stand-ins.js';

const DONE = { backlog: 0, deadLetters: 0 };
const numbered = (count: number) =>
  Array.from({ length: count }, (_, n) => order({ placer: `OLD${n}` }));

/** A store that took `messages` before it had the destination, which a running outbox now has. */
async function addedLater(destination, messages: string[], routes = []) {
  const { store, data, receive } = await testIntake();
  await Promise.all(messages.map((each) => receive(each)));
  const parts = await testOutbox(destination, { store, routes });
  const run = (more = {}) =>
    backfill({ store, destination, routes: new Routes(routes), period: {}, ...more });
  return { ...parts, data, run };
}

const serverAt = ({ url }) => ({ kind: 'fhir', name: 'new', url }) as const;

describe('the backfill of a FHIR server', () => {
  it('sends each resource as it is now, also after the log is pruned, and says when it is done', async () => {
    const server = await standIn('plain');
    const { store, data, until } = await addedLater(serverAt(server), [
      order(),
      response(),
      result(),
    ]);
    expect(await store.log.prune(Date.now() + 1)).toBe(3);
    const config = configFile(
      `data: ${JSON.stringify(data)}\ndestinations: { name: new, url: ${server.url} }`,
    );
    const run = (name: string) => spawnCommand(['backfill', name, '--config', config]).ended;
    expect(await run('new')).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(/^Done: \d+ deliveries/m),
    });
    await until(DONE);
    expect(await server.all('OrderResponse')).toMatchObject([{ orderStatus: 'completed' }]);
    expect(await server.all('Observation')).toMatchObject([{ valueQuantity: { value: 4.1 } }]);
    expect((await run('new')).stderr).toContain('done already');
    expect(await run('neww')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('did you mean "new"'),
    });
  });

  it('keeps to its period', async () => {
    const server = await standIn('plain');
    const { run, until, store } = await addedLater(serverAt(server), [order({ placer: 'EARLY' })]);
    const [{ updatedAt }] = (await store.history({ limit: 1 })).items;
    await eventually(() => expect(Date.now()).toBeGreaterThan(updatedAt + 1));
    await (await testIntake({ store })).receive(order({ placer: 'LATE' }));
    const numbers = async () =>
      (await server.all('Order')).map(({ identifier }) => identifier[0].value);
    await run({ period: { since: updatedAt + 1 } });
    await until(DONE);
    expect(await numbers()).toEqual(['LATE']);
    await run({ period: { before: updatedAt + 1 } });
    await until(DONE);
    expect(await numbers()).toEqual(['LATE', 'EARLY']);
  });

  it('keeps the queue short for live traffic, and goes on where it was stopped', async () => {
    const server = await fhirServer();
    let open;
    const gate = new Promise((resolve) => (open = resolve));
    server.interfere = (_, serve) => gate.then(serve);
    const { run, receive, until, status } = await addedLater(serverAt(server), numbered(100));
    const stop = new AbortController();
    const progress = (_, isWaiting: boolean) => isWaiting && stop.abort();
    const first = await run({ signal: stop.signal, progress });
    expect(first.to).toMatchObject({ queued: (await status()).backlog, share: expect.any(Number) });
    expect(first.to.queued).toBeLessThan(75);

    await receive(result({ placer: 'OLD99' }));
    const resumed = run();
    open();
    const { from, to } = await resumed;
    await until(DONE);
    expect([from.queued, to.finished]).toEqual([first.to.queued, true]);
    expect(to.queued).toBeLessThan(110);
    expect(server.requests.findIndex(({ body }) => body.includes('DiagnosticReport'))).toBeLessThan(
      80,
    );
    const responses = await server.repository.searchResources({
      resourceType: 'OrderResponse',
      count: 1000,
    });
    expect(responses).toHaveLength(100);
    expect(responses.filter(({ orderStatus }) => orderStatus === 'completed')).toHaveLength(1);
  });

  it('is named in place of a message by "dead-letters list"', async () => {
    const server = await fhirServer();
    server.interfere = () => ({ status: 400 });
    const { run, data } = await addedLater(serverAt(server), [order()]);
    await run();
    await eventually(async () => {
      const { stdout } = await spawnCommand(['dead-letters', 'list', '--data', data]).ended;
      expect(stdout).toMatch(/to new, backfill, order \w{20}\n/);
    });
  });

  it('stops when the server refuses everything', async () => {
    const server = await fhirServer();
    server.interfere = () => ({ status: 400 });
    const { run } = await addedLater(serverAt(server), numbered(130));
    await expect(run()).rejects.toThrow(/new has not taken \d+ deliveries/);
  });
});

it('the backfill of an MLLP peer sends what its routes take, once, and nothing old after something new', async () => {
  const peer = await mllpPeer();
  const destination = {
    kind: 'mllp',
    name: 'archive',
    host: '127.0.0.1',
    port: peer.port,
  } as const;
  const other = { placer: 'P2', filler: 'F2' };
  const past = [
    order(),
    result({ id: 'R1', status: 'P' }),
    result({ id: 'R2', at: minute(40) }),
    result({ id: 'OLD', ...other }),
  ];
  const routes = [{ types: ['ORU'], destination: 'archive', forward: true }];
  const { run, receive, until } = await addedLater(destination, past, routes);
  await receive(result({ id: 'LIVE', status: 'C', at: minute(50), ...other }));
  expect((await run()).to).toMatchObject({ queued: 2, leftOut: 1 });
  expect((await run({ restart: true })).to).toMatchObject({ queued: 0 });
  await until(DONE);
  expect(peer.received.map((each) => field(each, 'MSH-10'))).toEqual(['LIVE', 'R1', 'R2']);
  expect(peer.received[1]).toBe(past[1]);
});
