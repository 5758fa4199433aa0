import { startPostgres } from '../test/support/postgres-server.js';
import { atLeast, byTurns, report } from './support/figures.js';
import { inScratchFolder, withBridge } from './support/processes.js';
import { Senders } from './support/senders.js';

export const title = 'the load of "mllp" on PostgreSQL, against the embedded store';

/** The code is compiled as it runs, which takes some thousands of messages. */
const WARM_UP = 12_000;
/** They warm up by turns. A bridge that has been idle for a minute is slow for some seconds. */
const WARM_UP_STEP = 1000;
/** The second node's orders are numbered from here, so that the two have none in common. */
const SECOND_NODE = 5_000_000;

async function compare(bridges, seconds) {
  const [embedded, one, two] = bridges.map(({ port }) => new Senders(port));
  two.orders = SECOND_NODE;
  for (let sent = 0; sent < WARM_UP; sent += WARM_UP_STEP) {
    for (const each of [one, two, embedded]) await each.fillTo(2 * each.orders + WARM_UP_STEP);
  }
  const both = async () => {
    const rates = await Promise.all([one, two].map((senders) => senders.flatOutFor(seconds)));
    return rates[0] + rates[1];
  };
  const rates = await byTurns(
    3,
    () => embedded.flatOutFor(seconds),
    () => one.flatOutFor(seconds),
    both,
  );
  report('the embedded store', rates[0], 'msg/s');
  report('one node on PostgreSQL', rates[1], 'msg/s');
  report('  ratio', rates[1] / rates[0], '', atLeast(0.6));
  report('two nodes at once, which share the cores', rates[2], 'msg/s');
}

export async function run({ seconds, fhir }) {
  const postgres = await startPostgres({ durable: true });
  try {
    const database = await postgres.createDatabase();
    await inScratchFolder((data) =>
      withBridge({ data, fhir }, (embedded) =>
        withBridge({ database, fhir }, (one) =>
          withBridge({ database, fhir }, (two) => compare([embedded, one, two], seconds)),
        ),
      ),
    );
  } finally {
    await postgres.close();
  }
}
