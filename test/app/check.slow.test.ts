import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { configFile, spawnCommand, temporaryFolder, testBridge } from '../support/bridge.js';
import { order } from '../support/messages.js';

const check = (...args: string[]) => spawnCommand(['check', ...args], {}, temporaryFolder()).ended;

test('good settings pass, and no store is made', async () => {
  const folder = temporaryFolder();
  const config = configFile('fhir: r4\ndata: store', folder);
  expect(await check('--config', config)).toEqual({
    code: 0,
    stdout: 'The settings and the r4 tables are valid.\n',
    stderr: '',
  });
  expect(existsSync(join(folder, 'store'))).toBe(false);
});

test('each fault is named with its line', async () => {
  const { code, stderr } = await check('--config', configFile('timezone: Oslo\n\nlisterners: []'));
  expect(code).toBe(1);
  expect(stderr).toContain('bridge.yaml:1, timezone: "Oslo" is not a time zone');
  expect(stderr).toContain('bridge.yaml:3, listerners: unknown setting; did you mean "listeners"?');
});

test('a fault in a site’s table is named with its line', async () => {
  const site = temporaryFolder();
  mkdirSync(join(site, 'resources'));
  writeFileSync(join(site, 'resources', 'Order.yaml'), 'Order:\n  elements:\n    dat: ORC-9\n');
  expect(await check('--mappings', site)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Order.yaml:3'),
  });
});

test('a release that is not the store’s is a fault', async () => {
  const { data } = await testBridge({ fhir: 'dstu2' });
  expect(await check('--data', data, '--fhir', 'r4')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('--fhir: the store holds dstu2'),
  });
});

test('beside a running bridge, it names the enhanced-mode sender that has no route', async () => {
  const { data, send } = await testBridge();
  await send(order({ from: 'CPOE|NORTH', acks: 'AL|AL' }));
  await send(order({ from: 'CPOE|SOUTH', acks: 'AL|NE' }));
  await send(order({ from: 'CPOE|WEST' }));
  const { code, stderr } = await check('--data', data);
  expect([code, stderr]).toEqual([
    0,
    expect.stringMatching(/^warning: .*"CPOE" at "NORTH".*no route.*\n$/),
  ]);
  expect((await check('--data', data, '--placer', '127.0.0.1:2576')).stderr).toBe('');
});

test('a sender that is known only from the settings is warned about at its line', async () => {
  const config = configFile(
    'senders:\n- { facility: NORTH }\n- { facility: SOUTH, bothReplies: true }',
  );
  expect((await check('--config', config)).stderr).toMatch(
    /^warning: .*bridge\.yaml:2, .*"NORTH".*no route.*\n$/,
  );
});
