// Holds the bridge to a folder of public test material: main.js FOLDER [WORD...]
// The folder has messages/ (v2 files) and fhir/ (HL7's schemas, examples and pages).
// With words, it runs only the checks whose titles have one of them.
import { join } from 'node:path';
import { RELEASES } from '../../dist/fhir/resource.js';
import { checkClinicalValues } from './clinical-values.js';
import { checkOutcomes, convertAll, readCorpus } from './corpus.js';
import { checkExamples } from './examples.js';
import { checkModules } from './modules.js';
import { checkProfile } from './profile.js';
import {
  checkInvariants,
  checkOwnRules,
  checkR4Validators,
  checkReferences,
  checkUsCore,
} from './resources.js';
import { checkRoundTrips } from './round-trip.js';
import { checkLaterBuilds, checkSchema } from './schemas.js';
import { checkSequences } from './sequences.js';
import { checkValues } from './values.js';

const MOST_SHOWN = 15;
const US_CORE = { profile: 'us-core', canonicalBase: 'https://fhir.example.org' };

const [folder, ...words] = process.argv.slice(2);
if (folder === undefined) {
  console.error('Usage: npm run conformance -- FOLDER, which holds messages/ and fhir/');
  process.exit(2);
}
const messages = join(folder, 'messages');
const fhir = join(folder, 'fhir');
let failed = 0;

/** A check that found nothing to look at has proved nothing. */
async function report(title, check) {
  if (words.length > 0 && !words.some((word) => title.includes(word))) return;
  const { checked, failures } = await check();
  const faults = checked > 0 ? failures : ['there was nothing to check', ...failures];
  console.log(`${faults.length === 0 ? 'ok  ' : 'FAIL'}  ${title} (${checked})`);
  for (const fault of faults.slice(0, MOST_SHOWN)) console.log(`        ${fault}`);
  if (faults.length > MOST_SHOWN) console.log(`        and ${faults.length - MOST_SHOWN} more`);
  if (faults.length > 0) failed++;
}

const files = await readCorpus(messages);
for (const release of RELEASES) {
  const outcomes = convertAll(files, release);
  const converted = outcomes.filter((outcome) => outcome.bundle !== undefined);
  const skipped = outcomes.filter((outcome) => outcome.error?.code === 200).length;
  const refused = outcomes.length - converted.length - skipped;
  console.log(
    `\n${release}: ${files.length} files, ${converted.length} messages converted, ` +
      `${skipped} skipped, ${refused} refused`,
  );
  await report('no message crashes, and no order is refused', () => checkOutcomes(outcomes));
  await report('no reference dangles', () => checkReferences(converted));
  await report('no OBX value goes missing', () => checkValues(converted));
  await report('no clinical value is lost in silence', () =>
    checkClinicalValues(converted, release),
  );
  await report('our own validator and ord-1 pass', () => checkOwnRules(converted, release));
  await report("the XML is valid against HL7's schema", () =>
    checkSchema(converted, release, fhir),
  );
  await report('every invariant holds', () => checkInvariants(converted, release));
  if (release === 'dstu2') {
    await report('valid against 1.1.0, 1.2.0 and 1.4.0', () => checkLaterBuilds(converted, fhir));
  }
  if (release === 'r4')
    await report('@medplum/core and fhir pass', () => checkR4Validators(converted));
}
console.log();
await report('what claims US Core meets it', () =>
  checkUsCore(convertAll(files, 'r4', US_CORE).filter(({ bundle }) => bundle)),
);
await report('messages survive v2 → FHIR → v2 → FHIR', () => checkRoundTrips(messages));
await report('sequences end in the state that they describe', () => checkSequences(messages));
await report("HL7's examples survive XML → JSON → XML", () => checkExamples(fhir));
await report('the fields of the OrderResponse profile are read', () => checkProfile(fhir));
await report("HL7's modules load, and ours and their answers are valid", () =>
  checkModules(folder),
);

console.log(failed === 0 ? '\nEvery check passed.' : `\nChecks that failed: ${failed}`);
process.exitCode = failed === 0 ? 0 : 1;
