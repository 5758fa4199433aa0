import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { openStore } from '../../../src/store/open.js';
import {
  configFile,
  eventually,
  spawnBridge,
  temporaryFolder,
  testBridge,
} from '../../support/bridge.js';
import { order, result } from '../../support/messages.js';
import { lookInto, numbers } from './support.js';

const answersIn = (text) => text.match(/^MSA\|\w+\|[^|\r]*/gm);

test('a dropped file goes the way of MLLP, and its broken message is refused alone', async () => {
  const drop = lookInto(temporaryFolder());
  const bridge = await testBridge({ drop: { folder: drop.folder, settleSeconds: 0.05 } });
  drop.write('a.hl7', `${order({ id: 'A' })}MSH|^~\\&|broken\r${result({ id: 'C' })}`);
  await eventually(() => expect(drop.list('failed')).toEqual(['a.hl7', 'a.hl7.txt']));
  expect(answersIn(drop.read('replies/a.hl7.ack'))).toEqual([
    'MSA|AA|A',
    expect.stringMatching(/^MSA\|A[ER]\|$/),
    'MSA|AA|C',
  ]);
  const responses = drop
    .bundles('a.hl7')
    .map(({ entry }) => entry.find(({ resource }) => resource.resourceType === 'OrderResponse'));
  expect(responses.map(({ resource }) => resource.orderStatus)).toEqual(['pending', 'completed']);
  expect(await bridge.search('Order')).toHaveLength(1);
});

test('after SIGKILL in mid-file, every message is logged once and the outputs are whole', async () => {
  const drop = lookInto(temporaryFolder());
  const ids = numbers(2000);
  const isBad = (id) => id % 10 === 0;
  const messages = ids.map((id) =>
    order({ id, placer: id, type: isBad(id) ? 'ZZZ^Z01' : undefined }),
  );
  drop.write('a.hl7', messages.join(''));
  const args = ['--drop', drop.folder];

  const first = await spawnBridge({ args });
  await eventually(async () => expect(await first.search('Order?identifier=55')).toHaveLength(1));
  await first.stop('SIGKILL');
  expect([drop.list('replies'), drop.list('failed')]).toEqual([[], []]);

  const second = await spawnBridge({ args, data: first.data });
  await eventually(() => expect(drop.list('failed')).toContain('a.hl7'));
  await second.stop();

  expect(answersIn(drop.read('replies/a.hl7.ack'))).toEqual(
    ids.map((id) => `MSA|${isBad(id) ? 'AR' : 'AA'}|${id}`),
  );
  const numberOf = ({ entry }) =>
    entry.find(({ resource }) => resource.resourceType === 'Order').resource.identifier[0].value;
  expect(drop.bundles('a.hl7').map(numberOf)).toEqual(ids.filter((id) => !isBad(id)));

  const store = await openStore({ data: first.data });
  const logged = [];
  for (let record; (record = await store.message(logged.length + 1));)
    logged.push(record.controlId);
  await store.close();
  expect(logged.sort((a, b) => a - b)).toEqual(ids);
});

test('a file that was being read at two crashes goes to failed, and the next one is read', async () => {
  const drop = lookInto(temporaryFolder());
  const data = temporaryFolder();
  drop.write(
    'a.hl7',
    numbers(20_000)
      .map((id) => order({ id, placer: id }))
      .join(''),
  );
  const config = configFile(`drop: { folder: ${drop.folder}, settleSeconds: 0.05 }`);
  const marks = () =>
    readdirSync(drop.folder, { recursive: true })
      .join()
      .match(/\.reading/g);
  for (const crashes of [1, 2]) {
    const bridge = await spawnBridge({ args: ['--config', config], data });
    await eventually(() => expect(marks()).toHaveLength(crashes));
    await bridge.stop('SIGKILL');
  }
  drop.write('b.hl7', order({ placer: 'next' }));
  await testBridge({ config, data });
  await eventually(() => expect(drop.list('done')).toEqual(['b.hl7']));
  expect(drop.list('failed')).toEqual(['a.hl7', 'a.hl7.txt']);
  expect(drop.read('failed/a.hl7.txt')).toContain('crashed twice');
});
