/** What a file says of a patient: FHIR resources, or v2 messages. */
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { digest } from '../common/digest.js';
import { readInput } from '../common/inputs.js';
import { BridgeError } from '../common/problem.js';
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
import type { MappingSettings } from './options.js';

/**
 * Reads a patient's file. Of two resources with one id, the later counts.
 * @throws BridgeError that names the file.
 */
export async function readPatientFile(
  file: string,
  mapper: TableMapper,
  settings: MappingSettings,
): Promise<Resource[]> {
  const bytes = await buffer(Readable.from(file === '-' ? process.stdin : readInput(file)));
  try {
    // Past a byte-order mark, white space and the zero bytes of UTF-16.
    const isFhir = /^[\s\0\xbb-\xff]*[{[<]/.test(bytes.toString('latin1', 0, 4096));
    const converted = isFhir ? [] : await fromV2(bytes, mapper, settings);
    // If the file holds no v2 either, the FHIR reader gives the more useful error.
    return overlaid([], converted.length > 0 ? converted : fromFhir(bytes, mapper));
  } catch (error) {
    if (!(error instanceof BridgeError)) throw error;
    throw new BridgeError(error.code, error.reason, { file, ...error.location });
  }
}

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
): Promise<Resource[]> {
  const resources: Resource[] = [];
  for await (const item of splitMessages(Readable.from([bytes]), {
    charset,
    warn: () => undefined,
  })) {
    if (item.error) throw item.error;
    const message = parse(item.bytes, { charset: item.charset });
    resources.push(...convertMessage(mapper, message, { timezone }).resources);
  }
  return resources;
}
