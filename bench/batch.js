import { spawnSync } from 'node:child_process';
import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { bloodCount } from './support/blood-count.js';
import { above, report, under } from './support/figures.js';
import { placerNumber } from './support/messages.js';
import { CLI, inScratchFolder, launch, peakMegabytes } from './support/processes.js';

export const title = 'convert on one large batch of blood counts, to R4 NDJSON';

const NEWLINE = 10;

function* batchOf(count) {
  yield 'FHS|^~\\&\rBHS|^~\\&\r';
  for (let n = 0; n < count; n++) yield bloodCount(n);
  yield `BTS|${count}\rFTS|1\r`;
}

/** Counts the lines, and throws unless line `n` is about order `n`. */
async function countInOrder(output) {
  let [lines, pieces] = [0, []];
  for await (const chunk of output) {
    let start = 0;
    for (let end; (end = chunk.indexOf(NEWLINE, start)) >= 0; start = end + 1) {
      const line = Buffer.concat([...pieces.splice(0), chunk.subarray(start, end)]);
      if (!line.includes(placerNumber(lines++))) throw new Error(`line ${lines} is out of order`);
    }
    pieces.push(chunk.subarray(start));
  }
  return lines;
}

async function convertOn(cores, file, count) {
  const convert = [process.execPath, CLI, 'convert', '--fhir', 'r4', '--format', 'ndjson', file];
  const [command, ...args] = cores === undefined ? convert : ['taskset', '-c', cores, ...convert];
  const started = performance.now();
  const { child, ended } = launch(command, args, 'ignore');
  let resident = NaN;
  const watch = setInterval(() => (resident = peakMegabytes(child.pid) || resident), 50);
  const [lines] = await Promise.all([countInOrder(child.stdout), ended]).finally(() =>
    clearInterval(watch),
  );
  if (lines !== count) throw new Error(`${count} messages gave ${lines} bundles`);
  return { rate: (count * 1000) / (performance.now() - started), resident };
}

export function run({ megabytes }) {
  const count = Math.ceil((megabytes * 1e6) / bloodCount(0).length);
  const canPin = spawnSync('taskset', ['-c', '0,1', 'true']).status === 0;
  return inScratchFolder(async (folder) => {
    const file = join(folder, 'batch.hl7');
    await pipeline(batchOf(count), createWriteStream(file));
    const two = await convertOn(canPin ? '0,1' : undefined, file, count);
    report(`${megabytes} MB, all in order, on ${canPin ? 'two' : 'all'} cores`, two.rate, 'msg/s');
    report('most resident', two.resident, 'MB', under(250));
    if (!canPin) return console.log('  One core is not measured: that needs taskset.');
    const one = await convertOn('0', file, count);
    report('on one core', one.rate, 'msg/s');
    report('two cores over one', two.rate / one.rate, '', above(1));
  });
}
