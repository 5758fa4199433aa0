import { once } from 'node:events';
import { connect } from 'node:net';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { ROUTES } from '../../src/console/routes/table.js';
import { eventually, temporaryFolder, testBridge } from '../support/bridge.js';
import { field, message, minute, order, pid, response, result } from '../support/messages.js';
import { httpPeer, mllpPeer } from '../support/peers.js';
import { ask, bridgeWithDeadLetter, TOKENS, unsupported } from './support.js';

const admission = (header = {}) => message({ type: 'SIU^S12', ...header }, pid());

/** Calls a route of the table, with 1 for each variable part of its path. */
function callRoute(bridge, name: string, token?: string): Promise<Response> {
  const [method, path] = name.split(' ');
  const headers = token ? { authorization: `Bearer ${token}` } : {};
  return bridge.get(`/console/api/${path.replace(/:\w+/g, '1')}`, { method, headers });
}

describe('access', () => {
  it('serves the page to anyone under a strict policy, and data only with the token', async () => {
    const bridge = await testBridge({ http: { token: 'a-token-that-is-long-enough' } });
    const page = await bridge.get('/');
    expect(page.status).toBe(200);
    expect(page.headers.get('content-security-policy')).toMatch(
      /^default-src 'none'; script-src 'self';/,
    );
    expect(page.headers.get('content-security-policy')).not.toMatch(/unsafe|\*|https?:|data:/);
    expect((await bridge.get('/console/..%2Ffiles.js')).status).toBe(404);

    for (const name of Object.keys(ROUTES))
      expect((await callRoute(bridge, name)).status, name).toBe(401);
  });

  it('refuses every action to a token that may only read, and records each token by name', async () => {
    const bridge = await testBridge({ http: { tokens: TOKENS } });
    await bridge.send(unsupported());
    const [reader, operator] = TOKENS.map(({ token }) => token);
    for (const name of Object.keys(ROUTES)) {
      const { status } = await callRoute(bridge, name, reader);
      expect(status === 403, name).toBe(/retry|dismiss|same-patient/.test(name));
    }
    expect(await (await callRoute(bridge, 'GET bridge', reader)).json()).toMatchObject({
      user: 'ward',
      mayAct: false,
    });
    expect((await callRoute(bridge, 'POST messages/:id/dismiss', operator)).status).toBe(200);
    const { items } = await (await callRoute(bridge, 'POST audit', operator)).json();
    expect(items[0]).toMatchObject({
      actor: 'analyst at 127.0.0.1',
      action: 'dismiss',
      target: 'message/1',
    });
  });

  it('audits reads of patient data and actions, and not the overview', async () => {
    const { bridge } = await bridgeWithDeadLetter();
    await ask(bridge, 'overview');
    const [{ id }] = (await ask(bridge, 'orders', { text: 'P1' })).items;
    await ask(bridge, `orders/${id}`);
    await ask(bridge, 'messages/1');
    await ask(bridge, `resources/Order/${id}/1`);
    await ask(bridge, 'deliveries/1');
    await ask(bridge, 'deliveries/1/dismiss', {});
    expect((await ask(bridge, 'deliveries/1/retry', {})).httpStatus).toBe(409);
    const { items } = await ask(bridge, 'audit', {});
    expect(items.reverse().map(({ action, target }) => `${action} ${target}`)).toEqual([
      'search orders?text=P1',
      `read order/${id}`,
      'read message/1',
      `read Order/${id}/_history/1`,
      'read delivery/1',
      'dismiss delivery/1',
    ]);
  });
});

describe('retrying a message', () => {
  it('takes it in again under today’s settings, once however many operators ask', async () => {
    const data = temporaryFolder();
    const before = await testBridge({ data });
    await before.send(admission());
    await before.close();

    const bridge = await testBridge({
      data,
      senders: [{ application: 'CPOE', otherTypes: 'log' }],
    });
    await Promise.all([1, 2, 3].map(() => ask(bridge, 'messages/1/retry', {})));
    expect((await ask(bridge, 'messages')).items).toMatchObject([
      { id: 2, outcome: 'skipped', retryOf: 1 },
      { id: 1, outcome: 'refused', resolution: 'retried' },
    ]);
    expect((await ask(bridge, 'messages/1/retry', {})).httpStatus).toBe(409);
  });

  it('applies one that was out of sequence, and leaves the sender’s numbering alone', async () => {
    const bridge = await testBridge();
    await bridge.send(order({ sequence: 1 }));
    await bridge.send(order({ placer: 'P5', sequence: 5 }));
    expect(await ask(bridge, 'messages/2/retry', {})).toMatchObject({ outcome: 'accepted' });
    expect((await ask(bridge, 'orders', { text: 'P5' })).items).toHaveLength(1);
    expect(field(await bridge.send(order({ placer: 'P2', sequence: 2 })), 'MSA-1')).toBe('AA');
  });

  it('never takes in the mere start of one that was too large or broken off', async () => {
    const bridge = await testBridge({ limits: { messageBytes: 1024 } });
    await bridge.send(result({ values: Array(100).fill('4.1') }));
    await once(connect(bridge.mllpPort, '127.0.0.1').end(`\x0b${result()}`).resume(), 'close');
    await eventually(async () => expect((await ask(bridge, 'attention')).refused).toBe(2));
    for (const id of [1, 2])
      expect((await ask(bridge, `messages/${id}/retry`, {})).httpStatus).toBe(409);
    expect((await ask(bridge, 'orders', {})).items).toEqual([]);
  });
});

