// Holds the resources that claim a US Core profile to that profile, with none of the bridge's code.
import { indexStructureDefinitionBundle, loadDataType, validateResource } from '@medplum/core';
import { readJson } from '@medplum/definitions';
import fhirpath from 'fhirpath';
import r4 from 'fhirpath/fhir-context/r4';

const BASE = 'http://hl7.org/fhir/us/core/StructureDefinition/';
const HAS_RESULTS = "status in ('partial'|'preliminary'|'final'|'amended'|'corrected'|'appended')";
const IDENTIFIED = 'identifier.all(system.exists() and value.exists())';
const category = (system, code) => `category.coding.exists(system='${system}' and code='${code}')`;

/** The mandatory elements and invariants of US Core 6.1 and 7, in FHIRPath. */
const REQUIREMENTS = {
  'us-core-patient': [
    `identifier.exists() and ${IDENTIFIED} and gender.exists()`,
    'name.exists() and name.all(family.exists() or given.exists())',
    'telecom.all(system.exists() and value.exists())',
  ],
  'us-core-practitioner': [
    `identifier.exists() and ${IDENTIFIED} and name.exists() and name.all(family.exists())`,
    "identifier.where(system='http://hl7.org/fhir/sid/us-npi').all(value.matches('^[0-9]{10}$'))",
  ],
  'us-core-encounter': [
    `class.code.exists() and type.exists() and subject.exists() and ${IDENTIFIED}`,
  ],
  'us-core-servicerequest': ['intent.exists() and code.exists() and subject.reference.exists()'],
  'us-core-medicationrequest': [
    'medication.exists() and subject.reference.exists()',
    "intent.endsWith('order') implies requester.exists()",
  ],
  'us-core-specimen': ['type.exists()'],
  'us-core-observation-lab': [
    category('http://terminology.hl7.org/CodeSystem/observation-category', 'laboratory'),
    'code.exists() and subject.reference.exists()',
    '(component.empty() and hasMember.empty()) implies (dataAbsentReason.exists() or value.exists())',
    "value.ofType(Quantity).system.all($this='http://unitsofmeasure.org')",
    'effective.ofType(dateTime).all(toString().length() >= 10)',
  ],
  'us-core-diagnosticreport-lab': [
    category('http://terminology.hl7.org/CodeSystem/v2-0074', 'LAB'),
    'code.exists() and subject.reference.exists()',
    `(${HAS_RESULTS}) implies (effective.exists() and issued.exists())`,
  ],
  'us-core-diagnosticreport-note': [
    'category.exists() and code.exists() and subject.reference.exists()',
    `(${HAS_RESULTS}) implies effective.exists()`,
  ],
};

/** These hold for every resource that is made with a canonical base and the profile. */
const ALWAYS = [
  'descendants().ofType(Identifier).where(value.exists()).all(system.exists())',
  "descendants().ofType(Extension).all(url.startsWith('urn:').not())",
  "descendants().ofType(Coding).all(system.empty() or system != 'http://hl7.org/fhir/order-status')",
];

const compiled = new Map();
let definitions;

function holds(expression, resource) {
  if (!compiled.has(expression)) compiled.set(expression, fhirpath.compile(expression, r4));
  return compiled.get(expression)(resource)[0] === true;
}

/** Medplum ships US Core's own definitions of Patient, its extensions, and MedicationRequest. */
function loadDefinitions() {
  indexStructureDefinitionBundle(readJson('fhir/r4/profiles-types.json'));
  indexStructureDefinitionBundle(readJson('fhir/r4/profiles-resources.json'));
  const all = readJson('fhir/r4/testing/uscore-v5.0.1-structuredefinitions.json');
  for (const definition of all) loadDataType(definition);
  return new Map(all.map((definition) => [definition.url, definition]));
}

function medplumFaults(resource, profile) {
  try {
    validateResource(resource, { profile });
    return [];
  } catch (error) {
    const issues = error.outcome?.issue.filter(({ severity }) => severity === 'error');
    if (issues === undefined) throw error;
    return issues.map(({ expression, details }) => `${expression}: ${details.text}`);
  }
}

/** What is wrong with a resource in plain JSON, given the profiles that it claims. */
export function usCoreFaults(resource) {
  definitions ??= loadDefinitions();
  const claims = resource.meta?.profile ?? [];
  const required = claims.flatMap((url) => REQUIREMENTS[url.replace(BASE, '')] ?? 'false');
  const profiles = claims.map((url) => definitions.get(url));
  return [
    ...[...ALWAYS, ...required].filter((expression) => !holds(expression, resource)),
    ...[...new Set([undefined, ...profiles])].flatMap((each) => medplumFaults(resource, each)),
  ].map((fault) => `${resource.resourceType}/${resource.id}: ${fault}`);
}
