/** Runs the benchmarks that are named, or all. docs/performance.md describes each. */
import { availableParallelism, cpus } from 'node:os';
import { parseArgs } from 'node:util';

const BENCHMARKS = [
  'convert',
  'start',
  'growth',
  'mllp',
  'postgres',
  'stall',
  'huge',
  'batch',
  'scale',
  'faults',
];
const USAGE = `Usage: npm run bench -- [NAME]... [OPTION]...

  NAME            ${BENCHMARKS.join(', ')}; all by default
  --seconds N     the length of a timed round (3)
  --fhir RELEASE  the release that the bridge stores (dstu2)
  --database URL  an empty PostgreSQL database for "mllp" to fill, in place of the embedded store
  --megabytes N   the size of the file for "batch" (1000)
  --messages N    how far "scale" fills the store (1000000, which needs about 5 GB of disk);
                  below 20000, "stall" too
  --kills N       how often "faults" kills a node, on each store (200)
  --keep DIR      where "scale" keeps its stores, so that a later run need not fill them`;

function readArguments() {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      messages: { type: 'string', default: '1000000' },
      megabytes: { type: 'string', default: '1000' },
      kills: { type: 'string', default: '200' },
      seconds: { type: 'string', default: '3' },
      fhir: { type: 'string', default: 'dstu2' },
      database: { type: 'string' },
      keep: { type: 'string' },
    },
  });
  const unknown = positionals.find((name) => !BENCHMARKS.includes(name));
  if (unknown !== undefined) throw new Error(`There is no benchmark "${unknown}"`);
  const options = { ...values };
  for (const name of ['messages', 'megabytes', 'kills', 'seconds']) {
    options[name] = Number(values[name]);
    if (!(options[name] > 0 && options[name] < Infinity)) {
      throw new Error(`--${name} takes a number above 0`);
    }
  }
  return { names: positionals.length > 0 ? positionals : BENCHMARKS, options };
}

let request;
try {
  request = readArguments();
} catch (error) {
  console.error(`${error.message}\n\n${USAGE}`);
  process.exit(2);
}

// Exiting, unlike dying of the signal, stops the servers and removes the scratch folders.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

console.log(`Node ${process.versions.node}, ${availableParallelism()} cores, ${cpus()[0].model}`);
for (const name of request.names) {
  const { title, run } = await import(`./${name}.js`);
  console.log(`\n${name}: ${title}`);
  await run(request.options);
}
