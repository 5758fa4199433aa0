import assert from 'node:assert/strict';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { openStore } from '../dist/store/open.js';
import { startPostgres } from '../test/support/postgres-server.js';
import { report } from './support/figures.js';
import { order, tenResults } from './support/messages.js';
import { inScratchFolder, startBridge } from './support/processes.js';
import { openSender } from './support/senders.js';

export const title = 'kills under load, with nothing acknowledged lost or applied twice';

const SENDERS = 6;
const ORDERS_A_ROUND = 12;
/** With PostgreSQL, one fault in this many also kills one of the server's processes. */
const DATABASE_EVERY = 10;
/** How long anything may take to recover. A killed node's deliveries wait for their leases to lapse. */
const RECOVERY_MS = 180_000;
/** Starting nodes takes most of the time, and none lives long enough to gain from optimised code. */
const NODE_FLAGS = ['--no-opt', '--liftoff-only'];
const PROGRESS_EVERY = 10;

async function until(what, holds) {
  for (const end = Date.now() + RECOVERY_MS; !(await holds()); await sleep(10))
    assert.ok(Date.now() < end, `${what} did not happen`);
}

/** Senders behind a load balancer: they try each running node in turn until one says AA. */
class Load {
  /** Each message with its first AA, oldest first. */
  acknowledged = [];
  orders = 0;
  repeated = 0;
  #turn = 0;

  /** `nodes` holds a promise of each node, which is pending while the node starts. */
  constructor(nodes) {
    this.nodes = nodes;
  }

  async insist(message) {
    let reply;
    await until('an AA', async () => {
      const next = this.nodes[this.#turn++ % this.nodes.length];
      const { port } = await Promise.race([next, ...this.nodes]);
      const sender = await openSender(port).catch(() => undefined);
      reply = await sender?.send(message).catch(() => undefined);
      sender?.close();
      if (reply === undefined) this.repeated++;
      return reply !== undefined;
    });
    return reply;
  }

  round() {
    const end = this.orders + ORDERS_A_ROUND;
    const send = async () => {
      while (this.orders < end) {
        const n = this.orders++;
        for (const message of [order(n), tenResults(n)])
          this.acknowledged.push([message, await this.insist(message)]);
      }
    };
    return Promise.all(Array.from({ length: SENDERS }, send));
  }
}

/** A FHIR server that notes each order's statuses as they arrive. Delivery may repeat one. */
async function startTarget() {
  const courses = new Map();
  const server = createServer(async (request, response) => {
    // A node may be killed in the middle of a request.
    const body = await request.toArray().catch(() => undefined);
    if (body === undefined) return;
    const { entry } = JSON.parse(Buffer.concat(body));
    for (const { resource } of entry) {
      if (resource?.resourceType !== 'Task') continue;
      const course = courses.get(resource.id) ?? [];
      if (course.at(-1) !== resource.status) courses.set(resource.id, [...course, resource.status]);
    }
    const answers = entry.map(() => ({ response: { status: '200 OK' } }));
    response.setHeader('content-type', 'application/fhir+json');
    response.end(
      JSON.stringify({ resourceType: 'Bundle', type: 'transaction-response', entry: answers }),
    );
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { url: `http://127.0.0.1:${server.address().port}`, courses, server };
}

/** When one of its processes is killed, the server ends the rest and recovers from its log. */
async function crashDatabase(database) {
  const client = new pg.Client(database).on('error', () => {});
  await client.connect();
  const { rows } = await client.query('SELECT pg_backend_pid() AS pid');
  process.kill(rows[0].pid, 'SIGKILL');
}

async function* everything(list) {
  let cursor;
  do {
    const page = await list({ cursor, limit: 500 });
    yield* page.items;
    cursor = page.next;
  } while (cursor !== undefined);
}

/** Throws unless each message was applied once, and each change was delivered in order. */
async function verify(store, load, target) {
  await until('the last delivery', async () =>
    (await store.outbox.backlog()).every(({ waiting }) => waiting === 0),
  );
  const applied = [];
  for await (const { outcome, controlId } of everything(store.log.list))
    if (outcome !== 'duplicate') applied.push(`${controlId} ${outcome}`);
  const sent = load.acknowledged.map(([message]) => `${message.split('|')[9]} accepted`);
  assert.deepEqual(applied.sort(), sent.sort());

  const versions = { Task: [], Observation: [] };
  for await (const { type, version } of everything(store.history)) versions[type]?.push(version);
  assert.deepEqual(versions.Observation, Array(10 * load.orders).fill(1));
  assert.deepEqual(
    versions.Task.sort(),
    [1, 2].flatMap((version) => Array(load.orders).fill(version)),
  );
  assert.deepEqual(
    [...target.courses.values()],
    Array(load.orders).fill(['requested', 'completed']),
  );
}

const kill = async (node) => (await node).stop('SIGKILL');

/** Kills and restarts nodes under load, verifies the store, and reports. */
async function runOn(name, place, nodeCount, kills) {
  const target = await startTarget();
  const flags = { ...place, fhir: 'r4', 'fhir-target': target.url, 'log-level': 'silent' };
  const start = () => startBridge(flags, NODE_FLAGS);
  const nodes = Array.from({ length: nodeCount }, start);
  await Promise.all(nodes);
  const load = new Load(nodes);
  try {
    for (let fault = 1; fault <= kills; fault++) {
      const due = load.acknowledged.length + randomInt(1, ORDERS_A_ROUND);
      const round = load.round();
      await until('a reply', () => load.acknowledged.length >= due);
      await sleep(randomInt(10));
      // A kill seldom falls between a commit and its reply, so the last replies count as lost.
      const unheard = load.acknowledged.slice(-SENDERS);
      const index = randomInt(nodeCount);
      nodes[index] = kill(nodes[index]).then(start);
      await Promise.all([nodes[index], round]);
      if (place.database && fault % DATABASE_EVERY === 1) {
        const next = load.round();
        await sleep(randomInt(50));
        await Promise.all([crashDatabase(place.database), next]);
      }
      for (const [message, reply] of unheard) assert.equal(await load.insist(message), reply);
      if (fault % PROGRESS_EVERY === 0)
        console.error(`  ${name}: ${fault} kills at ${Math.round(process.uptime())} s`);
    }
    const store = await openStore({ ...place, secondary: true });
    await verify(store, load, target).finally(() => store.close());
  } finally {
    await Promise.allSettled(nodes.map(kill));
    target.server.close().closeAllConnections();
  }
  console.log(`  ${name}`);
  report('  kills of a node', kills, '');
  report('  messages acknowledged, each applied once and delivered', load.acknowledged.length, '');
  report('  attempts that had to be repeated', load.repeated, '');
  if (place.database) report('  crashes of the database', Math.ceil(kills / DATABASE_EVERY), '');
}

/** The two stores run side by side, since nothing here is timed. */
export async function run({ kills }) {
  const postgres = await startPostgres({ durable: true });
  try {
    const database = await postgres.createDatabase();
    await Promise.all([
      inScratchFolder((data) => runOn('One node on the embedded store', { data }, 1, kills)),
      runOn('Two nodes on PostgreSQL', { database }, 2, kills),
    ]);
  } finally {
    await postgres.close();
  }
}
