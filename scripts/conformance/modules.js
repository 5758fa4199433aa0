// Holds modules to HL7's examples, and our samples and answers to HL7's schemas.
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describeProblem } from '../../dist/common/problem.js';
import { deserialize, serialize } from '../../dist/fhir/format.js';
import { ModuleSet } from '../../dist/cds/load.js';
import { afterSending, request } from './bridge.js';
import { schemaErrors } from './xmllint.js';

const SAMPLES = fileURLToPath(new URL('../../samples', import.meta.url));
const MODULES = join(SAMPLES, 'modules');
const EXAMPLE = /^(orderset|decisionsupportservicemodule|measure|library|modulemetadata)-/;

/** Examples with a fault of their own. It must be found, and nothing but it. */
const FAULTY = {
  // It is active, two stratifiers have one identifier, and its CQL is not among the examples.
  '1.4.0/measure-cms146-example.xml': [
    /"stratifier-ages-up-to-9" is used twice/,
    /library-cms146-example/,
  ],
};

/** @returns {Promise<{checked: number, failures: string[]}>} */
export async function checkModules(sharedFolder) {
  const fhir = join(sharedFolder, 'fhir');
  const schemaOf = (build) => join(fhir, build, 'xsd/fhir-single.xsd');
  const results = [
    await checkHl7Examples(fhir, '1.2.0'),
    await checkHl7Examples(fhir, '1.4.0'),
    await checkSchema(await samples(), schemaOf('1.4.0')),
  ];
  for (const [release, reports, orders] of [
    ['dstu2', '1.4.0', '1.0.2'],
    ['r4', '4.0.1', '4.0.1'],
  ]) {
    const answers = await answersOf(release);
    results.push(await checkSchema(answers.reports, schemaOf(reports)));
    results.push(await checkSchema(answers.orders, schemaOf(orders)));
  }
  return {
    checked: results.reduce((sum, { checked }) => sum + checked, 0),
    failures: results.flatMap(({ failures }) => failures),
  };
}

async function checkHl7Examples(fhir, build) {
  const folder = join(fhir, build, 'examples');
  const files = (await readdir(folder)).filter((name) => EXAMPLE.test(name));
  const failures = [];
  for (const file of files) {
    const name = `${build}/${file}`;
    const collection = await ModuleSet.read({ paths: [join(folder, file)], release: 'dstu2' });
    await collection.translate([
      ...collection.orderSets,
      ...collection.rules,
      ...collection.measures,
    ]);
    const faults = collection.findings.faults.map((fault) => describeProblem(fault));
    const known = FAULTY[name] ?? [];
    const missed = known.filter((pattern) => !faults.some((fault) => pattern.test(fault)));
    failures.push(
      ...faults.filter((fault) => !known.some((pattern) => pattern.test(fault))),
      ...missed.map((pattern) => `${name}: its known fault was not found: ${pattern}`),
      ...(collection.catalogue.modules.length === 1 ? [] : [`${name}: no module was read`]),
    );
  }
  return { checked: files.length, failures };
}

async function checkSchema(documents, schema) {
  return { checked: documents.size, failures: await schemaErrors(documents, schema) };
}

async function samples() {
  const documents = new Map();
  for (const file of (await readdir(MODULES)).filter((name) => name.endsWith('.json'))) {
    const resource = deserialize(await readFile(join(MODULES, file)), '1.4.0');
    documents.set(`${file}.xml`, serialize(resource, '1.4.0', 'xml'));
  }
  return documents;
}

/** What a bridge with the sample modules answers, once it has had the sample messages. */
async function answersOf(fhir) {
  const files = (await readdir(SAMPLES)).filter((name) => name.endsWith('.hl7')).sort();
  const paths = files.map((file) => join(SAMPLES, file));
  return afterSending(paths, { fhir, modules: MODULES }, (base) => ask(base, fhir));
}

async function ask(base, release) {
  const first = async (type) =>
    `${type}/${JSON.parse(await request(`${base}/${type}`)).entry[0].resource.id}`;
  const patient = `patient=${await first('Patient')}`;
  const order = `order=${await first(release === 'r4' ? 'ServiceRequest' : 'Order')}`;
  const period = 'periodStart=2000&periodEnd=2100';
  const xml = async (kind, paths) => {
    const texts = await Promise.all(paths.map((path) => request(`${base}/${path}&_format=xml`)));
    return new Map(texts.map((text, index) => [`${release}-${kind}-${index + 1}.xml`, text]));
  };
  return {
    reports: await xml('report', [
      `DecisionSupportServiceModule/duplicate-order/$evaluate?${order}&requestId=1`,
      `DecisionSupportServiceModule/duplicate-order/$evaluate?${patient}`,
      `Measure/order-rejection-rate/$evaluate-measure?${period}`,
      `Measure/order-rejection-rate/$evaluate-measure?${period}&${patient}`,
      `Measure/stat-turnaround/$evaluate-measure?${period}`,
      'Measure/stat-turnaround/$evaluate-measure?periodStart=1990&periodEnd=1990',
    ]),
    orders: await xml('orders', [`OrderSet/sepsis-workup/$apply?${patient}&select=chest-xray`]),
  };
}
