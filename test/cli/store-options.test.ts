import { join } from 'node:path';
import { expect, test } from 'vitest';
import { configFile, spawnCommand, temporaryFolder, testBridge } from '../support/bridge.js';
import { order } from '../support/messages.js';

test('backup finds the store where serve does: by default, and from the config file', async () => {
  const folder = temporaryFolder();
  await (await testBridge({ data: join(folder, 'orderbridge-data') })).send(order());
  const config = configFile('data: orderbridge-data', folder);
  const done = { code: 0, stderr: expect.stringContaining('Backed up 1 message') };
  expect(await spawnCommand(['backup', 'a.db'], {}, folder).ended).toMatchObject(done);
  const elsewhere = spawnCommand(['backup', 'b.db', '--config', config], {}, temporaryFolder());
  expect(await elsewhere.ended).toMatchObject(done);
});

test('backup sends the user of a database to pg_dump', async () => {
  const config = configFile('database: postgres://orderbridge@127.0.0.1/orders');
  const { code, stderr } = await spawnCommand(['backup', 'a.db', '--config', config]).ended;
  expect([code, stderr]).toEqual([2, expect.stringContaining('pg_dump')]);
});

test('move asks where to, if nothing names a database', async () => {
  const { code, stderr } = await spawnCommand(['move', '--data', temporaryFolder()]).ended;
  expect([code, stderr]).toEqual([2, expect.stringContaining('give --database')]);
});
