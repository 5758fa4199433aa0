import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { expect, onTestFinished, test } from 'vitest';
import {
  configFile,
  eventually,
  spawnBridge,
  spawnCommand,
  temporaryFolder,
} from '../support/bridge.js';
import { field, order, pid } from '../support/messages.js';

const FREE_PORTS = ['--mllp-port', '0', '--http-port', '0'];

test('with no settings, the store is ./orderbridge-data', async () => {
  const folder = temporaryFolder();
  const { output } = spawnCommand(['serve', ...FREE_PORTS], {}, folder);
  await eventually(() => expect(output.stdout).toContain('Ready'));
  expect(output.stdout).toMatch(
    /^MLLP +127\.0\.0\.1:\d+ \(mllp\)\nFHIR +http:\/\/127\.0\.0\.1:\d+\/fhir \(dstu2\)\nConsole +http:/,
  );
  expect(existsSync(join(folder, 'orderbridge-data', 'store.db'))).toBe(true);
});

test('a second serve on a data folder is refused in one line, and the first goes on', async () => {
  const first = await spawnBridge();
  const { code, stderr } = await spawnCommand(['serve', '--data', first.data, ...FREE_PORTS]).ended;
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/^.*in use by another orderbridge.*\n$/),
  ]);
  expect(field(await first.send(order()), 'MSA-1')).toBe('AA');
});

test.each(['MLLP', 'HTTP'])(
  'a taken %s port is reported in one line, and the process ends',
  async (door) => {
    const holder = createServer().listen(0, '127.0.0.1');
    onTestFinished(() => void holder.close());
    await once(holder, 'listening');
    const { port } = holder.address() as AddressInfo;
    const args = [
      'serve',
      '--data',
      temporaryFolder(),
      ...FREE_PORTS,
      `--${door.toLowerCase()}-port`,
      String(port),
    ];
    const { code, stderr } = await spawnCommand(args).ended;
    expect([code, stderr.trim().split('\n')]).toEqual([
      1,
      [expect.stringContaining(`cannot listen for ${door} on 127.0.0.1:${port}`)],
    ]);
  },
);

test('a wrong flag exits with 2, and a wrong config file with 1', async () => {
  expect(await spawnCommand(['serve', '--placer', 'ward']).ended).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('--placer: "ward" is not HOST:PORT'),
  });
  expect(
    await spawnCommand(['serve', '--config', configFile('\nplacer: ward')]).ended,
  ).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('bridge.yaml:2, placer'),
  });
});

test('a locked store gives AR and a failing /health, and the bridge recovers by itself', async () => {
  const { data, send, get, search } = await spawnBridge();
  const other = new Database(join(data, 'store.db'));
  onTestFinished(() => void other.close());
  other.exec('BEGIN IMMEDIATE');
  const message = order();
  expect(field(await send(message), 'MSA-1')).toBe('AR');
  const [health, posted] = await Promise.all([
    get('/health'),
    get('/v2', { method: 'POST', body: message }),
  ]);
  expect([health.status, await health.json()]).toEqual([
    503,
    { status: 'failing', reason: expect.stringContaining('locked') },
  ]);
  expect([posted.status, field(await posted.text(), 'MSA-1')]).toEqual([503, 'AR']);

  other.exec('ROLLBACK');
  await eventually(async () => expect((await get('/health')).status).toBe(200));
  expect(field(await send(message), 'MSA-1')).toBe('AA');
  expect(await search('Order')).toHaveLength(1);
});

test('even at debug level, the log is JSON lines with no patient data', async () => {
  const inbox = join(temporaryFolder(), 'in');
  mkdirSync(inbox);
  writeFileSync(join(inbox, 'Secretname.hl7'), 'Secretname');
  const config = configFile(`drop: { folder: ${JSON.stringify(inbox)}, settleSeconds: 0.05 }`);
  const { send, get, stop } = await spawnBridge({
    args: ['--log-level', 'debug', '--config', config],
  });
  await send(order({ patient: pid('Secretnumber', 'Secretname^Ann', 'Secretdate') }));
  await send(order({ type: 'Secretname' }));
  await send('Secretname');
  for (const path of ['/fhir/Patient?name=Secretname', '/fhir/Patient/Secretname', '/Secretname'])
    await get(path);
  await eventually(() => expect(readdirSync(join(inbox, 'failed'))).not.toEqual([]));

  const { stderr } = await stop();
  const events = stderr
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line).msg);
  expect(events).toEqual(
    expect.arrayContaining([
      'message accepted',
      'message refused',
      'request answered',
      'dropped file failed',
    ]),
  );
  expect(stderr).not.toMatch(/secret/i);
});
