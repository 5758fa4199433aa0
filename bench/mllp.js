import { setTimeout as sleep } from 'node:timers/promises';
import { atLeast, byTurns, median, percentile, report, under } from './support/figures.js';
import { order, tenResults } from './support/messages.js';
import {
  bytesIn,
  inScratchFolder,
  peakMegabytes,
  withBridge,
  withMedplum,
} from './support/processes.js';
import { find, get, queriesFor } from './support/queries.js';
import { Senders } from './support/senders.js';

export const title = '16 senders, orders and ten-result reports, converted and on disk';

/** In messages. The optimising compiler is still at work on the bridge after 9,000. */
const WARM_UP = 12_000;

async function compare(bridge, medplum, { seconds, fhir }) {
  const { entry = [] } = await get(bridge.fhir, 'Patient?_count=1');
  if (entry.length > 0) throw new Error('the store is not empty: give a new database');
  const [ours, theirs] = [new Senders(bridge.port), new Senders(medplum.port)];
  const rounds = [ours, theirs].map((senders) => () => senders.flatOutFor(seconds));
  for (const senders of [ours, theirs]) await senders.fillTo(WARM_UP);
  await byTurns(1, ...rounds);
  const [rate, yardstick] = await byTurns(3, ...rounds);
  report('orderbridge', rate, 'msg/s');
  report('@medplum/hl7, acknowledging with nothing stored', yardstick, 'msg/s');
  report('ratio', rate / yardstick, '', atLeast(0.11));

  const waits = await ours.paced(rate / 2, sleep(seconds * 3000));
  report('wait for a reply at half that load, median', median(waits), 'ms');
  report('wait for a reply at half that load, p99', percentile(waits, 0.99), 'ms', under(50));
  await find(bridge.fhir, queriesFor(fhir).results(ours.orders - 1));
  report('most resident', peakMegabytes(bridge.pid), 'MB');
  return ours.orders * 2;
}

export function run(options) {
  const { database, fhir } = options;
  return inScratchFolder(async (data) => {
    const messages = await withBridge(database ? { database, fhir } : { data, fhir }, (bridge) =>
      withMedplum((medplum) => compare(bridge, medplum, options)),
    );
    report('a message as it is sent', (order(0).length + tenResults(0).length) / 2, 'bytes');
    if (!database) report('a message in the store', bytesIn(data) / messages, 'bytes');
  });
}
