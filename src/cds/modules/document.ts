/** Reads one JSON or XML file of a modules folder, and finds the build of FHIR that it is written in. */
import { BridgeError, type Problem } from '../../common/problem.js';
import { readResources } from '../../fhir/format.js';
import { modelOf, type ModelName } from '../../fhir/model.js';
import type { Release, Resource, Value } from '../../fhir/resource.js';
import { validate } from '../../fhir/validate.js';
import { isElement, isResource, textOf } from '../../fhir/values.js';
import { elementsOf, valuesIn } from '../elements.js';

/** The types of resource that are loaded as modules. */
export const MODULE_TYPES: readonly string[] = [
  'OrderSet',
  'DecisionSupportServiceModule',
  'Measure',
  'Library',
  'ModuleMetadata',
];

/** For each resource that holds clinical logic and cannot be loaded: what to write in its place. */
const REMEDIES: Readonly<Record<string, string>> = {
  PlanDefinition: 'write it as an OrderSet or a DecisionSupportServiceModule of 1.2.0 or 1.4.0',
  ActivityDefinition: 'write it as the request that an item of an OrderSet refers to',
  DecisionSupportRule: 'write it as a DecisionSupportServiceModule',
  Library: 'save its CQL as a .cql file, or write it as a Library of 1.2.0 or 1.4.0',
  Measure: 'write it as a Measure of 1.2.0 or 1.4.0',
};

const HOLDS_MODULE = new RegExp(`(<|"resourceType"\\s*:\\s*")(${MODULE_TYPES.join('|')})\\b`);
/** In 1.2.0 the metadata is a resource, which a module refers to. */
const HAS_METADATA_RESOURCE =
  /(<|"resourceType"\s*:\s*")ModuleMetadata\b|moduleMetadata\W+reference\b/;
const NAMES_UNKNOWN_ELEMENT = / has no element "/;

interface ParsedDocument {
  readonly build: ModelName;
  readonly resources: readonly Resource[];
  /** With any of these the file is not loaded. */
  readonly faults: readonly Problem[];
}

/**
 * Parses and validates a file. It does not say which build it is of, so each is tried. If none
 * fits, the faults are those of the build that knows most of its elements.
 */
export function readDocument(
  text: string,
  release: Release,
): ParsedDocument & { warnings: Problem[] } {
  const holdsModule = HOLDS_MODULE.test(text);
  const moduleBuilds: ModelName[] = HAS_METADATA_RESOURCE.test(text)
    ? ['1.2.0']
    : ['1.4.0', '1.2.0'];
  const builds: ModelName[] = holdsModule
    ? moduleBuilds
    : [release, '1.4.0', '1.2.0', 'dstu2', 'r4'];
  const failed: ParsedDocument[] = [];
  for (const build of builds) {
    const reading = readAs(text, build);
    if (reading.faults.length > 0) {
      failed.push(reading);
      continue;
    }
    const { resources } = reading;
    const faults = resources.flatMap((each) => modifiersIn(each, each.resourceType));
    const others = resources.filter(({ resourceType }) => !MODULE_TYPES.includes(resourceType));
    return { ...reading, faults, warnings: others.flatMap((each) => unloadable(each, build)) };
  }
  const nearest = failed.reduce((a, b) => (unknownElements(b) < unknownElements(a) ? b : a));
  const ofR4 = holdsModule ? faultsOfR4(text, nearest) : [];
  return { ...nearest, faults: ofR4.length > 0 ? ofR4 : nearest.faults, warnings: [] };
}

function readAs(text: string, build: ModelName): ParsedDocument {
  try {
    const read = readResources(text, build);
    const faults = read.flatMap((resource) => validate(resource, modelOf(build)));
    const resources = read.flatMap((resource) =>
      resource.resourceType === 'Bundle'
        ? valuesIn(resource, 'entry.resource').filter(isResource)
        : [resource],
    );
    return { build, resources, faults };
  } catch (error) {
    if (!(error instanceof BridgeError)) throw error;
    return { build, resources: [], faults: [error] };
  }
}

function unknownElements({ faults }: ParsedDocument): number {
  return faults.filter(({ reason }) => NAMES_UNKNOWN_ELEMENT.test(reason)).length;
}

/** One line for a file that is written for R4, in place of a line for each element that differs. */
function faultsOfR4(text: string, nearest: ParsedDocument): Problem[] {
  const asR4 = readAs(text, 'r4');
  if (unknownElements(asR4) < unknownElements(nearest) && asR4.resources.length > 0) {
    const known = asR4.resources.filter((each) => modelOf('r4').resource(each.resourceType));
    if (known.length > 0) return known.flatMap((each) => unloadable(each, 'r4')).slice(0, 1);
  }
  const isOnlyInR4 = ({ resourceType }: Resource): boolean =>
    !modelOf(nearest.build).resource(resourceType) && !!modelOf('r4').resource(resourceType);
  const request = valuesIn([...nearest.resources], 'contained')
    .filter(isResource)
    .find(isOnlyInR4);
  if (request === undefined) return [];
  const reason = `it contains a ${request.resourceType} of r4; write requests as FHIR ${nearest.build} has them, such as DiagnosticOrder or MedicationOrder, and they are converted for an r4 store`;
  return [{ code: 102, reason, location: {} }];
}

function unloadable({ resourceType }: Resource, build: ModelName): Problem[] {
  const remedy = REMEDIES[resourceType];
  if (remedy === undefined) return [];
  const reason = `it is a ${resourceType} of FHIR ${build}, which is not loaded; ${remedy}`;
  return [{ code: 102, reason, location: {} }];
}

/**
 * The bridge knows no modifier extension, and must not act on an element that has one:
 * https://hl7.org/fhir/R4/extensibility.html#modifierExtension
 */
function modifiersIn(value: Value | undefined, path: string): Problem[] {
  if (Array.isArray(value)) return value.flatMap((each, i) => modifiersIn(each, `${path}[${i}]`));
  if (!isElement(value)) return [];
  const own = elementsOf(value.modifierExtension).map(({ url }): Problem => {
    const reason = `the modifier extension ${textOf(url)} is unknown, and may change what this means`;
    return { code: 102, reason, location: { element: path } };
  });
  const inner = Object.entries(value).flatMap(([name, child]) =>
    modifiersIn(child, `${path}.${name}`),
  );
  return [...own, ...inner];
}
