// Holds the bridge to a folder of public test material: main.js FOLDER
// The folder has messages/ (v2 files) and fhir/ (HL7's schemas, examples and pages).
import { join } from 'node:path';
import { RELEASES } from '../../dist/fhir/resource.js';
import { checkClinicalValues } from './clinical-values.js';
import { checkOutcomes, convertAll, readCorpus } from './corpus.js';
import { checkExamples } from './examples.js';
import { checkModules } from './modules.js';
import { checkProfile } from './profile.js';
import { checkOwnRules, checkR4Validators, checkReferences } from './resources.js';
import { checkRoundTrips } from './round-trip.js';
import { checkLaterBuilds, checkSchema } from './schemas.js';
import { checkSequences } from './sequences.js';
import { checkValues } from './values.js';

const MOST_SHOWN = 15;

const folder = process.argv[2];
if (folder === undefined) {
  console.error('Usage: npm run conformance -- FOLDER, which holds messages/ and fhir/');
  process.exit(2);
}
const messages = join(folder, 'messages');
const fhir = join(folder, 'fhir');
let failed = 0;

/** A check that found nothing to look at has proved nothing. */
function report(title, { checked, failures }) {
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
  report('no message crashes, and no order is refused', checkOutcomes(outcomes));
  report('no reference dangles', checkReferences(converted));
  report('no OBX value goes missing', checkValues(converted));
  report('no clinical value is lost in silence', checkClinicalValues(converted, release));
  report('our own validator and ord-1 pass', checkOwnRules(converted, release));
  report("the XML is valid against HL7's schema", await checkSchema(converted, release, fhir));
  if (release === 'dstu2') {
    report('valid against 1.1.0, 1.2.0 and 1.4.0', await checkLaterBuilds(converted, fhir));
  }
  if (release === 'r4') report('@medplum/core and fhir pass', checkR4Validators(converted));
}
console.log();
report('messages survive v2 → FHIR → v2 → FHIR', await checkRoundTrips(messages));
report('sequences end in the state that they describe', await checkSequences(messages));
report("HL7's examples survive XML → JSON → XML", await checkExamples(fhir));
report('the fields of the OrderResponse profile are read', await checkProfile(fhir));
report("HL7's modules load, and ours and their answers are valid", await checkModules(folder));

console.log(failed === 0 ? '\nEvery check passed.' : `\nChecks that failed: ${failed}`);
process.exitCode = failed === 0 ? 0 : 1;
