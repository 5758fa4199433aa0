/** Inputs within the stated limits that once brought the bridge down, against a real process. */
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { lookInto } from '../inbound/files/support.js';
import { configFile, eventually, spawnBridge, temporaryFolder } from '../support/bridge.js';
import { field, message, minute, order, pid, result, segment } from '../support/messages.js';

const MB = 1_000_000;
const NAMES_A_LIMIT = /limit/;
const times = <T>(count: number, make: (n: number) => T) =>
  Array.from({ length: count }, (_, n) => make(n));

/** A bridge with a 512 MB heap. `expectWell` checks that it still serves, and its peak memory. */
async function smallBridge(...args: string[]) {
  const env = { NODE_OPTIONS: '--max-old-space-size=512' };
  const bridge = await spawnBridge({ args: ['--fhir', 'r4', ...args], env });
  let served = 0;
  async function expectWell() {
    const next = order({ placer: `NEXT${++served}`, patient: 'NEXT' });
    expect(field(await bridge.send(next), 'MSA-1')).toBe('AA');
    expect(residentBytes(bridge.child.pid)).toBeLessThan(700 * MB);
  }
  return { ...bridge, expectWell };
}

/** The peak where Linux records it, else the size now. */
function residentBytes(pid: number): number {
  const status = `/proc/${pid}/status`;
  const kib = existsSync(status)
    ? /VmHWM:\s*(\d+)/.exec(readFileSync(status, 'utf8'))[1]
    : execFileSync('ps', ['-o', 'rss=', '-p', String(pid)]);
  return Number(kib) * 1024;
}

function expectTakenOrLimitNamed(reply: string) {
  if (field(reply, 'MSA-1') === 'AA') return;
  expect([field(reply, 'MSA-1'), reply]).toEqual(['AR', expect.stringMatching(NAMES_A_LIMIT)]);
}

const manyOrders = (tag: string, ...patient: string[]) =>
  message(
    {},
    ...patient,
    ...times(3000, (n) => `ORC|NW|${tag}${n}\rOBR|1|${tag}${n}||T${n}^Test^L`),
  );

const PRODUCTS = {
  'patient identifiers': () =>
    manyOrders(
      'A',
      segment('PID', { 3: times(3000, (n) => `${n}^^^H${n}^MR`).join('~'), 5: 'Many^Ids' }),
    ),
  insurances: () =>
    manyOrders('B', pid('B'), ...times(3000, (n) => `IN1|${n + 1}|PLAN${n}|CO${n}|Insurer ${n}`)),
  'letters of a name': () => manyOrders('C', pid('C', `${'Long'.repeat(50_000)}^Name`)),
};

