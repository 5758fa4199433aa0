import { atMost, milliseconds, report } from './support/figures.js';
import { manyResults, reportWith } from './support/messages.js';
import { inScratchFolder, peakMegabytes, withBridge } from './support/processes.js';
import { openSender, Senders } from './support/senders.js';

export const title = 'the memory that serve needs for one huge message';

const MEGABYTE = 1024 * 1024;
/** "A few times". */
const TARGET = atMost(10);

function attachment() {
  const data = Buffer.alloc(15 * MEGABYTE, 'A page').toString('base64');
  return reportWith(1e6, [`OBX|1|ED|11502-2^Report^LN||^AP^PDF^Base64^${data}||||||F`]);
}

async function measure(name, message, { port, pid }) {
  await new Senders(port).fillTo(2000);
  const before = peakMegabytes(pid);
  const sender = await openSender(port);
  const time = await milliseconds(() => sender.send(message)).finally(sender.close);
  const [size, growth] = [message.length / MEGABYTE, peakMegabytes(pid) - before];
  report(`${name}, ${size.toFixed(1)} MB: until the reply`, time, 'ms');
  report(`  resident, above the ${Math.round(before)} MB before it`, growth, 'MB');
  report("  over the message's size", growth / size, 'times', TARGET);
}

export async function run({ fhir }) {
  const messages = { '90,000 OBX': manyResults(1e6, 90_000), 'an attachment': attachment() };
  for (const [name, message] of Object.entries(messages)) {
    await inScratchFolder((data) =>
      withBridge({ data, fhir }, (bridge) => measure(name, message, bridge)),
    );
  }
}
