/** What a file says of a patient: FHIR resources, or v2 messages. */
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { digest } from '../common/digest.js';
import { readInput } from '../common/inputs.js';
import { BridgeError, type Problem, type Warn } from '../common/problem.js';
import { entriesOf } from '../fhir/bundle.js';
import { readResources } from '../fhir/format.js';
import { toJson } from '../fhir/json.js';
import { modelOf } from '../fhir/model.js';
import type { Resource } from '../fhir/resource.js';
import { validate } from '../fhir/validate.js';
import { overlaid } from '../cds/patient-record.js';
import { convertMessage } from '../mapping/convert.js';
import type { TableMapper } from '../mapping/load.js';
import { splitMessages } from '../v2/file.js';
import { parse } from '../v2/parse.js';
import { decodeTextFile } from '../v2/text-file.js';
import type { MappingSettings } from './options.js';

/** JSON, or XML that lacks the MSH element of v2.xml. */
const LOOKS_LIKE_FHIR = /^\s*(?:[{[]|<(?![^]*?<(?:[\w.-]+:)?MSH[\s>]))/;

/**
 * Reads a patient's file. Of two resources with one id, the later counts. `warn` hears of what a
 * v2 message's conversion left out, such as a date of birth.
 * @throws BridgeError that names the file.
 */
export async function readPatientFile(
  file: string,
  mapper: TableMapper,
  settings: MappingSettings,
  warn: Warn,
): Promise<Resource[]> {
  const bytes = await buffer(Readable.from(file === '-' ? process.stdin : readInput(file)));
  try {
    const warnOfFile = (problem: Problem): void =>
      warn({ ...problem, location: { file, ...problem.location } });
    const isFhir = LOOKS_LIKE_FHIR.test(decodeTextFile(bytes));
    const converted = isFhir ? [] : await fromV2(bytes, mapper, settings, warnOfFile);
    // If the file holds no v2 either, the FHIR reader gives the more useful error.
    return overlaid([], converted.length > 0 ? converted : fromFhir(bytes, mapper));
  } catch (error) {
    if (!(error instanceof BridgeError)) throw error;
    throw new BridgeError(error.code, error.reason, { file, ...error.location });
  }
}

/** The one resource of a type in a file. @throws BridgeError if it has none, or several. */
export function onlyOne(type: string, resources: readonly Resource[], file: string): Resource {
  const [resource, ...others] = resources.filter(({ resourceType }) => resourceType === type);
  if (resource !== undefined && others.length === 0) return resource;
  throw new BridgeError(
    102,
    `expected one ${type}, but found ${resource ? others.length + 1 : 'none'}`,
    { file },
  );
}

/** The visit that new orders belong to, where a file tells of just one that has not ended. */
export function currentVisit(resources: readonly Resource[]): Resource | undefined {
  const [visit, other] = resources.filter(
    ({ resourceType, status }) =>
      resourceType === 'Encounter' && status !== 'finished' && status !== 'cancelled',
  );
  return other === undefined ? visit : undefined;
}

function fromFhir(bytes: Uint8Array, { release }: TableMapper): Resource[] {
  const read = readResources(bytes, release);
  const [fault] = read.flatMap((resource) => validate(resource, modelOf(release)));
  if (fault !== undefined) throw new BridgeError(fault.code, fault.reason, fault.location);
  return read
    .flatMap((each) =>
      each.resourceType === 'Bundle'
        ? entriesOf(each, release).flatMap(({ resource }) => resource ?? [])
        : each,
    )
    .map((resource) => ({ ...resource, id: resource.id ?? digest(20, toJson(resource)) }));
}

async function fromV2(
  bytes: Uint8Array,
  mapper: TableMapper,
  { charset, timezone }: MappingSettings,
  warn: Warn,
): Promise<Resource[]> {
  const resources: Resource[] = [];
  for await (const item of splitMessages(Readable.from([bytes]), { charset, warn })) {
    if (item.error) throw item.error;
    const message = parse(item.bytes, { charset: item.charset });
    const converted = convertMessage(mapper, message, { timezone });
    converted.warnings.forEach((problem) => warn(problem));
    resources.push(...converted.resources);
  }
  return resources;
}
