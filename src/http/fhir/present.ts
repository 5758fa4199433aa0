/**
 * From a stored resource to what a client is shown: documents linked, and only the part it asked
 * for.
 */
import type { FastifyRequest } from 'fastify';
import { quote } from '../../common/problem.js';
import { suggest } from '../../common/suggest.js';
import type { Version } from '../../fhir/bundle.js';
import { modelOf } from '../../fhir/model.js';
import { hasElement, subsetOf, type Subset } from '../../fhir/subset.js';
import type { StoredResource } from '../../store/store.js';
import type { HttpContext } from '../context.js';
import { HttpError } from '../error.js';
import { choiceOf } from '../query.js';
import { linkDocuments } from './documents.js';
import { baseUrl, versionOf } from './stored.js';

/** The parameters that ask for part of each resource. */
export const SUBSET_PARAMETERS = ['_summary', '_elements'];

/** The whole resource, with a Binary's URL on each of its documents. */
export function present(
  context: HttpContext,
  request: FastifyRequest,
  stored: StoredResource,
): Version {
  const version = versionOf(stored);
  if (stored.json?.includes('"hash"')) linkDocuments(version, baseUrl(context, request));
  return version;
}

/** The part of a version that `requestedSubset` gave, or all of it. */
export function withSubset(
  { store }: HttpContext,
  version: Version,
  subset: Subset | undefined,
): Version {
  if (subset === undefined || version.resource === undefined) return version;
  return { ...version, resource: subsetOf(version.resource, modelOf(store.release), subset) };
}

/**
 * What `_summary` or `_elements` asks for, or undefined for whole resources.
 * @param types Each name in `_elements` must be an element of one of these.
 * @throws HttpError 400
 */
export function requestedSubset(
  { store }: HttpContext,
  parameters: URLSearchParams,
  types: readonly string[],
): Subset | undefined {
  const summary = choiceOf(parameters, '_summary', ['true', 'text', 'data', 'count', 'false']);
  const names = parameters.get('_elements')?.split(',');
  if (summary === 'true' || summary === 'text' || summary === 'data') {
    if (names === undefined) return summary;
    throw new HttpError(400, 'invalid', 'give _summary or _elements, not both');
  }
  const infos = types.flatMap((type) => modelOf(store.release).resource(type) ?? []);
  const unknown = names?.find((name) => !infos.some((info) => hasElement(info, name)));
  if (unknown === undefined) return names;
  const hint = suggest(unknown.slice(0, 64), infos[0]?.elements.keys() ?? []);
  throw new HttpError(400, 'invalid', `_elements: there is no element ${quote(unknown)}${hint}`);
}
