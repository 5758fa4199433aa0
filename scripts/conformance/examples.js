// Holds our FHIR readers, writers and validator to HL7's own examples and schemas.
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describeProblem } from '../../dist/common/problem.js';
import * as bundles from '../../dist/fhir/bundle.js';
import { Decimal } from '../../dist/fhir/decimal.js';
import { deserialize, serialize } from '../../dist/fhir/format.js';
import { modelOf } from '../../dist/fhir/model.js';
import { operationOutcome } from '../../dist/fhir/outcome.js';
import { RELEASES } from '../../dist/fhir/resource.js';
import { validate } from '../../dist/fhir/validate.js';
import { schemaErrors } from './xmllint.js';

const SETS = [
  { model: 'dstu1', examples: '0.0.82', schema: '0.0.82/xsd/fhir-atom.xsd' },
  { model: '0.4.0', examples: '0.4.0', schema: '0.4.0-ci-20150214/xsd/fhir-single.xsd' },
  { model: 'dstu2', examples: '1.0.2', schema: '1.0.2/xsd/fhir-single.xsd' },
  { model: '1.2.0', examples: '1.2.0', schema: '1.2.0/xsd/fhir-single.xsd' },
  { model: '1.4.0', examples: '1.4.0', schema: '1.4.0/xsd/fhir-single.xsd' },
  { model: 'r4', examples: '4.0.1', schema: '4.0.1/xsd/fhir-single.xsd' },
];

/** Examples with a fault of their own. That fault must be what we find, and all that we find. */
const FAULTY = {
  '0.0.82/messageheader-example.xml': /target: may refer to Device, not to Practitioner/,
  // These two are of the first 0.4.0 build, whose bundle and JSON extensions did not last.
  '0.4.0/bundle-example.xml': /Bundle.Entry has no element "status"/,
  '0.4.0/patient-example.xml': /_family\.0\.extension differs|iso21090-EN-qualifier/,
  '1.2.0/evaluate-operation-response-example.xml': /meta: is empty|"#(order|device)1" names no/,
  '1.4.0/evaluate-operation-response-example.xml': /meta: is empty|"#(order|device)1" names no/,
};

/** @returns {Promise<{checked: number, failures: string[]}>} */
export async function checkExamples(fhirFolder) {
  const failures = [];
  let checked = 0;
  for (const set of SETS) {
    const folder = join(fhirFolder, set.examples, 'examples');
    const files = await readdir(folder);
    const written = ownDocuments(set.model);
    for (const file of files.filter((name) => name.endsWith('.xml'))) {
      const twin = file.replace(/xml$/, 'json');
      const example = {
        name: `${set.examples}/${file}`,
        xml: await readFile(join(folder, file)),
        json: files.includes(twin) ? await readFile(join(folder, twin)) : undefined,
      };
      const { faults, xml } = checkExample(example, set.model);
      failures.push(...unexpected(faults, example.name));
      if (xml !== undefined) written.set(file, xml);
      checked++;
    }
    const errors = await schemaErrors(written, join(fhirFolder, set.schema));
    failures.push(...errors.map((error) => `${set.examples}/${error}`));
  }
  return { checked, failures };
}

function unexpected(faults, name) {
  const known = FAULTY[name];
  if (known !== undefined && !faults.some((fault) => known.test(fault))) {
    return [`${name}: its known fault was not found: ${known}`];
  }
  return faults.filter((fault) => !known?.test(fault)).map((fault) => `${name}: ${fault}`);
}

function checkExample(example, model) {
  try {
    const resource = deserialize(example.xml, model);
    const faults = validate(resource, modelOf(model)).map((problem) => describeProblem(problem));
    const xml = serialize(deserialize(serialize(resource, model, 'json'), model), model, 'xml');
    if (outline(xml) !== outline(example.xml.toString()))
      faults.push('XML → JSON → XML changes it');
    const twin = example.json && deserialize(example.json, model);
    if (twin) faults.push(...faultsOfJson(twin, model));
    // A few files share a name with another example, which has another id.
    if (twin && twin.id === resource.id) {
      const paths = differences(resource, twin, resource.resourceType);
      faults.push(...paths.map((path) => `${path} differs from the JSON twin`));
    }
    return { faults, xml };
  } catch (error) {
    return { faults: [error.message] };
  }
}

