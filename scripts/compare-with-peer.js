// Lists the elements that Microsoft's FHIR Converter writes for a message and our R4 does not.
// Usage: compare-with-peer.js MESSAGES EXPECTED, for folders of NAME.hl7 and NAME-expected.json.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { toJson } from '../dist/fhir/json.js';
import { convertMessage } from '../dist/mapping/convert.js';
import { loadMapper } from '../dist/mapping/load.js';
import { parse } from '../dist/v2/parse.js';

const SUFFIX = '-expected.json';
const COMPARED =
  /^(ServiceRequest|DiagnosticReport|Observation|Specimen|Patient|Medication\w*|Coverage)$/;
const OF_THE_SERVER = /^\w+\.(id|meta|resourceType)\b/;
/** Below the elements of a backbone or a data type, the two differ only in style. */
const DEPTH = 3;

/** Each path that has a value, with one such value. An extension is named by the end of its URL. */
function collect(value, path, found) {
  if (Array.isArray(value)) {
    for (const item of value) collect(item, path, found);
  } else if (typeof value !== 'object' || path.length === DEPTH) {
    found.set(path.join('.'), JSON.stringify(value));
  } else if (path.at(-1) === 'extension') {
    found.set(`${path.join('.')}(${value.url?.split(/[/:]/).at(-1)})`, JSON.stringify(value));
  } else {
    for (const [name, child] of Object.entries(value)) collect(child, [...path, name], found);
  }
  return found;
}

function pathsIn(bundle) {
  const found = new Map();
  for (const { resource } of bundle.entry) {
    if (COMPARED.test(resource.resourceType)) collect(resource, [resource.resourceType], found);
  }
  return found;
}

const [messages, expected] = process.argv.slice(2);
if (expected === undefined) {
  console.error('Usage: compare-with-peer.js MESSAGES EXPECTED');
  process.exit(2);
}

const mapper = loadMapper({ release: 'r4' });
const paths = new Map();
const files = readdirSync(expected).filter((name) => name.endsWith(SUFFIX));
for (const file of files) {
  const name = file.replace(SUFFIX, '.hl7');
  const { bundle } = convertMessage(mapper, parse(readFileSync(join(messages, name))));
  const ours = pathsIn(JSON.parse(toJson(bundle)));
  const theirs = JSON.parse(readFileSync(join(expected, file), 'utf8').trim());
  for (const [path, value] of pathsIn(theirs.fhirResource ?? theirs)) {
    if (OF_THE_SERVER.test(path)) continue;
    const tally = paths.get(path) ?? { theirs: 0, missed: 0 };
    paths.set(path, tally);
    tally.theirs++;
    if (ours.has(path)) continue;
    tally.missed++;
    tally.example = `${name} ${value.slice(0, 90)}`;
  }
}

const gaps = [...paths].filter(([, { missed }]) => missed > 0).sort();
for (const [path, { theirs, missed, example }] of gaps) {
  console.log(`${path.padEnd(52)} ${`${missed}/${theirs}`.padStart(5)}  ${example}`);
}
const never = gaps.filter(([, { theirs, missed }]) => missed === theirs).length;
console.log(
  `${files.length} messages, ${paths.size} elements: ${paths.size - gaps.length} written ` +
    `wherever the peer writes them, ${gaps.length - never} in some of those messages, ${never} in none`,
);
