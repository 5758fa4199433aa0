/** From the body of a create, an update or a transaction to its entries, each of them valid. */
import type { IncomingHttpHeaders } from 'node:http';
import { refusal, WriteRefusal, type WriteEntry } from '../../inbound/fhir/write.js';
import type { Limits } from '../../common/limits.js';
import { BridgeError, quote } from '../../common/problem.js';
import { entriesOf, type BundleEntry } from '../../fhir/bundle.js';
import { deserialize } from '../../fhir/format.js';
import { modelOf } from '../../fhir/model.js';
import { TooManyElements } from '../../fhir/parse-limits.js';
import { traitsOf } from '../../fhir/releases.js';
import type { Release, Resource } from '../../fhir/resource.js';
import { validate } from '../../fhir/validate.js';
import { splitResourceUrl } from '../../fhir/values.js';
import { toHttpError } from '../error.js';
import { charsetIn, versionsIn } from '../headers.js';

/** The body of a write, and what is needed to read it. */
export interface WriteBody {
  readonly bytes: Uint8Array;
  readonly headers: IncomingHttpHeaders;
  readonly release: Release;
  readonly limits: Limits;
  /** The resource types that may be written. */
  readonly types: readonly string[];
}

const ID = /^[A-Za-z0-9.-]{1,64}$/;
const DSTU1_ID = /^[a-z0-9.-]{1,36}$/;

/**
 * The entry of an update, or with no `id`, of a create.
 * @throws WriteRefusal
 */
export function singleEntry(body: WriteBody, type: string, id: string | undefined): WriteEntry {
  const { headers, release } = body;
  const resource = resourceIn(body, type);
  if (id === undefined) return { resource, ifNoneExist: headers['if-none-exist']?.toString() };
  const { versionHeader } = traitsOf(release);
  const located = splitResourceUrl((versionHeader && headers[versionHeader]) ?? '')?.version;
  const ifMatch = versionsIn(headers['if-match'] ?? located);
  return update(release, { resource, id, ifMatch }, type);
}

/**
 * The entries of a transaction.
 * @throws WriteRefusal
 */
export function transactionEntries(body: WriteBody): WriteEntry[] {
  const { release, limits } = body;
  const bundle = resourceIn(body, 'Bundle');
  if (traitsOf(release).bundleForm !== 'feed' && bundle.type !== 'transaction') {
    throw refusal('invalid', 'Bundle.type', 'only a transaction can be posted here', 200);
  }
  const entries = entriesOf(bundle, release);
  if (entries.length > limits.segments) {
    const reason = `it has over ${limits.segments} entries (limits.segments)`;
    throw refusal('invalid', 'Bundle', reason, 104);
  }
  return entries.map((entry, index) => entryOf(body, entry, `Bundle.entry[${index}]`));
}

function resourceIn({ bytes, headers, release, limits }: WriteBody, type: string): Resource {
  const charset = charsetIn(headers['content-type']);
  let resource: Resource;
  try {
    resource = deserialize(bytes, release, { ...limits, charset });
  } catch (error) {
    if (error instanceof TooManyElements) throw toHttpError(error);
    throw error instanceof BridgeError ? new WriteRefusal('invalid', [error]) : error;
  }
  if (resource.resourceType !== type) {
    throw refusal(
      'invalid',
      'resourceType',
      `expected ${type}, but found ${quote(resource.resourceType)}`,
    );
  }
  const problems = validate(resource, modelOf(release));
  if (problems.length > 0) throw new WriteRefusal('invalid', problems);
  return resource;
}

function entryOf({ release, types }: WriteBody, entry: BundleEntry, path: string): WriteEntry {
  const { resource, fullUrl, request } = entry;
  if (request === undefined) throw refusal('invalid', path, 'it needs a request', 101);
  const { method, url, ifMatch, ifNoneExist } = request;
  if (method !== 'POST' && method !== 'PUT') {
    throw refusal('invalid', path, `a transaction takes POST and PUT, not ${quote(method)}`, 200);
  }
  if (resource === undefined) throw refusal('invalid', path, 'it needs a resource', 101);
  const type = resource.resourceType;
  if (!types.includes(type)) {
    throw refusal('unprocessable', path, `this ${release} bridge has no type ${type}`, 200);
  }
  const named = splitResourceUrl(url);
  if (method === 'POST' && url.split('/').at(-1) === type) {
    return { resource, fullUrl, ifNoneExist };
  }
  if (method === 'PUT' && named?.type === type) {
    return update(release, { resource, fullUrl, id: named.id, ifMatch: versionsIn(ifMatch) }, path);
  }
  const expected = method === 'POST' ? type : `${type}/ID`;
  throw refusal('invalid', path, `expected ${method} ${expected}, but found ${quote(url)}`);
}

function update(release: Release, entry: WriteEntry & { id: string }, path: string): WriteEntry {
  const { id, resource } = entry;
  if (!(traitsOf(release).hasEarlyFormats ? DSTU1_ID : ID).test(id)) {
    throw refusal('invalid', path, `${quote(id)} is no id in ${release}`);
  }
  if (resource.id === id || (!traitsOf(release).updateNeedsId && resource.id === undefined)) {
    return entry;
  }
  throw refusal('invalid', path, `its id must be ${quote(id)}, as in the URL`);
}
