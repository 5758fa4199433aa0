import { expect, it, onTestFinished } from 'vitest';
import { configFile, eventually, spawnCommand, testBridge } from '../support/bridge.js';
import { field, message, minute, order, pid, result } from '../support/messages.js';
import { mllpPeer } from '../support/peers.js';
import { startPostgres } from '../support/postgres-server.js';

const address = ({ port }) => `127.0.0.1:${port}`;
const ids = ({ received }) => received.map((each) => field(each, 'MSH-10'));

it('on PostgreSQL, two nodes forward each message once and in sequence, and backfill a new peer', async () => {
  const postgres = await startPostgres();
  onTestFinished(() => postgres.close());
  const database = await postgres.createDatabase();
  const [ehr, lab, added] = [await mllpPeer(), await mllpPeer(), await mllpPeer()];
  const modules = new URL('../../samples/modules', import.meta.url).pathname;
  const options = { fhir: 'r4', database, placer: address(ehr), forward: true };
  const nodes = [
    await testBridge({ ...options, filler: address(lab), modules }),
    await testBridge({ ...options, filler: address(lab) }),
  ];

  // The sample rules hold a repeated test. Its release comes to the other node.
  await nodes[0].send(order({ id: 'A1' }));
  await nodes[0].send(order({ id: 'B1', placer: 'P2', at: minute(5) }));
  await nodes[1].send(order({ id: 'A2', control: 'XO', at: minute(6) }));
  await eventually(() => expect(ids(lab)).toEqual(['A1', 'A2']));
  await nodes[1].send(message({ id: 'B2', at: minute(7) }, pid(), 'ORC|RL|P2'));
  const report = result({ id: 'R1' });
  for (const node of nodes) await node.send(report);
  await eventually(() => expect([ids(lab), ids(ehr)]).toEqual([['A1', 'A2', 'B1', 'B2'], ['R1']]));

  for (const node of nodes) await node.close();
  await testBridge({
    ...options,
    destinations: [{ name: 'archive', address: address(added) }],
    routes: [{ destination: 'archive', types: ['ORU'] }],
  });
  const config = configFile(
    `destinations: [{ name: archive, address: "${address(added)}" }]\n` +
      'routes: [{ destination: archive, types: [ORU], forward: true }]\n',
  );
  const command = ['backfill', 'archive', '--config', config, '--database', database];
  expect(await spawnCommand(command).ended).toMatchObject({ code: 0 });
  await eventually(() => expect(added.received).toEqual([report]));
  expect(ids(ehr)).toEqual(['R1']);
});
