import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { httpPeer } from '../support/peers.js';
import { lookInto } from '../inbound/files/support.js';
import { configFile, eventually, temporaryFolder } from '../support/bridge.js';
import { field } from '../support/messages.js';
import {
  COURSE,
  coursesOf,
  inspect,
  names,
  sharedPostgres,
  startNode,
  story,
  withoutRepeats,
} from './cluster.js';

const SENDERS = 6;
/** How many orders are let loose before each fault, over MLLP and in a file. */
const ORDERS_A_ROUND = { sent: 30, dropped: 10 };
/** For a longer run: FAULT_ROUNDS=10 npx vitest run cluster-faults --reporter verbose */
const ROUNDS = Number(process.env.FAULT_ROUNDS ?? 1);
const FAULTS = ['kill 0', 'kill 1', 'kill both', 'restart database', 'crash database'];

const postgres = sharedPostgres();

/** Each kind of fault once a round, in a seeded order, at a seeded point of the load. */
function schedule() {
  const sample = (arbitrary, numRuns) => fc.sample(arbitrary, { numRuns, unbiased: true });
  const kinds = sample(fc.shuffledSubarray(FAULTS, { minLength: FAULTS.length }), ROUNDS).flat();
  const moment = fc.record({ replies: fc.integer({ min: 1, max: 60 }), ms: fc.nat(10) });
  return sample(moment, kinds.length).map((when, index) => ({ kind: kinds[index], ...when }));
}

/** Senders behind a load balancer: they try each node in turn until one says AA. */
class Load {
  /** Each message with its first AA, oldest first. */
  readonly acknowledged = [];
  resent = 0;
  private turn = 0;

  constructor(private readonly nodes) {}

  run(orders: string[]) {
    const waiting = [...orders];
    const sender = async () => {
      while (waiting.length > 0) {
        for (const message of story(waiting.shift())) {
          this.acknowledged.push([message, await this.insist(message)]);
        }
      }
    };
    return Promise.all(Array.from({ length: SENDERS }, sender));
  }

  insist(message: string) {
    return eventually(async () => {
      const node = this.nodes[this.turn++ % this.nodes.length];
      const reply = node.child.killed ? '' : await node.send(message).catch(() => '');
      if (field(reply, 'MSA-1') !== 'AA') this.resent++;
      expect([field(reply, 'MSA-1'), field(reply, 'MSA-2')]).toEqual([
        'AA',
        field(message, 'MSH-10'),
      ]);
      return reply;
    });
  }
}

/** When one of its processes is killed, the server ends the rest and recovers from its log. */
async function crash(database: string) {
  const client = await postgres().connect(database);
  const { rows } = await client.query('SELECT pg_backend_pid() AS pid');
  process.kill(rows[0].pid, 'SIGKILL');
  await eventually(() => expect(client.query('SELECT 1')).rejects.toThrow());
}

test(
  'kills of nodes and restarts of the database under load lose nothing, and apply nothing twice',
  { timeout: 600_000 * ROUNDS },
  async ({ annotate }) => {
    const database = await postgres().createDatabase();
    const server = await httpPeer(() => ({
      status: 200,
      body: { resourceType: 'Bundle', type: 'transaction-response' },
    }));
    const drop = lookInto(temporaryFolder());
    const config = configFile(`
fhirTarget: ${server.origin}
drop: { folder: ${JSON.stringify(drop.folder)}, settleSeconds: 0.05 }`);
    const start = () => startNode(database, '--config', config);
    const nodes = await Promise.all([start(), start()]);
    const kill = async (index: number) => {
      await nodes[index].stop('SIGKILL');
      nodes[index] = await start();
    };
    const faults = {
      'kill 0': () => kill(0),
      'kill 1': () => kill(1),
      'kill both': () => Promise.all([kill(0), kill(1)]),
      'restart database': () => postgres().stop().then(postgres().start),
      'crash database': () => crash(database),
    };

    const load = new Load(nodes);
    const [orders, files] = [[], []];
    for (const [step, { kind, replies, ms }] of schedule().entries()) {
      const sent = names(`S${step}N`, ORDERS_A_ROUND.sent);
      const dropped = names(`D${step}N`, ORDERS_A_ROUND.dropped);
      orders.push(...sent, ...dropped);
      files.push(`${step}.hl7`);
      drop.write(files.at(-1), dropped.flatMap((name) => story(name)).join(''));
      const due = load.acknowledged.length + replies;
      const running = load.run(sent);
      await eventually(() => expect(load.acknowledged.length).toBeGreaterThanOrEqual(due));
      await sleep(ms);
      // A fault seldom falls between a commit and its reply, so the last replies count as lost.
      const unheard = load.acknowledged.slice(-SENDERS);
      await Promise.all([faults[kind](), running]);
      for (const [message, reply] of unheard) expect(await load.insist(message)).toBe(reply);
      for (const { get } of nodes) {
        await eventually(async () => expect((await get('/health')).status).toBe(200));
      }
    }
    expect(load.resent).toBeGreaterThan(0);

    const { applied, messages, courses, versions, deliveries, drained } = await inspect({
      database,
    });
    await eventually(() => expect(drop.list('done')).toEqual(files.toSorted()));
    await drained();

    expect(await applied()).toEqual(orders.flatMap((name) => names(`${name}-`, 3)).sort());
    expect(await courses()).toEqual(orders.map(() => COURSE));
    const results = (await versions()).filter(({ type }) => type === 'Observation');
    expect(results.map(({ version }) => version)).toEqual(orders.map(() => 1));
    expect(await deliveries()).toHaveLength(3 * orders.length);
    const written = server.requests.flatMap(({ body }) =>
      JSON.parse(body).entry.map(({ resource }) => resource),
    );
    expect(coursesOf(written).map(withoutRepeats)).toEqual(orders.map(() => COURSE));
    for (const file of files) {
      const answers = drop.read(`replies/${file}.ack`).match(/^MSA\|\w+/gm);
      expect(answers).toEqual(Array(3 * ORDERS_A_ROUND.dropped).fill('MSA|AA'));
    }
    const copies = (await messages()).filter(({ outcome }) => outcome === 'duplicate');
    expect(copies.length).toBeGreaterThanOrEqual(SENDERS * files.length);
    await annotate(
      `${files.length} faults, ${orders.length} orders, ${load.acknowledged.length} messages acknowledged over MLLP, ` +
        `${load.resent} attempts repeated, ${copies.length} known as copies, ` +
        `${server.requests.length} requests for ${3 * orders.length} deliveries`,
    );
  },
);
