import { MemoryRepository } from '@medplum/fhir-router';
import { describe, expect, it } from 'vitest';
import { encodeChanges } from '../../src/outbox/changes.js';
import { resultOfTransaction } from '../../src/outbox/fhir/response.js';
import { rulesOf } from '../../src/outbox/fhir/servers.js';
import { backoff, DEFAULT_TIMING, DestinationHealth } from '../../src/outbox/health.js';
import { openStore } from '../../src/store/open.js';
import { eventually } from '../support/bridge.js';
import { minute, order, pid, response, result } from '../support/messages.js';
import { fhirServer, NEVER } from '../support/peers.js';
import { testIntake, testOutbox } from '../inbound/v2/support.js';

const DONE = { backlog: 0, deadLetters: 0 };
const outcome = (diagnostics: string) => ({
  resourceType: 'OperationOutcome',
  issue: [{ severity: 'error', code: 'invalid', diagnostics }],
});
const referencesIn = (value: unknown) =>
  [...JSON.stringify(value).matchAll(/"reference":"(\w+\/[^"]+)"/g)].map((match) => match[1]);

async function setUp(more = {}, setup = {}) {
  const server = await fhirServer();
  const destination = { kind: 'fhir', name: 'ehr', url: server.url, ...more } as const;
  return { server, destination, ...(await testOutbox(destination, setup)) };
}

function expectNothingDangling({ written }) {
  const held = written.map(({ resourceType, id }) => `${resourceType}/${id}`);
  expect(referencesIn(written).length).toBeGreaterThan(3);
  expect(held).toEqual(expect.arrayContaining(referencesIn(written)));
}

describe('a FHIR server', () => {
  it('gets each change as a transaction of updates, and what is unchanged only once', async () => {
    const { server, receive, until } = await setUp();
    for (const each of [order(), response(), result({ values: ['1.50'] })]) await receive(each);
    await until({ ...DONE, state: 'up', address: server.url });
    expect(server.statuses()).toEqual(['pending', 'accepted', 'completed']);
    expect(await server.all('OrderResponse')).toMatchObject([{ orderStatus: 'completed' }]);
    expect(server.written.filter(({ resourceType }) => resourceType === 'Patient')).toHaveLength(1);
    expect(server.requests.at(-1).body).toContain('"value":1.50');
    expect(JSON.parse(server.requests[0].body).type).toBe('transaction');
    expectNothingDangling(server);
  });

  it('of R4 gets a ServiceRequest with its Task, and loses those of an absorbed order', async () => {
    const { server, receive, until, store } = await setUp({}, { release: 'r4' });
    for (const each of [order(), result({ placer: '' }), response()]) await receive(each);
    await until(DONE);
    const [request, ...others] = await server.all('ServiceRequest');
    const focus = { reference: `ServiceRequest/${request.id}` };
    expect(others).toEqual([]);
    expect(await server.all('Task')).toMatchObject([{ status: 'completed', focus }]);
    expect(await server.all('DiagnosticReport')).toMatchObject([{ basedOn: [focus] }]);
    expect(server.requests[0].headers['content-type']).toMatch(/^application\/fhir\+json/);
    expect((await store.orders.list()).items).toMatchObject([
      { patientName: 'Lindqvist, Maja', tests: ['Potassium'] },
    ]);
    expectNothingDangling(server);
  });

  it('that is added later gets all that a change refers to', async () => {
    const earlier = await testIntake();
    await earlier.receive(order());
    const { server, receive, until } = await setUp({}, { store: earlier.store });
    await receive(result());
    await until(DONE);
    expectNothingDangling(server);
  });

  it('that has lost its data gets the whole order before it can refuse it', async () => {
    const { server, receive, until } = await setUp();
    await receive(order());
    await until(DONE);
    server.repository = new MemoryRepository();
    server.interfere = ({ body }, serve) =>
      body.includes('"resourceType":"Patient"') ? serve() : { status: 400 };
    await receive(response());
    await until(DONE);
    expect(await server.all('Order')).toHaveLength(1);
  });

  it('ends with the newest patient when two orders overtake each other', async () => {
    const { server, receive, until } = await setUp();
    await receive(order({ placer: 'P0', patient: '7' }));
    await until(DONE);
    let release;
    const held = new Promise((resolve) => (release = resolve));
    server.interfere = ({ body }, serve) => (body.includes('"P1"') ? held.then(serve) : serve());
    await receive(order());
    await eventually(() => expect(server.requests).toHaveLength(2));
    await receive(order({ placer: 'P2', at: minute(5), patient: pid('1001', 'Married^Maja') }));
    await until({ backlog: 1 });
    release();
    await until(DONE);
    expect((await server.all('Patient')).at(-1).name[0].family).toEqual(['Married']);
  });

  it('gets the newest patient from a delivery that was queued for the patient alone', async () => {
    const { server, receive, until, store, current } = await setUp();
    const { messageId } = await receive(order());
    await receive(order({ placer: 'P2', at: minute(5), patient: pid('1001', 'Married^Maja') }));
    await until(DONE);
    const [{ id }] = await current('Patient');
    const payload = encodeChanges([{ type: 'Patient', id, version: 1 }]);
    const late = { destination: 'ehr', orderIds: [id], controlId: '', payload };
    await store.commit({ messageId, entries: [], resources: [], deliveries: [late] });
    await until(DONE);
    expect(server.written.at(-1)).toMatchObject({ id, name: [{ family: ['Married'] }] });
  });

  it('is left with one order when two partial ones are merged, even if the answer is lost', async () => {
    const { server, receive, until } = await setUp();
    let lost = 0;
    server.interfere = async ({ method }, serve) => {
      const answer = await serve();
      return method === 'DELETE' && lost++ === 0 ? { status: 504 } : answer;
    };
    for (const each of [order(), result({ placer: '' }), response()]) await receive(each);
    await until(DONE);
    expect(await server.all('Order')).toHaveLength(1);
    expect(await server.all('OrderResponse')).toMatchObject([{ orderStatus: 'completed' }]);
  });

  it("gets each order's changes once and in order from two nodes", async () => {
    const { server, destination, receive, until, data } = await setUp();
    const other = await testOutbox(destination, {
      store: await openStore({ data, secondary: true }),
    });
    const numbers = Array.from({ length: 12 }, (_, n) => ({ placer: `P${n}`, filler: `F${n}` }));
    for (const [make, node] of [
      [order, receive],
      [response, other.receive],
      [result, receive],
    ] as const) {
      await Promise.all(numbers.map((each) => node(make(each))));
    }
    await until(DONE);
    const responses = await server.all('OrderResponse');
    const histories = responses.map(({ id }) =>
      server.written.filter((each) => each.id === id).map((each) => each.orderStatus),
    );
    expect(histories).toEqual(numbers.map(() => ['pending', 'accepted', 'completed']));
  });
});

