import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { spawnBridge } from '../support/bridge.js';
import { field, order } from '../support/messages.js';
import { startPostgres } from '../support/postgres-server.js';

test("the compose file's command and settings start a bridge on PostgreSQL that asks for the token", async () => {
  const { command, environment } = parse(readFileSync('deploy/compose.yaml', 'utf8')).services
    .bridge;
  const postgres = await startPostgres();
  onTestFinished(() => postgres.close());
  const env = {
    ORDERBRIDGE_TOKEN: 'a-made-up-token-0123',
    DATABASE_URL:
      (await postgres.createDatabase()) + /\?\w+=\w+$/.exec(environment.DATABASE_URL)[0],
  };
  expect(Object.keys(environment)).toEqual(Object.keys(env));

  const args = command.slice(1).map((arg) => arg.replace('/etc/orderbridge', 'deploy/config'));
  const bridge = await spawnBridge({ args: [...args, '--host', '127.0.0.1'], env, data: null });
  expect(bridge.output.stdout).toMatch(/\(r4\)\n.*\nStore +PostgreSQL/);
  expect(field(await bridge.send(order()), 'MSA-1')).toBe('AA');
  expect((await bridge.get('/health')).status).toBe(200);
  expect((await bridge.get('/fhir/Task')).status).toBe(401);
});
