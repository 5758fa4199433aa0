import { setTimeout as sleep } from 'node:timers/promises';
import { milliseconds, percentile, report, under } from './support/figures.js';
import { longAttachment, manyResults } from './support/messages.js';
import { inProject, inScratchFolder, withBridge } from './support/processes.js';
import { get, queriesFor } from './support/queries.js';
import { openSender, Senders } from './support/senders.js';

export const title =
  "the longest wait of other senders, who send at a quarter of the bridge's top rate";

const STORED = 20_000;
const MEASURE =
  'order-rejection-rate/$evaluate-measure?periodStart=2026-01-01&periodEnd=2026-12-31';
/** No sender's timeout comes near it. */
const TARGET = under(1000);

async function sendOne(port, message) {
  const sender = await openSender(port);
  await sender.send(message).finally(sender.close);
}

async function searchFor(seconds, base, path) {
  const end = performance.now() + seconds * 1000;
  while (performance.now() < end) await get(base, path);
}

export function run({ seconds, fhir, messages }) {
  const attached = longAttachment(10 * STORED, 15 * 1024 * 1024);
  const [large, huge] = [5000, 90_000].map((count) => manyResults(10 * STORED + count, count));
  const flags = { fhir, modules: inProject('samples/modules') };
  return inScratchFolder((data) =>
    withBridge({ data, ...flags }, async (bridge) => {
      const senders = new Senders(bridge.port);
      await senders.fillTo(Math.min(STORED, messages));
      const rate = (await senders.flatOutFor(seconds)) / 4;
      report('the others send', rate, 'msg/s');
      const disturbances = {
        nothing: () => sleep(seconds * 1000),
        'searches that count every result': () =>
          searchFor(seconds, bridge.fhir, queriesFor(fhir).everyResult()),
        'a measure over every order': () => get(bridge.fhir, `Measure/${MEASURE}`),
        'a message with a 20 MB attachment': () => sendOne(bridge.port, attached),
        'a message with 5,000 OBX': () => sendOne(bridge.port, large),
        'a message with 90,000 OBX': () => sendOne(bridge.port, huge),
      };
      for (const [name, disturb] of Object.entries(disturbances)) {
        const lasted = milliseconds(disturb);
        // What it leaves to be done afterwards counts too.
        const waits = await senders.paced(
          rate,
          lasted.then(() => sleep(2000)),
        );
        const label = `beside ${name} (${((await lasted) / 1000).toFixed(1)} s)`;
        report(label, percentile(waits, 1), 'ms', TARGET);
      }
    }),
  );
}
