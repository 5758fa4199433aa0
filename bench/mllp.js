import { setTimeout as sleep } from 'node:timers/promises';
import { atLeast, byTurns, median, percentile, report, under } from './support/figures.js';
import { order, tenResults } from './support/messages.js';
import { bytesIn, inScratchFolder, withBridge, withMedplum } from './support/processes.js';
import { find, queriesFor } from './support/queries.js';
import { Senders } from './support/senders.js';

export const title = '16 senders, orders and ten-result reports, converted and on disk';

async function compare(bridge, medplum, { seconds, fhir }) {
  const [ours, theirs] = [new Senders(bridge.port), new Senders(medplum.port)];
  const round = async () => {
    const before = ours.orders;
    const started = performance.now();
    await ours.flatOutFor(seconds);
    // The clock runs until the last order can be found, so that no work is left out of it.
    await find(bridge.fhir, queriesFor(fhir).response(ours.orders - 1));
    return ((ours.orders - before) * 2 * 1000) / (performance.now() - started);
  };
  const rounds = [round, () => theirs.flatOutFor(seconds)];
  await byTurns(1, ...rounds);
  const [rate, yardstick] = await byTurns(3, ...rounds);
  report('orderbridge', rate, 'msg/s');
  report('@medplum/hl7, acknowledging with nothing stored', yardstick, 'msg/s');
  report('ratio', rate / yardstick, '', atLeast(0.15));

  const waits = await ours.paced(rate / 2, sleep(seconds * 3000));
  report('wait for a reply at half that load, median', median(waits), 'ms');
  report('wait for a reply at half that load, p99', percentile(waits, 0.99), 'ms', under(50));
  return ours.orders * 2;
}

export function run(options) {
  return inScratchFolder(async (data) => {
    const messages = await withBridge({ data, fhir: options.fhir }, (bridge) =>
      withMedplum((medplum) => compare(bridge, medplum, options)),
    );
    report('a message as it is sent', (order(0).length + tenResults(0).length) / 2, 'bytes');
    report('a message in the store', bytesIn(data) / messages, 'bytes');
  });
}
