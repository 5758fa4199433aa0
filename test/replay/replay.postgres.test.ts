import { afterAll, beforeAll, expect, it } from 'vitest';
import { openStore } from '../../src/store/open.js';
import { order, response, result } from '../support/messages.js';
import { startPostgres } from '../support/postgres-server.js';
import { filled, NO_GENDER, runReplay, tables } from './support.js';

let server: Awaited<ReturnType<typeof startPostgres>>;
beforeAll(async () => void (server = await startPostgres()), 120_000);
afterAll(() => server.close());

it('replays a PostgreSQL store in place, and into a new database', async () => {
  const [database, into] = [await server.createDatabase(), await server.createDatabase()];
  const first = order();
  const messages = [first, response(), result(), order({ type: 'ZOR^Z01', placer: 'Z1' })];
  const old = await filled(messages, { store: await openStore({ database }) });
  const mappings = tables(
    `${NO_GENDER}\nmessages: { types: { ZOR: { kind: order, family: general } } }`,
  );

  const { actions } = await runReplay({ database, mappings }, { refused: true });
  expect(actions).toEqual([
    'create DiagnosticOrder',
    'create Order',
    'create OrderResponse',
    'update Patient',
  ]);
  expect(await old.outcomes()).toEqual(['accepted', 'accepted', 'accepted', 'accepted']);
  expect((await runReplay({ database, mappings })).findings).toEqual([]);

  await runReplay({ database, mappings, fhir: 'r4' }, { into });
  const built = await filled([], { store: await openStore({ database: into }), release: 'r4' });
  expect((await built.current('Task')).map(({ status }) => status)).toEqual([
    'completed',
    'requested',
  ]);
  expect((await built.receive(first)).outcome).toBe('duplicate');
});
