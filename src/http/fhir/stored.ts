/** What the FHIR routes share: from a path to a type, and from the store to a bundle. */
import { randomUUID } from 'node:crypto';
import type { FastifyRequest } from 'fastify';
import { quote } from '../../common/problem.js';
import { suggest } from '../../common/suggest.js';
import type { PageOptions, Version } from '../../fhir/bundle.js';
import { fromJson } from '../../fhir/json.js';
import type { Resource } from '../../fhir/resource.js';
import { storedTypes } from '../../fhir/search/definitions.js';
import { parseSearch } from '../../fhir/search/parse.js';
import type { Query, SearchOptions } from '../../fhir/search/query.js';
import { eachItem } from '../../store/paging.js';
import type { Store, StoredResource } from '../../store/store.js';
import { rootUrl, type HttpContext } from '../context.js';
import { HttpError } from '../error.js';
import { pageLinks, parametersOf } from '../query.js';

/** The base URL of the FHIR API, as this client names it. */
export function baseUrl(context: HttpContext, request: FastifyRequest): string {
  return `${rootUrl(context, request)}/fhir`;
}

/** The resource types that this bridge stores, with those that overlays add. */
export function typesOf({ store, tableTypes }: HttpContext): string[] {
  return storedTypes(store.release, tableTypes);
}

/** Reads a search of one type. @throws BridgeError */
export function parseQuery(
  context: HttpContext,
  request: FastifyRequest,
  type: string,
  criteria: Iterable<readonly [string, string]>,
  compartment?: SearchOptions['compartment'],
): Query {
  const options = { compartment, base: baseUrl(context, request), types: typesOf(context) };
  return parseSearch(context.store.release, type, criteria, options);
}

/** Every result of a search, with one page in memory at a time. */
export function eachMatch(store: Store, query: Query): AsyncGenerator<StoredResource> {
  return eachItem(({ cursor }) => store.search(query, { cursor }));
}

/** @throws HttpError 404 for a type that is not stored. */
export function checkType(context: HttpContext, type: string): void {
  const types = typesOf(context);
  if (types.includes(type)) return;
  const hint = suggest(type, types) || `; it has ${types.join(', ')}`;
  throw new HttpError(
    404,
    'not-supported',
    `this ${context.store.release} bridge has no type ${quote(type)}${hint}`,
  );
}

/** Answers 404 for text that cannot be an id, without asking the store. */
export function checkId(type: string, id: string): void {
  if (!/^[A-Za-z0-9.-]{1,64}$/.test(id)) throw notFound(type, id);
}

/** The 404 for a resource that does not exist. */
export function notFound(type: string, id: string): HttpError {
  return new HttpError(404, 'not-found', `there is no ${type} with the id ${quote(id)}`);
}

/** A stored version, with its JSON parsed. */
export function versionOf({ type, id, version, updatedAt, json }: StoredResource): Version {
  const resource = json === undefined ? undefined : (fromJson(json) as Resource);
  return { type, id, version, updatedAt, resource };
}

/**
 * The id, links and total of a page's bundle.
 * @param path Where a GET gives the same list, from the base: `/Order`.
 */
export function pageOptions(
  context: HttpContext,
  request: FastifyRequest,
  path: string,
  page: { readonly next?: string; readonly total?: number },
  parameters = parametersOf(request),
): PageOptions {
  const base = baseUrl(context, request);
  const links = { ...pageLinks(base + path, parameters, page.next) };
  return { id: randomUUID(), time: Date.now(), base, total: page.total, links };
}
