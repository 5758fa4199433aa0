import { expect, it } from 'vitest';
import { configFile, spawnCommand } from '../support/bridge.js';
import { order, response } from '../support/messages.js';
import { fhirServer } from '../support/peers.js';
import { testOutbox } from '../inbound/v2/support.js';

const run = (...args: string[]) => spawnCommand(['dead-letters', ...args]).ended;

it('lists, dismisses and retries dead letters while the bridge runs', async () => {
  const server = await fhirServer();
  server.interfere = () => ({ status: 400, body: 'no such\x1b[2J ward' });
  const { receive, until, data, store } = await testOutbox({
    kind: 'fhir',
    name: 'ehr',
    url: server.url,
  });
  for (const each of [order(), order({ placer: 'P2' }), response()]) await receive(each);
  await until({ deadLetters: 2 });
  server.interfere = (_, serve) => serve();

  const { stdout } = await run('list', '--data', data);
  expect(stdout).toMatch(
    /^1 {2}\S+ {2}to ehr, message 1, order \w{20}\n {4}HTTP 400: no such \[2J ward\n2 /,
  );
  const json = await run('list', '--json', '--config', configFile(`data: ${JSON.stringify(data)}`));
  expect(
    json.stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).id),
  ).toEqual([1, 2]);
  expect((await run('list', '--data', data, '--destination', 'other')).stdout).toBe('');

  expect(await run('dismiss', '1', '99', '--data', data)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^1 dismissed\n99 is not a dead letter/),
  });
  await until({ deadLetters: 1, backlog: 0 });
  expect((await run('retry', '--all', '--data', data)).code).toBe(0);
  await until({ deadLetters: 0, backlog: 0 });
  expect(server.statuses()).toEqual(['accepted', 'pending']);
  expect((await store.audit.list()).items).toMatchObject([
    { action: 'retry', target: 'delivery/2' },
    { action: 'dismiss', target: 'delivery/1' },
  ]);
});

it('lists and dismisses a stuck delivery, which lets the next of its order go', async () => {
  const server = await fhirServer();
  server.interfere = ({ body }, serve) => (body.includes('"pending"') ? { status: 500 } : serve());
  const { receive, until, data } = await testOutbox({ kind: 'fhir', name: 'ehr', url: server.url });
  for (const each of [order(), response()]) await receive(each);
  await until({ stuck: 1, backlog: 2 });
  expect((await run('list', '--stuck', '--data', data)).stdout).toMatch(/^1 .*\n +HTTP 500\n$/);
  expect((await run('dismiss', '--all', '--stuck', '--data', data)).stderr).toBe('1 dismissed\n');
  await until({ stuck: 0, backlog: 0 });
  expect(server.statuses()).toEqual(['accepted']);
});

it.each([[[]], [['1', '--all']], [['one']]])(
  'takes dismiss with %j for wrong usage',
  async (args) => {
    expect((await run('dismiss', ...args)).code).toBe(2);
  },
);
