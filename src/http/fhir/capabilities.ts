/** The Conformance resource, which R4 calls CapabilityStatement, from the search definitions. */
import { createRequire } from 'node:module';
import type { Element, Release, Resource } from '../../fhir/resource.js';
import { COMPARTMENTS } from '../../fhir/search/compartments.js';
import { searchParameters, storedTypes } from '../../fhir/search/definitions.js';
import { mediaType } from './negotiation.js';

const { version } = createRequire(import.meta.url)('../../../package.json') as { version: string };

const TYPE_INTERACTIONS = [
  'read',
  'vread',
  'update',
  'history-instance',
  'history-type',
  'create',
  'search-type',
];
const SYSTEM_INTERACTIONS = ['transaction', 'history-system', 'search-system'];

const HEADS: Readonly<Record<Release, Resource>> = {
  dstu1: { resourceType: 'Conformance', fhirVersion: '0.0.82', acceptUnknown: false },
  '0.4.0': { resourceType: 'Conformance', fhirVersion: '0.4.0', acceptUnknown: false },
  dstu2: {
    resourceType: 'Conformance',
    fhirVersion: '1.0.2',
    kind: 'instance',
    acceptUnknown: 'extensions',
  },
  r4: { resourceType: 'CapabilityStatement', fhirVersion: '4.0.1', kind: 'instance' },
};

export function capabilities(release: Release, base: string, date: string): Resource {
  return {
    ...HEADS[release],
    name: 'Orderbridge',
    publisher: 'orderbridge',
    status: 'active',
    date,
    software: { name: 'orderbridge', version },
    implementation: { description: 'Orders and results bridged from HL7 v2', url: base },
    format: ['json', 'xml', mediaType(release, 'json'), mediaType(release, 'xml')],
    rest: [
      {
        mode: 'server',
        resource: storedTypes(release).map((type) => resourceOf(release, type)),
        ...interactions(release, SYSTEM_INTERACTIONS),
        transactionMode: release === 'dstu2' ? 'transaction' : undefined,
        compartment: compartmentsOf(release),
      },
    ],
  };
}

function resourceOf(release: Release, type: string): Element {
  return {
    type,
    ...interactions(release, TYPE_INTERACTIONS),
    versioning: release === 'dstu1' ? undefined : 'versioned',
    readHistory: true,
    updateCreate: true,
    conditionalCreate: release === 'dstu2' || release === 'r4' ? true : undefined,
    searchParam: searchParameters(release, type).map(({ name, type, targets }) => ({
      name,
      type,
      target: release === 'r4' ? undefined : targets && [...targets],
    })),
  };
}

function interactions(release: Release, codes: readonly string[]): Element {
  return { [release === 'dstu1' ? 'operation' : 'interaction']: codes.map((code) => ({ code })) };
}

/** Before DSTU2 a statement has no place for them. */
function compartmentsOf(release: Release): string[] | undefined {
  if (release === 'dstu2')
    return COMPARTMENTS.map((type) => `http://hl7.org/fhir/compartment/${type}`);
  if (release !== 'r4') return undefined;
  return COMPARTMENTS.map(
    (type) => `http://hl7.org/fhir/CompartmentDefinition/${type.toLowerCase()}`,
  );
}
