import { expect, it, onTestFinished } from 'vitest';
import { testBridge } from '../support/bridge.js';
import { message, minute, order, pid } from '../support/messages.js';
import { startPostgres } from '../support/postgres-server.js';
import { ask } from './support.js';

it('on PostgreSQL, an order is found by the name of a patient who was merged away', async () => {
  const postgres = await startPostgres();
  onTestFinished(() => postgres.close());
  const bridge = await testBridge({ database: await postgres.createDatabase() });
  await bridge.send(order({ patient: pid('900', 'Trauma^Alpha') }));
  await bridge.send(order({ placer: 'P2', patient: pid('902', 'Berg^Nils') }));
  await bridge.send(message({ type: 'ADT^A40', at: minute(20) }, pid(), 'MRG|900^^^NORTH^MR'));
  expect((await ask(bridge, 'orders', { text: 'trauma' })).items).toMatchObject([
    { placerNumber: 'P1', patientName: 'Lindqvist, Maja' },
  ]);
});
