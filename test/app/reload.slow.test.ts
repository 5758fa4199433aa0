import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { connect as connectTls } from 'node:tls';
import { expect, onTestFinished, test } from 'vitest';
import {
  configFile,
  eventually,
  spawnBridge,
  spawnCommand,
  temporaryFolder,
  testBridge,
} from '../support/bridge.js';
import { makeCertificates, writeCertificates } from '../support/certificates.js';
import { field, order } from '../support/messages.js';
import { fhirServer } from '../support/peers.js';

/** A site's folder, whose table says that every patient has this gender. */
function site(yaml = '') {
  const folder = temporaryFolder();
  mkdirSync(join(folder, 'tables'));
  const setRow = (row: string) =>
    writeFileSync(join(folder, 'tables/site.yaml'), `Patient:\n  elements:\n    gender: ${row}\n`);
  const setConfig = (more: string) => configFile(`mappings: tables\n${more}`, folder);
  setRow('{ value: other }');
  return { folder, setRow, setConfig, config: setConfig(yaml) };
}

let sent = 0;
const orderFor = (patient: string) => order({ placer: `P${++sent}`, patient });

async function genderAfterOrder(bridge, patient: string) {
  await bridge.send(orderFor(patient));
  return (await bridge.search(`Patient?identifier=${patient}`))[0].gender;
}

test('a reload takes up new tables, and an open connection loses no message and keeps its order', async () => {
  const { config, setRow } = site();
  const bridge = await testBridge({ config });
  const socket = connect(bridge.mllpPort, '127.0.0.1');
  onTestFinished(() => void socket.destroy());
  let received = '';
  socket.setEncoding('utf8').on('data', (text) => (received += text));
  const messages = Array.from({ length: 40 }, (_, n) => orderFor(`7${n}`));
  const write = (some: string[]) => socket.write(some.map((each) => `\x0b${each}\x1c\r`).join(''));

  write(messages.slice(0, 20));
  await once(socket, 'data');
  setRow('{ value: unknown }');
  await bridge.reload();
  write(messages.slice(20));
  await eventually(() => expect(received.split('\x1c\r')).toHaveLength(41));
  const replies = received
    .split('\x1c\r')
    .slice(0, -1)
    .map((reply) => reply.slice(1));
  expect(replies.map((reply) => [field(reply, 'MSA-1'), field(reply, 'MSA-2')])).toEqual(
    messages.map((message) => ['AA', field(message, 'MSH-10')]),
  );
  const genders = ['70', '739'].map(
    async (id) => (await bridge.search(`Patient?identifier=${id}`))[0].gender,
  );
  expect(await Promise.all(genders)).toEqual(['other', 'unknown']);
});

test('a fault is named with its file and line, and leaves all of the old settings in use', async () => {
  const { config, setRow, setConfig } = site();
  const bridge = await testBridge({ config });
  setRow('{ form: PID-8 }');
  setConfig('http: { token: { env: PATH } }');
  await expect(bridge.reload()).rejects.toThrow(/site\.yaml:3/);
  expect(await genderAfterOrder(bridge, '81')).toBe('other');
});

test('a setting that needs a restart is refused by name', async () => {
  const { config, setConfig } = site();
  const bridge = await testBridge({ config });
  setConfig('fhir: r4\ndrop: inbox');
  await expect(bridge.reload()).rejects.toThrow(
    /:3, drop: a reload cannot change this.*\n.*:2, fhir:/,
  );
});

test.each([
  ['http: { host: localhost }', 'http.host'],
  ['http: { tls: { cert: server.pem, key: server.key } }', 'http.tls'],
  ['listeners: [{ name: mllp, port: 0, release: 2 }]', 'listeners'],
  ['listeners: [{ name: mllp, port: 0, tls: { cert: server.pem, key: server.key } }]', 'listeners'],
])('a reload refuses %s, which would change an open socket', async (yaml, name) => {
  const listeners = 'listeners: [{ name: mllp, port: 0 }]';
  const { config, setConfig } = site(listeners);
  const bridge = await testBridge({ config });
  setConfig(name === 'listeners' ? yaml : `${listeners}\n${yaml}`);
  await expect(bridge.reload()).rejects.toThrow(`${name}: a reload cannot change this`);
});

test('the attempts of a destination that a reload adds are counted from zero', async () => {
  const { config, setConfig } = site();
  const bridge = await testBridge({ config });
  setConfig(`fhirTarget: ${(await fhirServer()).url}`);
  await bridge.reload();
  expect(await (await bridge.get('/metrics')).text()).toContain(
    'delivery_attempts_total{destination="fhir",result="refused"} 0',
  );
});

test('a reload adds a destination, and replaces a token and a certificate', async () => {
  const listeners =
    'listeners: [{ name: mllp, port: 0, tls: { cert: server.pem, key: server.key } }]';
  const { folder, config, setConfig } = site(`${listeners}\nhttp: { token: { file: token } }`);
  writeCertificates(folder);
  writeFileSync(join(folder, 'token'), 'the-first-token-0123');
  const bridge = await testBridge({ config });
  const server = await fhirServer();
  const renewed = makeCertificates();
  writeCertificates(folder, renewed);
  writeFileSync(join(folder, 'token'), 'the-second-token-0123');
  setConfig(`${listeners}\nhttp: { token: { file: token } }\nfhirTarget: ${server.url}`);
  await bridge.reload();

  const post = (token: string) =>
    bridge.get('/v2', {
      method: 'POST',
      body: orderFor('82'),
      headers: { authorization: `Bearer ${token}` },
    });
  expect((await post('the-first-token-0123')).status).toBe(401);
  expect((await post('the-second-token-0123')).status).toBe(200);
  await eventually(() => expect(server.written).not.toHaveLength(0));
  const socket = connectTls({ host: '127.0.0.1', port: bridge.mllpPort, ca: renewed.ca });
  onTestFinished(() => void socket.destroy());
  await once(socket, 'secureConnect');
  expect(socket.authorized).toBe(true);
});

test('a reload takes up modules, though the bridge started with none', async () => {
  const { folder, config, setConfig } = site();
  const bridge = await testBridge({ config });
  mkdirSync(join(folder, 'modules'));
  const set = {
    resourceType: 'OrderSet',
    moduleMetadata: { type: 'order-set', status: 'draft', name: 'no name' },
  };
  writeFileSync(join(folder, 'modules/fever.json'), JSON.stringify(set));
  setConfig('modules: modules');
  expect((await bridge.get('/fhir/OrderSet/fever')).status).toBe(404);
  expect(await bridge.reload()).toEqual([expect.stringContaining('"no name" should be letters')]);
  expect(await bridge.fhir('OrderSet/fever')).toMatchObject({ id: 'fever' });
});

test('serve reloads on SIGHUP, and on "orderbridge reload", which reports a fault', async () => {
  const { config, setRow } = site();
  const bridge = await spawnBridge({ args: ['--config', config] });
  setRow('{ value: male }');
  bridge.child.kill('SIGHUP');
  await eventually(() => expect(bridge.output.stderr).toContain('"reloaded"'));
  expect(await genderAfterOrder(bridge, '83')).toBe('male');

  const reload = () => spawnCommand(['reload', '--url', bridge.url]).ended;
  setRow('{ value: female }');
  expect(await reload()).toMatchObject({ code: 0, stdout: 'Reloaded.\n' });
  setRow('{ form: PID-8 }');
  expect(await reload()).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/nothing was reloaded: .*site\.yaml:3/),
  });
  expect(await genderAfterOrder(bridge, '84')).toBe('female');
});
