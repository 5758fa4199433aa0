import { expect, onTestFinished, test } from 'vitest';
import { gist, gives, writableBridge } from '../inbound/fhir/support.js';
import { startPostgres } from '../support/postgres-server.js';

test('on PostgreSQL, of two nodes’ updates to one version only one is taken and sent', async () => {
  const postgres = await startPostgres();
  onTestFinished(() => postgres.close());
  const database = await postgres.createDatabase();
  const nodes = [
    await writableBridge('r4', { database }),
    await writableBridge('r4', { database }),
  ];
  const [first] = nodes;
  const { pending, request } = await first.ordered('P1');
  const answers = await Promise.all(
    [...nodes, ...nodes].map((node, n) =>
      node.put(
        { ...pending, status: 'accepted', statusReason: { text: `Bench ${n}` } },
        { 'if-match': 'W/"1"' },
      ),
    ),
  );
  expect(answers.map(({ status }) => status).sort()).toEqual([200, 412, 412, 412]);
  await gives(200, first.transact(first.forms.result('k', request, 4.2)));
  await first.settled();
  const received = nodes.flatMap(({ placer }) => placer.received);
  expect(gist(received).sort()).toEqual(['ORR OK P1', 'ORU RE P1']);
  expect(await nodes[1].responseTo('P1')).toMatchObject({ status: 'completed' });
});
