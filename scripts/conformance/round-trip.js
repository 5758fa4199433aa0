// v2 → FHIR → v2 → FHIR for every message: what identifies an order and its results comes back,
// another parser reads what we wrote, and the segments follow the grammar of their version.
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Hl7Message } from '@medplum/core';
import { toJson } from '../../dist/fhir/json.js';
import { RELEASES } from '../../dist/fhir/resource.js';
import { BridgeError, convert, readMessages, toV2 } from '../../dist/index.js';
import { grammarFault } from '../../test/support/grammar.js';

/** The first version whose ORU has a place for an OBX that belongs to no order. */
const VERSION = '2.6';
const OTHER_VERSIONS = ['2.3', '2.3.1', '2.4', '2.5', '2.5.1', '2.7', '2.7.1'];

const TEST_TYPES = ['DiagnosticOrder', 'DiagnosticReport', 'ServiceRequest'];
const OBSERVED = /^(value|component$|effective|applies)/;
const UNITS = 'urn:orderbridge:extension:units';

const codesOf = (concept) => (concept?.coding ?? []).map(({ code }) => code);

/** Before 2.8, ORC-4 has no place for the filler's group number. `toV2` warns that it is left out. */
const hasField = (identifier) => !JSON.stringify(identifier).includes('"FGN"');

/** An attachment has its bytes, or their size and hash if the report holds them. Gives the second form. */
function withHash(value) {
  if (value.contentType === undefined || (value.data ?? value.hash) === undefined) return value;
  const { data, size, hash, ...rest } = value;
  if (data === undefined) return { ...rest, size, hash };
  const bytes = Buffer.from(data, 'base64');
  return { ...rest, size: bytes.length, hash: createHash('sha1').update(bytes).digest('base64') };
}

/** What must survive, as lines of text. */
function essentialsOf(resources) {
  return resources.flatMap((resource) => {
    const { resourceType: type, identifier = [] } = resource;
    const numbers = [identifier]
      .flat()
      .filter(hasField)
      .map(({ value }) => `${type} identifier ${value}`);
    if (type === 'Patient')
      return [...numbers, `Patient born ${resource.birthDate ?? 'at no stated time'}`];
    if (type === 'Order') return numbers;
    if (type === 'Task') return [...numbers, `Task is ${codesOf(resource.businessStatus)}`];
    if (type === 'OrderResponse') return [`Order is ${resource.orderStatus ?? resource.code}`];
    if (type.startsWith('Medication')) {
      const concept = resource.medicationCodeableConcept ?? resource.code;
      return codesOf(concept).map((code) => `${type} of ${code}`);
    }
    if (TEST_TYPES.includes(type)) {
      const concepts = [resource.code, resource.name, resource.item?.[0].code];
      return concepts.flatMap(codesOf).map((code) => `${type} test ${code}`);
    }
    if (type !== 'Observation') return [];
    const code = codesOf(resource.code ?? resource.name).join();
    const units = (resource.extension ?? []).filter(({ url }) => url === UNITS);
    return Object.entries(resource)
      .filter(([name]) => OBSERVED.test(name))
      .concat(units.map((each) => ['units', codesOf(each.valueCodeableConcept)]))
      .map(([name, value]) => `Observation ${code} ${name} ${toJson(withHash(value))}`);
  });
}

function faultsOf(message, fhir) {
  const { bundle, resources } = convert(message, { fhir });
  if (resources.length === 0) return [];
  const { messages } = toV2(bundle, { fhir, v2: VERSION });
  const kept = new Set(messages.flatMap((text) => essentialsOf(convert(text, { fhir }).resources)));
  const lost = essentialsOf(resources).filter((line) => !kept.has(line));
  const others = fhir === 'dstu2' ? OTHER_VERSIONS.flatMap((v2) => writtenIn(bundle, v2)) : [];
  return [
    ...lost.map((line) => `lost ${line.slice(0, 120)}`),
    ...[...messages, ...others].flatMap((text) => grammarFault(text) ?? misread(text) ?? []),
  ];
}

/** Blood products have no message before 2.5. */
function writtenIn(bundle, v2) {
  try {
    return toV2(bundle, { v2 }).messages;
  } catch (error) {
    if (error.code === 203 && /blood/.test(error.reason) && v2 < '2.5') return [];
    throw error;
  }
}

function misread(text) {
  const theirs = Hl7Message.parse(text.trimEnd());
  return theirs.toString() === text.trimEnd() && theirs.getSegment('ORC') !== undefined
    ? undefined
    : 'another parser reads it differently';
}

function isAboutOrders(message) {
  try {
    return convert(message).resources.length > 0;
  } catch (error) {
    if (error instanceof BridgeError) return false;
    throw error;
  }
}

export async function checkRoundTrips(folder) {
  const failures = [];
  let checked = 0;
  for (const name of readdirSync(folder, { recursive: true }).sort()) {
    if (!statSync(join(folder, name)).isFile()) continue;
    for await (const message of readMessages([readFileSync(join(folder, name))])) {
      if (message instanceof BridgeError || !isAboutOrders(message)) continue;
      for (const fhir of RELEASES) {
        checked++;
        failures.push(...faultsOf(message, fhir).map((fault) => `${name}, ${fhir}: ${fault}`));
      }
    }
  }
  return { checked, failures };
}
