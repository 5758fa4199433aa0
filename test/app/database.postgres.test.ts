import { expect, onTestFinished, test } from 'vitest';
import { spawnBridge, testBridge } from '../support/bridge.js';
import { order, result } from '../support/messages.js';
import { startPostgres } from '../support/postgres-server.js';

test('two bridges on one database follow one order', async () => {
  const postgres = await startPostgres();
  onTestFinished(() => postgres.close());
  const database = await postgres.createDatabase();
  const first = await spawnBridge({ args: ['--database', database] });
  const second = await testBridge({ database });
  await first.send(order());
  await second.send(result());
  expect(await first.search('OrderResponse?request.identifier=P1')).toMatchObject([
    { orderStatus: 'completed', meta: { versionId: '2' } },
  ]);
  expect(await first.stop()).toMatchObject({
    code: 0,
    stdout: expect.not.stringContaining(database),
  });
});
