import { convert, serialize } from '../dist/index.js';
import { atMost, byTurns, milliseconds, report } from './support/figures.js';
import { longAttachment, manyResults, order, reportWith } from './support/messages.js';
import { inScratchFolder, withBridge } from './support/processes.js';
import { openSender } from './support/senders.js';

export const title = 'the time for a message ten times the size, over the time for the message';

/** "About ten times": a heap ten times the size costs a little more to collect. */
const TARGET = atMost(13);

const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));

function manyRepetitions(n, count) {
  const lines = times(count, (at) => `Line ${at} of the findings`).join('~');
  return reportWith(n, [`OBX|1|TX|22634-0^Findings^LN||${lines}||||||F`]);
}

function manyOrders(n, count) {
  const group = (at) =>
    `ORC|NW|M${n}-${at}^WARDS\rOBR|${at + 1}|M${n}-${at}^WARDS||T${at}^Test^L\r`;
  return order(n) + times(count, group).join('');
}

const SHAPES = [
  ['OBX', manyResults, 1000],
  ['repetitions', manyRepetitions, 5000],
  ['orders', manyOrders, 200],
  ['bytes attached', longAttachment, 1_000_000],
];

async function measure(name, take) {
  let n = 0;
  for (const [what, make, size] of SHAPES) {
    const each = (count, messages) => async () => {
      const texts = times(messages, () => make(n++, count));
      const total = await milliseconds(async () => {
        for (const text of texts) await take(text);
      });
      return total / messages;
    };
    await each(size, 10)();
    const [small, large] = await byTurns(3, each(size, 10), each(size * 10, 1));
    const label = `${name}, ${size.toLocaleString('en')} ${what} (${small.toFixed(1)} ms)`;
    report(label, large / small, 'times', TARGET);
  }
}

export async function run({ fhir }) {
  await measure('convert', (text) =>
    Buffer.byteLength(serialize(convert(text, { fhir }).bundle, fhir, 'json')),
  );
  await inScratchFolder((data) =>
    withBridge({ data, fhir }, async ({ port }) => {
      const sender = await openSender(port);
      await measure('serve', sender.send).finally(sender.close);
    }),
  );
}