describe('a transient failure', () => {
  it('is waited out from a second, doubling to half a minute, without end', () => {
    expect([1, 2, 3, 6, 5000].map((failures) => backoff(DEFAULT_TIMING, failures))).toEqual([
      1000, 2000, 4000, 30_000, 30_000,
    ]);
  });

  it('such as an outage leaves the backlog in order, and intake at work', async () => {
    const { server, receive, until, tried, status, attempts } = await setUp();
    await server.stop();
    for (const each of [order(), response(), result()])
      expect((await receive(each)).codes).toEqual(['AA']);
    await tried(3);
    await until({ state: 'down', cause: 'ECONNREFUSED', backlog: 3, oldestAt: expect.any(Number) });
    const { downSince } = await status();
    expect(downSince).toBeLessThanOrEqual(Date.now());
    await tried(attempts.length + 1);
    expect(await status()).toMatchObject({ downSince, stuck: 0 });
    await server.start();
    await until({ ...DONE, state: 'up' });
    expect((await status()).downSince).toBeUndefined();
    expect(server.statuses()).toEqual(['pending', 'accepted', 'completed']);
  });

  it('makes a destination be probed by one delivery at a time, with a wait between', async () => {
    const { server, receive, tried } = await setUp();
    server.interfere = () => ({ status: 503 });
    await Promise.all(Array.from({ length: 30 }, (_, n) => receive(order({ placer: `P${n}` }))));
    await tried(4);
    const [, , third, fourth] = server.requests;
    expect(fourth.at - third.at).toBeGreaterThanOrEqual(80);
  });

  it.each([
    ['a timeout', NEVER],
    ['a 500', { status: 500 }],
    ['a conflict', { status: 409 }],
    ['a sign-in page', { status: 200, body: '<html>Sign in</html>' }],
    [
      'a failed entry',
      { status: 200, body: { resourceType: 'Bundle', entry: [{ response: { status: '503' } }] } },
    ],
  ])('such as %s is tried again', async (_, answer) => {
    const { server, receive, until, attempts } = await setUp({ timeoutSeconds: 2 });
    server.interfere = (_, serve) => (server.requests.length === 1 ? answer : serve());
    await receive(order());
    await until(DONE);
    expect(attempts[0].result).toBe('failed');
    expect(await server.all('Order')).toHaveLength(1);
  });

  it('with Retry-After holds back every order for that long', async () => {
    const { server, receive, until } = await setUp();
    server.interfere = (_, serve) =>
      server.requests.length === 1 ? { status: 429, headers: { 'retry-after': '1' } } : serve();
    await Promise.all([receive(order()), receive(order({ placer: 'P2' }))]);
    await until(DONE);
    expect(server.requests[1].at - server.requests[0].at).toBeGreaterThanOrEqual(1000);
  });

  it('of one order does not stop the others', async () => {
    const { server, receive, until, tried } = await setUp();
    server.interfere = ({ body }, serve) => (body.includes('"P1"') ? { status: 500 } : serve());
    await receive(order());
    await tried(3);
    await receive(order({ placer: 'P2' }));
    await until({ state: 'up', backlog: 1, deadLetters: 0 });
    expect(await server.all('Patient')).toHaveLength(1);
  });

  it.each([502, 503, 504])('such as a %i, drawn again by one order, pauses no other', (status) => {
    const health = new DestinationHealth(DEFAULT_TIMING);
    const failure = resultOfTransaction({ status, headers: {}, body: '' }, rulesOf({}));
    for (let attempts = 2; attempts < 9; attempts++) health.failed({ attempts }, failure);
    expect(health).toMatchObject({ pause: 0, areRetriesPaused: true, report: { state: 'down' } });

    health.answered(true);
    health.failed({ attempts: 9 }, failure);
    expect(health).toMatchObject({ pause: 0, areRetriesPaused: false, report: { state: 'up' } });
    health.failed({ attempts: 1 }, failure);
    expect(health.pause).toBeGreaterThan(0);
  });

  it('that hangs at its retry does not keep a new order waiting', async () => {
    const { server, receive, until } = await setUp();
    const answers = [{ status: 504 }, NEVER];
    server.interfere = ({ body }, serve) => (body.includes('"P1"') ? answers.shift() : serve());
    await receive(order());
    await eventually(() => expect(answers).toEqual([]));
    await receive(order({ placer: 'P2' }));
    await until({ state: 'up', backlog: 1 });
    expect(server.requests).toHaveLength(3);
  });

  it('of thirty orders shows as failing, then as stuck, and holds up no other order', async () => {
    const { server, receive, until, store, attempts } = await setUp();
    server.interfere = ({ body }, serve) => (body.includes('"BAD') ? { status: 500 } : serve());
    await Promise.all(Array.from({ length: 30 }, (_, n) => receive(order({ placer: `BAD${n}` }))));
    await until({
      state: 'failing',
      cause: 'HTTP 500',
      downSince: expect.any(Number),
      failing: 30,
    });
    await eventually(() => expect(attempts.length).toBeGreaterThan(40));

    await receive(order({ placer: 'GOOD' }));
    const before = server.requests.length;
    await until({ state: 'up', backlog: 30 });
    const turn = server.requests.findIndex(({ body }) => body.includes('"GOOD"'));
    // Only attempts that were already under way can come first.
    expect(turn - before).toBeLessThanOrEqual(8);

    await until({ state: 'up', stuck: 30, deadLetters: 0 });
    for (const { id } of (await store.outbox.list({ stuck: true })).items) {
      await store.outbox.dismiss(id);
    }
    await until({ ...DONE, stuck: 0 });
  });

  it("that is a conflict over one busy patient says nothing of the server's state", async () => {
    const { server, receive, until } = await setUp();
    server.interfere = () => ({ status: 409 });
    await Promise.all(Array.from({ length: 8 }, (_, n) => receive(order({ placer: `P${n}` }))));
    await until({ state: 'up', failing: 8 });
  });
});

describe('a refusal', () => {
  const entry = [
    { response: { status: '200' } },
    { response: { status: '422 Unprocessable', outcome: outcome('unknown test') } },
  ];

  it.each([
    ['HTTP 422: unknown test', { status: 422, body: outcome('unknown test') }],
    ['HTTP 422 in entry 2: unknown test', { status: 200, body: { resourceType: 'Bundle', entry } }],
  ])('is a dead letter (%s) that holds back only its own order', async (reason, answer) => {
    const { server, receive, until, deadLetters, store, attempts } = await setUp();
    server.interfere = ({ body }, serve) => (body.includes('"P1"') ? answer : serve());
    for (const each of [order(), response(), order({ placer: 'P2' })]) await receive(each);
    await until({ deadLetters: 1, backlog: 1 });
    expect(server.statuses()).toEqual(['pending']);
    expectNothingDangling(server);
    const [letter] = await deadLetters();
    expect(letter.reason).toBe(reason);
    expect(JSON.stringify(attempts)).not.toContain('unknown test');

    server.interfere = (_, serve) => serve();
    await store.outbox.retry(letter.id);
    await until(DONE);
    expect(server.statuses()).toEqual(['pending', 'pending', 'accepted']);
  });
});
