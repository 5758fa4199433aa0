import { connect } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { httpPeer } from '../support/peers.js';
import { bridgeWithDeadLetter } from '../console/support.js';
import { eventually, testBridge, type TestBridge } from '../support/bridge.js';
import { message, order, pid } from '../support/messages.js';

/** Each sample's value, by its name and labels. */
async function scrape(bridge: TestBridge): Promise<Record<string, number>> {
  const lines = (await (await bridge.get('/metrics')).text()).split('\n');
  const samples = lines.filter((line) => line !== '' && !line.startsWith('#'));
  return Object.fromEntries(
    samples.map((line) => line.split(/ (?=\S+$)/)).map(([name, value]) => [name, Number(value)]),
  );
}

describe('/metrics', () => {
  it('counts messages by listener and outcome from zero, and times their replies', async () => {
    const bridge = await testBridge();
    const sent = order();
    for (const each of [sent, sent, message({ type: 'SIU^S12' }, pid())]) await bridge.send(each);
    await bridge.get('/v2', { method: 'POST', body: order({ placer: 'P2' }) });
    const samples = await scrape(bridge);
    expect(samples).toMatchObject({
      'orderbridge_messages_total{listener="mllp",outcome="accepted"}': 1,
      'orderbridge_messages_total{listener="mllp",outcome="duplicate"}': 1,
      'orderbridge_messages_total{listener="mllp",outcome="refused"}': 1,
      'orderbridge_messages_total{listener="mllp",outcome="flagged"}': 0,
      'orderbridge_messages_total{listener="http",outcome="accepted"}': 1,
      'orderbridge_reply_seconds_count{listener="mllp"}': 3,
      'orderbridge_unresolved_messages{outcome="refused"}': 1,
      orderbridge_unanswered_orders: 2,
      orderbridge_store_up: 1,
    });
    expect(samples['orderbridge_reply_seconds_sum{listener="mllp"}']).toBeGreaterThan(0);
    expect(Object.keys(samples).filter((name) => !name.startsWith('orderbridge_'))).toEqual([]);
  });

  it('counts FHIR writes under a listener of their own, from zero', async () => {
    const bridge = await testBridge();
    const series = (outcome: string) =>
      `orderbridge_messages_total{listener="fhir",outcome="${outcome}"}`;
    expect((await scrape(bridge))[series('refused')]).toBe(0);
    const headers = { 'content-type': 'application/json', 'sending-application': 'Lindqvist' };
    for (const body of ['{"resourceType":"Patient"}', '{', '[]'])
      await (await bridge.get('/fhir/Patient', { method: 'POST', headers, body })).text();
    const samples = await scrape(bridge);
    expect(samples).toMatchObject({
      [series('accepted')]: 1,
      [series('refused')]: 2,
      'orderbridge_reply_seconds_count{listener="fhir"}': 3,
    });
    expect(Object.keys(samples).join()).not.toMatch(/Lindqvist|Patient/);
  });

  it('follows connections as they open and close', async () => {
    const bridge = await testBridge();
    const connections = async () =>
      (await scrape(bridge))['orderbridge_connections{listener="mllp"}'];
    const socket = connect(bridge.mllpPort, '127.0.0.1');
    onTestFinished(() => void socket.destroy());
    await eventually(async () => expect(await connections()).toBe(1));
    socket.destroy();
    await eventually(async () => expect(await connections()).toBe(0));
  });

  it('gives the backlog of a destination that is down, and its age', async () => {
    const peer = await httpPeer(() => ({ status: 503 }));
    const bridge = await testBridge({ fhirTarget: `http://127.0.0.1:${peer.port}/fhir` });
    const started = Date.now();
    for (const placer of ['P1', 'P2']) await bridge.send(order({ placer }));
    await eventually(async () =>
      expect((await scrape(bridge))['orderbridge_destination_up{destination="fhir"}']).toBe(0),
    );
    const samples = await scrape(bridge);
    const age = samples['orderbridge_backlog_age_seconds{destination="fhir"}'];
    expect(samples['orderbridge_backlog{destination="fhir"}']).toBe(2);
    expect(age).toBeGreaterThan(0);
    expect(age).toBeLessThanOrEqual((Date.now() - started) / 1000);
  });

  it('counts dead letters', async () => {
    const { bridge } = await bridgeWithDeadLetter();
    await eventually(async () =>
      expect(await scrape(bridge)).toMatchObject({
        'orderbridge_dead_letters{destination="fhir"}': 1,
        'orderbridge_backlog{destination="fhir"}': 0,
        'orderbridge_delivery_attempts_total{destination="fhir",result="refused"}': 1,
      }),
    );
  });

  it('makes no series from what a sender or a client writes', async () => {
    const bridge = await testBridge();
    async function seriesAfter(word: string) {
      await bridge.send(order({ from: `${word}|${word}`, placer: word }));
      await bridge.send(message({ type: `${word}^${word}` }, pid()));
      for (const path of [`/${word}`, `/fhir/Patient/${word}`, '/metrics'])
        await (await bridge.get(path)).text();
      return Object.keys(await scrape(bridge));
    }
    const first = await seriesAfter('Lindqvist');
    expect(await seriesAfter('Okafor')).toEqual(first);
    expect(first.join()).not.toMatch(/lindqvist/i);
  });

  it('needs the token, and is in Prometheus’s text format', async () => {
    const token = 'a-token-that-is-long-enough';
    const bridge = await testBridge({ http: { token } });
    expect((await bridge.get('/metrics')).status).toBe(401);
    const answer = await bridge.get('/metrics', { headers: { authorization: `Bearer ${token}` } });
    expect(answer.headers.get('content-type')).toBe('text/plain; version=0.0.4; charset=utf-8');
    expect(await answer.text()).toContain('# TYPE orderbridge_reply_seconds histogram\n');
  });
});