describe('a search among messages that were not applied', () => {
  it('matches whole numbers and the starts of names, until the message is dismissed', async () => {
    const bridge = await testBridge();
    await bridge.send(order({ patient: pid('7', 'Sjöberg^Åsa') }));
    await bridge.send(order({ type: 'ZZZ^O01', placer: 'A-77', patient: pid('7', 'Sjöberg^Åsa') }));
    const found = async (text) =>
      (await ask(bridge, 'mentions', { text })).items.map(({ id }) => id);
    for (const text of ['asa, SJOB', 'a-77']) expect(await found(text), text).toEqual([2]);
    for (const text of ['berg', 'sjöberg nils', 'A-7', '2026', '%', ''])
      expect(await found(text), text).toEqual([]);
    await ask(bridge, 'messages/2/dismiss', {});
    expect(await found('a-77')).toEqual([]);
  });
});

describe('a timeline', () => {
  it('has the messages of both orders that were merged, under the id of either', async () => {
    const bridge = await testBridge();
    await bridge.send(order());
    await bridge.send(result({ placer: '', status: 'P' }));
    const { items: orders } = await ask(bridge, 'orders', {});
    await bridge.send(result({ at: minute(40) }));
    expect(orders).toHaveLength(2);
    for (const { id } of orders) {
      const { order: merged, items } = await ask(bridge, `orders/${id}`);
      expect(merged).toMatchObject({ placerNumber: 'P1', fillerNumber: 'F1' });
      expect(items.map((event) => event.message.id)).toEqual([1, 2, 3]);
    }
  });

  it('leaves out the other orders of a message', async () => {
    const bridge = await testBridge();
    const second = result({ placer: 'P2', filler: 'F2', values: ['9.9'] })
      .split('\r')
      .slice(2);
    await bridge.send(result() + second.join('\r'));
    const [{ id }] = (await ask(bridge, 'orders', { text: 'P2' })).items;
    const [{ versions }] = (await ask(bridge, `orders/${id}`)).items;
    expect(versions.flatMap((version) => version.result?.value ?? [])).toEqual(['9.9 mmol/L']);
  });

  it.each(['dstu2', 'r4'] as const)('tells that a result is an attachment in %s', async (fhir) => {
    const bridge = await testBridge({ fhir });
    await bridge.send(
      result({ values: ['^application^pdf^Base64^JVBERg=='] }).replace('|NM|', '|ED|'),
    );
    const [{ id }] = (await ask(bridge, 'orders', {})).items;
    const [{ versions }] = (await ask(bridge, `orders/${id}`)).items;
    expect(versions.flatMap((each) => each.result?.value ?? [])).toEqual(['Attachment']);
  });

  it.each(['dstu1', '0.4.0', 'dstu2', 'r4'] as const)(
    'tells statuses and results in %s',
    async (fhir) => {
      const bridge = await testBridge({ fhir });
      for (const each of [order(), response(), result({ values: ['1.50'] })])
        await bridge.send(each);
      const [{ id }] = (await ask(bridge, 'orders', {})).items;
      const versions = (await ask(bridge, `orders/${id}`)).items.flatMap((event) => event.versions);
      expect(versions.flatMap((each) => each.orderStatus ?? [])).toEqual([
        'pending',
        'accepted',
        'completed',
      ]);
      expect(versions.flatMap((each) => each.result ?? [])).toMatchObject([
        { name: 'Potassium', value: '1.50 mmol/L' },
      ]);
    },
  );
});

