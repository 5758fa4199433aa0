import { type BundleDraft, type EntryDraft, layOut } from './bundle-forms.js';
import { identified } from './feed.js';
import { withVersion } from './meta.js';
import { traitsOf } from './releases.js';
import type { Element, IdentifiedResource, Release, Resource } from './resource.js';
import { isElement, isResource, listOf, splitResourceUrl, textOf } from './values.js';

/**
 * `Type/id` references resolve within a bundle only if its entries have URLs on one base. This one
 * is for bundles that belong to no server yet; RFC 2606 keeps `.invalid` from ever being a host.
 */
const NO_SERVER = 'https://orderbridge.invalid/fhir';

interface BundleOptions {
  readonly id: string;
  /** A FHIR dateTime, or milliseconds since 1970. */
  readonly time?: string | number;
  /** The server's URL. A DSTU1 server updates only entries on its own base, and creates others. */
  readonly base?: string;
}

/** What one page of a search or a history says about the whole. */
export interface PageOptions extends BundleOptions {
  /** Of all pages together. */
  readonly total?: number;
  /** URLs by relation: `self`, `next`. */
  readonly links?: Readonly<Record<string, string | undefined>>;
  /** An OperationOutcome with warnings about a search. It becomes the last entry. */
  readonly outcome?: Resource;
}

/** One version of a resource, as the store has it. */
export interface Version {
  readonly type: string;
  readonly id: string;
  readonly version: number;
  /** Milliseconds since 1970. */
  readonly updatedAt: number;
  /** Absent for a deletion, and where a transaction's response does not repeat it. */
  readonly resource?: Resource;
}

/** A transaction that puts each resource at its id, so that sending it twice does no harm. */
export function transactionBundle(
  release: Release,
  resources: readonly IdentifiedResource[],
  options: BundleOptions,
): Resource {
  const entries = resources.map((resource): EntryDraft => ({
    reference: `${resource.resourceType}/${resource.id}`,
    resource,
    method: 'PUT',
  }));
  return bundleOf(release, 'transaction', entries, options);
}

/** A page of search results. Each is a match unless its `mode` says that it was included. */
export function searchBundle(
  release: Release,
  results: readonly (Version & { readonly mode?: 'match' | 'include' })[],
  options: PageOptions,
): Resource {
  const entries = results.map((each): EntryDraft => ({
    ...draftOf(each, release),
    mode: each.mode ?? 'match',
  }));
  const { id, outcome } = options;
  if (outcome !== undefined) {
    // The mode `outcome` came with DSTU2.
    const mode = traitsOf(release).bundleForm === 'transaction' ? 'include' : 'outcome';
    entries.push({ reference: `OperationOutcome/${id}`, resource: { ...outcome, id }, mode });
  }
  return bundleOf(release, 'searchset', entries, options);
}

/** A page of versions, in the order given. */
export function historyBundle(
  release: Release,
  versions: readonly Version[],
  options: PageOptions,
): Resource {
  const entries = versions.map((each): EntryDraft => ({
    ...draftOf(each, release),
    method: each.resource ? 'PUT' : 'DELETE',
    status: each.resource ? writeStatus(each.version === 1) : '204 No Content',
  }));
  return bundleOf(release, 'history', entries, options);
}

/** The answer to a transaction: what each of its entries came to, in the same order. */
export function transactionResponse(
  release: Release,
  results: readonly (Version & { readonly created: boolean })[],
  options: BundleOptions,
): Resource {
  const entries = results.map((each) => ({
    ...draftOf(each, release),
    status: writeStatus(each.created),
  }));
  return bundleOf(release, 'transaction-response', entries, options);
}

function writeStatus(created: boolean): string {
  return created ? '201 Created' : '200 OK';
}

function draftOf(
  { type, id, version, updatedAt, resource }: Version,
  release: Release,
): EntryDraft {
  return {
    reference: `${type}/${id}`,
    resource: resource && withVersion(resource, release, version, updatedAt),
    version,
    updated: instantOf(updatedAt),
  };
}

function bundleOf(
  release: Release,
  type: BundleDraft['type'],
  entries: readonly EntryDraft[],
  { id, time, base = NO_SERVER, total, links }: PageOptions,
): Resource {
  const root = base.endsWith('/') ? base.slice(0, -1) : base;
  return layOut(release, { type, id, time: instantOf(time), base: root, total, links, entries });
}

/** A date alone is taken at midnight UTC. */
function instantOf(time: string | number | undefined): string | undefined {
  if (time === undefined || (typeof time === 'string' && time.includes('T'))) return time;
  return new Date(time).toJSON() ?? undefined;
}

/** An entry that was read from a bundle of any release. */
export interface BundleEntry {
  readonly resource?: Resource;
  /** What references elsewhere in the bundle may call it. */
  readonly fullUrl?: string;
  readonly request?: {
    readonly method: string;
    readonly url: string;
    readonly ifMatch?: string;
    readonly ifNoneExist?: string;
  };
  readonly response?: {
    readonly status: string;
    readonly location?: string;
    readonly outcome?: Resource;
  };
}

/** A bundle's entries, read alike in every release. Each keeps its position, even if empty. */
export function entriesOf(bundle: Resource, release: Release): BundleEntry[] {
  return listOf(bundle.entry).map((entry) => {
    if (!isElement(entry)) return {};
    if (traitsOf(release).bundleForm === 'feed') return readFeedEntry(entry);
    const resource = isResource(entry.resource) ? entry.resource : undefined;
    const isEarly = traitsOf(release).bundleForm === 'transaction';
    const request = isEarly ? entry.transaction : entry.request;
    const response = isEarly ? entry.transactionResponse : entry.response;
    return {
      resource,
      fullUrl: isEarly
        ? urlOnBase(textOf(entry.base ?? bundle.base), resource)
        : textOf(entry.fullUrl),
      request: isElement(request) ? readRequest(request) : undefined,
      response: isElement(response) ? readResponse(response) : undefined,
    };
  });
}

function readRequest(request: Element): BundleEntry['request'] {
  return {
    method: textOf(request.method) ?? '',
    url: textOf(request.url) ?? '',
    ifMatch: textOf(request.ifMatch),
    ifNoneExist: textOf(request.ifNoneExist),
  };
}

function readResponse(response: Element): BundleEntry['response'] {
  return {
    status: textOf(response.status) ?? '',
    location: textOf(response.location),
    outcome: isResource(response.outcome) ? response.outcome : undefined,
  };
}

function urlOnBase(base: string | undefined, resource: Resource | undefined): string | undefined {
  if (base === undefined || typeof resource?.id !== 'string') return undefined;
  if (base.startsWith('urn:')) return base + resource.id;
  return `${base.replace(/\/$/, '')}/${resource.resourceType}/${resource.id}`;
}

/** A feed states no request. An entry with a resource's URL is an update; any other is a create. */
function readFeedEntry(entry: Element): BundleEntry {
  const fullUrl = textOf(entry.id);
  const named = splitResourceUrl(fullUrl ?? '');
  const url = named && `${named.type}/${named.id}`;
  if (!isResource(entry.content)) {
    const isDeletion = entry.deleted !== undefined && url !== undefined;
    return { fullUrl, request: isDeletion ? { method: 'DELETE', url } : undefined };
  }
  const resource = identified(entry.content, entry);
  const request =
    url === undefined ? { method: 'POST', url: resource.resourceType } : { method: 'PUT', url };
  return { resource, fullUrl, request };
}
