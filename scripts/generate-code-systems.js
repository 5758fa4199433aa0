// Writes src/fhir/terminology/codes.json: the codes of HL7's v2 tables as R4 publishes them, and
// UCUM's prefixes and unit atoms. Run it after updating @medplum/definitions or @lhncbc/ucum-lhc.
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { readJson } from '@medplum/definitions';

const ucum = createRequire(import.meta.url)('@lhncbc/ucum-lhc/data/ucumDefs.min.json');

const codeSystemsIn = (file) =>
  readJson(`fhir/r4/${file}.json`)
    .entry.map(({ resource }) => resource)
    .filter(({ resourceType }) => resourceType === 'CodeSystem');

const codesOf = ({ concept = [] }) => concept.flatMap((each) => [each.code, ...codesOf(each)]);

const tables = {};
for (const system of codeSystemsIn('v2-tables')) {
  const [, number] = /\/v2-(\d{4})$/.exec(system.url) ?? [];
  const codes = codesOf(system);
  // A table with "..." among its codes lists only some of them.
  if (number && codes.length > 0 && !codes.some((code) => code.includes('...'))) {
    tables[number] = codes.join('|');
  }
}
const interpretations = codeSystemsIn('v3-codesystems').find(({ url }) =>
  url.endsWith('/v3-ObservationInterpretation'),
);

const rowsOf = ({ config, data }) =>
  data.map((row) => Object.fromEntries(config.map((name, n) => [name, row[n]])));
const atoms = rowsOf(ucum.units).filter((unit) => unit.source_ === 'UCUM');
const atomsWhere = (isMetric) =>
  atoms.filter((unit) => (unit.isMetric_ || unit.isBase_) === isMetric).map((unit) => unit.csCode_);

const codes = {
  tables,
  interpretations: codesOf(interpretations).join('|'),
  prefixes: rowsOf(ucum.prefixes)
    .map((prefix) => prefix.code_)
    .join('|'),
  metricAtoms: atomsWhere(true).join('|'),
  otherAtoms: atomsWhere(false).join('|'),
};
writeFileSync(
  new URL('../src/fhir/terminology/codes.json', import.meta.url),
  `${JSON.stringify(codes, null, 2)}\n`,
);