describe('with a heap of 512 MB', { timeout: 600_000 }, () => {
  test.each(Object.entries(PRODUCTS))('3,000 orders times many %s', async (_, make) => {
    const bridge = await smallBridge();
    expectTakenOrLimitNamed(await bridge.send(make()));
    await bridge.expectWell();
  });

  test('hundreds of timings times hundreds of dispenses', async () => {
    const bridge = await smallBridge();
    const timings = times(600, (n) => `TQ1|${n + 1}|${n + 1}^mg|Q${(n % 23) + 1}H||||${minute(n)}`);
    const dispenses = times(600, (n) => `RXD|${n + 1}|D1^Drug^L|${minute(n)}|1|tab||RX${n}`);
    const order = ['ORC|RE|P1|F1', 'RXE||D1^Drug^L|5||mg', ...timings, 'RXR|PO'];
    expectTakenOrLimitNamed(
      await bridge.send(message({ type: 'RDS^O13' }, pid(), ...order, ...dispenses)),
    );
    await bridge.expectWell();
  });

  test('such messages in a dropped file', async () => {
    const drop = lookInto(temporaryFolder());
    drop.write(
      'a.hl7',
      Object.values(PRODUCTS)
        .map((make) => make())
        .join(''),
    );
    const config = configFile(`drop: { folder: ${drop.folder}, settleSeconds: 0.05 }`);
    const bridge = await smallBridge('--config', config);
    const isFinished = () => [...drop.list('done'), ...drop.list('failed')].includes('a.hl7');
    const hasDied = () => (bridge.child.exitCode ?? bridge.child.signalCode) !== null;
    await expect.poll(() => isFinished() || hasDied(), { timeout: 500_000 }).toBe(true);
    const replies = drop.read('replies/a.hl7.ack').split(/(?=MSH\|)/);
    expect(replies).toHaveLength(3);
    replies.forEach(expectTakenOrLimitNamed);
    await bridge.expectWell();
  });

  test('a search over 40 results with a PDF of 5 MB each', async () => {
    const bridge = await smallBridge();
    for (let n = 0; n < 40; n++) {
      const pdf = Buffer.concat([Buffer.from('%PDF-1.4\n'), randomBytes(5 * MB)]).toString(
        'base64',
      );
      const document = `OBX|2|ED|PDF^Report^L||^application^pdf^Base64^${pdf}||||||F\r`;
      const reply = await bridge.send(result({ placer: `P${n}`, filler: `F${n}` }) + document);
      expect(field(reply, 'MSA-1')).toBe('AA');
    }
    const ids = new Set();
    for (let next = '/fhir/DiagnosticReport'; next;) {
      const page = await (await bridge.get(next)).json();
      for (const { resource } of page.entry) ids.add(resource.id);
      next = page.link.find(({ relation }) => relation === 'next')?.url;
    }
    expect(ids.size).toBe(40);
    const { entry } = await bridge.fhir('Patient?_revinclude=DiagnosticReport:patient');
    expect(entry.at(-1).resource.issue[0].diagnostics).toContain('were not included');
    await bridge.expectWell();
  });

  test('a body of 30 MB of empty objects, and the like', async () => {
    const bridge = await smallBridge();
    const fill = (part: string) => part.repeat((30 * MB) / part.length);
    const xml = (content: string) => `<Patient xmlns="http://hl7.org/fhir">${content}</Patient>`;
    const narrative = (content: string) =>
      `{"resourceType":"Patient","text":{"status":"generated","div":"<div>${content}</div>"}}`;
    const bodies: [() => string, number, RegExp][] = [
      [() => `{"resourceType":"Patient","name":[${fill('{},')}{}]}`, 413, /limits\.elements/],
      [() => `[${fill('0.5,')}0]`, 413, /limits\.elements/],
      [() => fill('['), 400, /deeper than the limit/],
      [() => fill('{}'), 400, /resourceType/],
      [() => fill('{"resourceType":"Patient"}'), 400, /expected one resource/],
      [() => `{${fill('\n')}`, 400, /not valid JSON/],
      [() => narrative(fill('<b/>')), 400, /limits\.elements/],
      [() => xml(fill('<name/>')), 413, /limits\.elements/],
      [() => xml(fill('<a b=""/> ')), 413, /limits\.elements/],
      [() => xml(fill('&lt;')), 413, /limits\.elements/],
      [() => xml(`<x y="${fill('\n')}"/>`), 413, /limits\.elements/],
    ];
    for (const [make, status, reason] of bodies) {
      const headers = { 'content-type': 'application/fhir+json' };
      const response = await bridge.get('/fhir/Patient', { method: 'POST', headers, body: make() });
      expect([response.status, await response.text()]).toEqual([
        status,
        expect.stringMatching(reason),
      ]);
      await bridge.expectWell();
    }
  });

  test('40 connections, each with 30 MB of an unfinished frame', async () => {
    const bridge = await smallBridge();
    const filling = Buffer.alloc(30 * MB, 'x');
    const replies: string[] = [];
    const sockets = times(40, () => connect(bridge.mllpPort, '127.0.0.1'));
    onTestFinished(() => sockets.forEach((socket) => socket.destroy()));
    await Promise.all(
      sockets.map((socket) => {
        socket.on('data', (reply) => replies.push(String(reply))).write(`\x0b${order()}NTE|1||`);
        return new Promise((sent) => socket.write(filling, sent));
      }),
    );
    // The budget of 64 MiB has room for two of them.
    await eventually(() => expect(replies.length).toBeGreaterThanOrEqual(38));
    for (const reply of replies) expect(reply).toMatch(/MSA\|AR\|[^]*inputBytes/);
    await bridge.expectWell();

    // The others are whole messages once they end, and are in memory together.
    const refused = replies.length;
    for (const socket of sockets) if (socket.bytesRead === 0) socket.write('\r\x1c\r');
    await expect.poll(() => replies.length, { timeout: 500_000 }).toBe(40);
    expect(replies.slice(refused)).toEqual(times(2, () => expect.stringContaining('MSA|AA|')));
    await bridge.expectWell();
  });

  test('attachments of 30 MB, two at a time', async () => {
    const bridge = await smallBridge();
    const pdf = Buffer.concat([Buffer.from('%PDF-1.4\n'), randomBytes(22 * MB)]).toString('base64');
    const send = (n: number) =>
      bridge.send(
        `${result({ placer: `P${n}`, filler: `F${n}` })}OBX|2|ED|PDF^Report^L||^application^pdf^Base64^${pdf}||||||F\r`,
      );
    for (const n of [0, 2, 4]) {
      const replies = await Promise.all([send(n), send(n + 1)]);
      expect(replies.map((reply) => field(reply, 'MSA-1'))).toEqual(['AA', 'AA']);
    }
    await bridge.expectWell();
  });

  test('a standing order with 1,200 results', async () => {
    const bridge = await smallBridge();
    const wrote = async (n: number) => {
      const body = result({ filler: `F${n}`, at: minute(n + 30), values: [`${n}`] }).replace(
        minute(10),
        minute(n),
      );
      const response = await bridge.get('/v2', { method: 'POST', body });
      expect(field(await response.text(), 'MSA-1')).toBe('AA');
      return /<(.*)>/.exec(response.headers.get('link'))[1];
    };
    const links = [];
    for (let n = 0; n < 1200; n++) links.push(await wrote(n));
    const versionsBy = async (link: string) => (await (await bridge.get(link)).json()).wrote.length;
    expect(await versionsBy(links[1199])).toBeLessThanOrEqual(await versionsBy(links[10]));
    expect((await bridge.fhir('Observation?_summary=count')).total).toBe(1200);
    await bridge.expectWell();
  });
});