describe('the overview', () => {
  it('names senders gone quiet, and counts only the orders that are overdue', async () => {
    vi.useFakeTimers({ toFake: ['Date'], now: Date.UTC(2026, 2, 2, 8, 30) });
    onTestFinished(() => void vi.useRealTimers());
    const bridge = await testBridge();
    await bridge.send(order({ from: 'ICU|NORTH' }));
    vi.setSystemTime(Date.UTC(2026, 2, 2, 10, 0));
    await bridge.send(order({ placer: 'P2', at: minute(90) }));
    await bridge.send(admission());

    const { senders, unanswered, traffic } = await ask(bridge, 'overview?range=6h');
    expect(senders).toMatchObject([
      { application: 'ICU', isQuiet: true },
      { application: 'CPOE', isQuiet: false },
    ]);
    expect(unanswered).toBe(1);
    expect(traffic.buckets.filter(({ counts }) => counts.accepted)).toEqual([
      { at: Date.UTC(2026, 2, 2, 8, 30), counts: { accepted: 1 } },
      { at: Date.UTC(2026, 2, 2, 10, 0), counts: { accepted: 1, refused: 1 } },
    ]);
    expect((await ask(bridge, 'overview?unanswered=15')).unanswered).toBe(2);
  });

  it('shows what waits for a destination that has left the settings', async () => {
    const { bridge: before } = await bridgeWithDeadLetter();
    await before.close();
    const { destinations } = await ask(await testBridge({ data: before.data }), 'overview');
    expect(destinations).toMatchObject([{ name: 'fhir', state: 'not configured', deadLetters: 1 }]);
  });
});

it('tells a forwarded message from other deliveries, and lists a subscription as a destination', async () => {
  const [filler, endpoint] = [await mllpPeer(), await httpPeer(() => ({ status: 500 }))];
  const bridge = await testBridge({
    fhir: 'r4',
    filler: `127.0.0.1:${filler.port}`,
    forward: true,
    subscriptions: { allow: [endpoint.origin] },
  });
  const channel = { type: 'rest-hook', endpoint: `${endpoint.origin}/hook` };
  const body = JSON.stringify({
    resourceType: 'Subscription',
    status: 'requested',
    reason: 'Test',
    criteria: 'Task',
    channel,
  });
  const headers = { 'content-type': 'application/fhir+json' };
  const { id } = await (
    await bridge.get('/fhir/Subscription', { method: 'POST', headers, body })
  ).json();
  await bridge.send(order());
  const [{ id: messageId }] = (await ask(bridge, 'messages?type=ORM')).items;
  const { deliveries } = await ask(bridge, `messages/${messageId}`);
  expect(
    Object.fromEntries(deliveries.map((each) => [each.destination, each.isForwarded])),
  ).toEqual({ filler: true, [`Subscription/${id}`]: false });
  await eventually(async () =>
    expect((await ask(bridge, 'overview')).destinations).toContainEqual(
      expect.objectContaining({ name: `Subscription/${id}`, failing: 1 }),
    ),
  );
  expect((await ask(bridge, 'attention/failing')).items).toMatchObject([
    { destination: `Subscription/${id}`, orders: [] },
  ]);
});

describe('the workbench', () => {
  const trial = async (bridge, body) =>
    (await bridge.get('/console/api/workbench', { method: 'POST', body })).json();

  it('stores nothing, and takes no notice of what is stored', async () => {
    const bridge = await testBridge();
    const sent = order();
    await bridge.send(sent);
    expect((await trial(bridge, sent)).outcome).toBe('accepted');
    await trial(bridge, order({ placer: 'P2' }));
    expect((await ask(bridge, 'audit', {})).items).toEqual([]);
    expect((await ask(bridge, 'messages')).items).toHaveLength(1);
    expect(await bridge.search('Order')).toHaveLength(1);
  });

  it('answers text that is no message as the bridge would', async () => {
    const { outcome, replies, inspection } = await trial(await testBridge(), 'hello');
    expect(outcome).toBe('refused');
    expect(replies).toMatchObject([{ type: 'ACK', code: 'AE' }]);
    expect(inspection).toEqual({ text: 'hello' });
  });

  it('refuses test traffic where the bridge takes only production messages', async () => {
    const bridge = await testBridge({ processingId: 'P' });
    expect((await trial(bridge, order().replace('|P|', '|T|'))).outcome).toBe('refused');
    expect((await trial(bridge, order())).outcome).toBe('accepted');
  });

  it('cuts a very large value short, and says so', async () => {
    const answer = JSON.stringify(
      await trial(await testBridge(), `${result()}NTE|1||${'x'.repeat(3e6)}\r`),
    );
    expect(answer).toContain('(2,999,000 more characters)');
    expect(answer.length).toBeLessThan(100_000);
  });
});
