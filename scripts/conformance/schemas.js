// Holds the XML that we write to HL7's own schemas.
import { join } from 'node:path';
import { serialize } from '../../dist/fhir/format.js';
import { schemaErrors } from './xmllint.js';

const SCHEMAS = {
  dstu1: '0.0.82/xsd/fhir-atom.xsd',
  '0.4.0': '0.4.0-ci-20150214/xsd/fhir-single.xsd',
  dstu2: '1.0.2/xsd/fhir-single.xsd',
  r4: '4.0.1/xsd/fhir-single.xsd',
};
/** The schema of 1.4.0 takes any orderStatus; that of its last build checks it. */
const LATER_BUILDS = ['1.1.0', '1.2.0', '1.4.0', '1.4.0-ci-20160606'];

function fileName(...parts) {
  return `${parts.join('-').replace(/[^\w.-]+/g, '_')}.xml`;
}

export async function checkSchema(converted, release, fhirFolder) {
  const documents = new Map(
    converted.map(({ name, bundle }, n) => [fileName(n, name), serialize(bundle, release, 'xml')]),
  );
  const failures = await schemaErrors(documents, join(fhirFolder, SCHEMAS[release]));
  return { checked: documents.size, failures };
}

export async function checkLaterBuilds(converted, fhirFolder) {
  const documents = new Map(
    converted.flatMap(({ name, resources }, n) =>
      resources
        .filter(({ resourceType }) => resourceType === 'Order' || resourceType === 'OrderResponse')
        .map((resource) => [fileName(n, name, resource.id), serialize(resource, 'dstu2', 'xml')]),
    ),
  );
  const failures = [];
  for (const build of LATER_BUILDS) {
    const errors = await schemaErrors(documents, join(fhirFolder, build, 'xsd/fhir-single.xsd'));
    failures.push(...errors.map((error) => `${build}: ${error}`));
  }
  return { checked: documents.size, failures };
}
