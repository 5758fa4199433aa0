import { atLeast, byTurns, report } from './support/figures.js';
import { bytesIn, inScratchFolder, peakMegabytes, withBridge } from './support/processes.js';
import { find, queriesFor } from './support/queries.js';
import { Senders } from './support/senders.js';

export const title = 'a store ten times as full';

const SEARCHES = {
  order: 'an order by its number',
  response: "a response by its order's number",
  results: "a patient's results",
  newest: 'the 20 newest completed orders',
};

/** One client, asking about orders from all over the store. */
async function searchRate(base, path, orders, seconds) {
  const started = performance.now();
  let count = 0;
  for (; performance.now() - started < seconds * 1000; count++) {
    await find(base, path(Math.floor(Math.random() * orders)));
  }
  return (count * 1000) / (performance.now() - started);
}

/** Fills the store through MLLP. The last fifth of the way is timed. */
async function ratesAt(messages, bridge, senders, { seconds, fhir }) {
  const queries = queriesFor(fhir);
  const findLast = () => find(bridge.fhir, queries.order(senders.orders - 1));
  await senders.fillTo(messages * 0.8);
  await findLast();
  const started = performance.now();
  await senders.fillTo(messages);
  await findLast();
  const rates = new Map([['MLLP', (messages * 0.2 * 1000) / (performance.now() - started)]]);
  for (const [name, label] of Object.entries(SEARCHES)) {
    const round = () => searchRate(bridge.fhir, queries[name], senders.orders, seconds / 3);
    await round();
    rates.set(label, (await byTurns(3, round))[0]);
  }
  for (const [label, rate] of rates) {
    report(`at ${messages.toLocaleString('en')}: ${label}`, rate, '/s');
  }
  return rates;
}

export function run(options) {
  const { messages, fhir } = options;
  return inScratchFolder(async (data) => {
    await withBridge({ data, fhir }, async (bridge) => {
      const senders = new Senders(bridge.port);
      const small = await ratesAt(messages / 10, bridge, senders, options);
      const large = await ratesAt(messages, bridge, senders, options);
      for (const [label, rate] of large) {
        report(`ratio: ${label}`, rate / small.get(label), '', atLeast(0.7));
      }
      report('most resident', peakMegabytes(bridge.pid), 'MB');
    });
    report('a message in the store', bytesIn(data) / messages, 'bytes');
  });
}
