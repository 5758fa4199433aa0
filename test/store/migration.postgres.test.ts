import { expect, it } from 'vitest';
import { restoreDump } from '../../scripts/released/check.js';
import { sharedPostgres } from '../app/cluster.js';
import { open } from './shared/fixtures.js';
import { describeMigration, released } from './shared/migration.js';

const postgres = sharedPostgres();

const oldPlace = async () => restoreDump(released('sql'), await postgres().createDatabase());

describeMigration(oldPlace, async ({ database }, text) => {
  const client = await postgres().connect(database);
  await client.query(`SET search_path = orderbridge; ${text}`).finally(() => client.end());
});

it('is migrated once when nodes start together', async () => {
  const place = await oldPlace();
  const nodes = await Promise.all([1, 2, 3].map(() => open({ ...place, onMigration() {} })));
  for (const node of nodes) expect((await node.history({ limit: 100 })).items).toHaveLength(39);
});
