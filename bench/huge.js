import { atMost, milliseconds, report } from './support/figures.js';
import { longAttachment, manyResults } from './support/messages.js';
import { inScratchFolder, peakMegabytes, withBridge } from './support/processes.js';
import { openSender, Senders } from './support/senders.js';

export const title = 'the memory that serve needs for one huge message';

const MEGABYTE = 1024 * 1024;
/** "A few times". */
const TARGET = atMost(10);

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
  const messages = {
    '90,000 OBX': manyResults(1e6, 90_000),
    'an attachment': longAttachment(1e6, 15 * MEGABYTE),
  };
  for (const [name, message] of Object.entries(messages)) {
    await inScratchFolder((data) =>
      withBridge({ data, fhir }, (bridge) => measure(name, message, bridge)),
    );
  }
}
