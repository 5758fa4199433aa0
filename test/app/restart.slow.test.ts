import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openStore } from '../../src/store/open.js';
import { fhirServer, NEVER } from '../support/peers.js';
import { eventually, spawnBridge, temporaryFolder, testBridge } from '../support/bridge.js';
import { order } from '../support/messages.js';

test.each(['mllpPort', 'httpPort'])(
  'a first start that finds its %s taken does not fix the release',
  async (port) => {
    const [other, data] = [await testBridge(), temporaryFolder()];
    await expect(testBridge({ data, [port]: other[port] })).rejects.toThrow('cannot listen');
    expect((await testBridge({ data, fhir: 'r4' })).release).toBe('r4');
  },
);

test('a first start with a wrong table does not fix the release', async () => {
  const [data, mappings] = [temporaryFolder(), temporaryFolder()];
  writeFileSync(join(mappings, 'site.yaml'), 'nonsense: [');
  await expect(testBridge({ data, mappings })).rejects.toThrow('site.yaml');
  expect((await testBridge({ data, fhir: 'r4' })).release).toBe('r4');
});

test('a first start with modules that its release cannot run does not fix the release', async () => {
  const [data, modules] = [temporaryFolder(), temporaryFolder()];
  await expect(testBridge({ data, modules, fhir: 'dstu1' })).rejects.toThrow('not over dstu1');
  expect((await testBridge({ data, fhir: 'r4' })).release).toBe('r4');
});

test('a first start with a drop folder that cannot be used does not fix the release', async () => {
  const [data, folder] = [temporaryFolder(), temporaryFolder()];
  writeFileSync(join(folder, 'done'), '');
  await expect(testBridge({ data, drop: folder })).rejects.toThrow('cannot be used for dropped');
  expect((await testBridge({ data, fhir: 'r4' })).release).toBe('r4');
});

test('the next bridge on a data folder does not wait for the claims of one that was killed', async () => {
  const server = await fhirServer();
  server.interfere = () => NEVER;
  const { data, send, stop } = await spawnBridge({ args: ['--fhir-target', server.url] });
  await send(order());
  await eventually(() => expect(server.requests).toHaveLength(1));
  await stop('SIGKILL');

  const beside = await openStore({ data, secondary: true });
  expect(await beside.leases.claim('drop a', 'the dead', 3_600_000)).toBe(true);
  expect(await beside.outbox.renew({ id: 1, attempts: 1 }, 3_600_000)).toBe(true);
  await beside.close();

  const next = await openStore({ data });
  expect(await next.leases.claim('drop a', 'the next', 1000)).toBe(true);
  expect(await next.outbox.claim('fhir', 8, 1000)).toMatchObject([{ id: 1, attempts: 2 }]);
  await next.close();
});

test('SIGTERM ends a bridge whose log nobody reads', async () => {
  const { child, send } = await spawnBridge();
  child.stderr.pause();
  // Each refusal is a line, and together they are more than a pipe holds.
  for (let round = 0; round < 50; round++) {
    await Promise.all(Array.from({ length: 50 }, () => send('nonsense')));
  }
  child.kill('SIGTERM');
  expect(await once(child, 'exit')).toEqual([0, null]);
  child.stderr.resume();
});