function faultsOfJson(resource, model) {
  const problems = validate(resource, modelOf(model));
  if (problems.length > 0) return problems.map((problem) => `JSON: ${describeProblem(problem)}`);
  const again = deserialize(serialize(resource, model, 'xml'), model);
  const paths = differences(again, resource, resource.resourceType);
  return paths.map((path) => `JSON → XML → JSON changes ${path}`);
}

const ENTITIES = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

function unescape(xml) {
  return xml.replace(/&(#?)(\w+);/g, (_, isNumber, name) =>
    isNumber ? String.fromCodePoint(Number(`0${name}`)) : ENTITIES[name],
  );
}

/** A document's tags, attributes and words in order, found without the reader that is on trial. */
function outline(xml) {
  const attributesOf = (text) =>
    [...text.matchAll(/([\w:]+)\s*=\s*(?:"([^"]*)"|'([^']*)')/g)]
      .filter(([, name]) => !/^(xmlns|xsi:)/.test(name))
      .map(([, name, double, single]) => `${name}=${double ?? single}`)
      .sort()
      .join();
  const tags = xml
    .replace(/<!--[^]*?-->|<\?[^]*?\?>/g, '')
    .replace(
      /<([\w:]+)((?:"[^"]*"|'[^']*'|[^>"'])*?)(\/?)>/g,
      (_, name, text, isEmpty) => `<${name} ${attributesOf(text)}>${isEmpty && `</${name}>`}`,
    );
  return unescape(tags).replace(/\s+/g, '');
}

/** HL7's JSON keeps the XML's comments, which are not content. */
function withoutComments(value) {
  if (typeof value !== 'object' || value === null || value instanceof Decimal) return value;
  const entries = Object.entries(value)
    .map(([key, child]) => [key, key === 'fhir_comments' ? null : withoutComments(child)])
    .filter(([, child]) => child !== null);
  return entries.length === 0 ? null : Object.fromEntries(entries);
}

function differences(ours, theirs, path) {
  return differingPaths(withoutComments(ours), withoutComments(theirs), path);
}

function differingPaths(ours, theirs, path) {
  const isParent = (value) => value?.constructor === Object;
  if (isParent(ours) && isParent(theirs)) {
    const keys = Object.keys({ ...ours, ...theirs });
    return keys.flatMap((key) => differingPaths(ours[key], theirs[key], `${path}.${key}`));
  }
  const comparable = (value) => {
    if (typeof value === 'string' && /\.(div|summary)$/.test(path)) return outline(value);
    return value instanceof Decimal || typeof value === 'number' ? `number ${value}` : value;
  };
  return comparable(ours) === comparable(theirs) ? [] : [path];
}

/** Each kind of bundle and outcome that we make, as XML by file name. */
function ownDocuments(release) {
  if (!RELEASES.includes(release)) return new Map();
  const resource = { resourceType: 'Patient', id: 'p1', active: true };
  const deletion = { type: 'Patient', id: 'p1', version: 2, updatedAt: 0 };
  const version = { ...deletion, version: 1, resource, created: true };
  const page = { id: 'b1', time: 0, total: 2, links: { self: 'https://example.org/?a=1&b=2' } };
  const problem = { code: 103, reason: 'unknown code', location: { element: 'Patient.gender' } };
  const documents = {
    transaction: bundles.transactionBundle(release, [resource], { id: 'b1' }),
    response: bundles.transactionResponse(release, [version], { id: 'b1', time: 0 }),
    search: bundles.searchBundle(release, [version], page),
    history: bundles.historyBundle(release, [deletion, version], page),
    outcome: operationOutcome(release, [problem]),
  };
  return new Map(
    Object.entries(documents).map(([name, each]) => [
      `our-${name}.xml`,
      serialize(each, release, 'xml'),
    ]),
  );
}
