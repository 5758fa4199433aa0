// How each release lays out a bundle. bundle.ts says what goes in one.
import { modelOf } from './model.js';
import { traitsOf } from './releases.js';
import type { Element, Release, Resource } from './resource.js';

/** A bundle's content, in a form that depends on no release. */
export interface BundleDraft {
  readonly type: 'transaction' | 'transaction-response' | 'searchset' | 'history';
  readonly id: string;
  /** An instant. */
  readonly time?: string;
  readonly base: string;
  readonly total?: number;
  readonly links?: Readonly<Record<string, string | undefined>>;
  readonly entries: readonly EntryDraft[];
}

/** One entry of a `BundleDraft`. */
export interface EntryDraft {
  /** `Type/id` */
  readonly reference: string;
  readonly resource?: Resource;
  readonly version?: number;
  /** An instant. */
  readonly updated?: string;
  readonly mode?: 'match' | 'include' | 'outcome';
  readonly method?: 'PUT' | 'DELETE';
  /** `201 Created` */
  readonly status?: string;
}

/** The bundle in the form that the release gives it. */
export function layOut(release: Release, draft: BundleDraft): Resource {
  const { bundleForm } = traitsOf(release);
  if (bundleForm === 'feed') return feed(draft);
  const entryOf = bundleForm === 'transaction' ? earlyEntry : entry;
  const bundle: Resource = { resourceType: 'Bundle', id: draft.id, type: draft.type };
  if (modelOf(release).type('Bundle')?.elements.has('timestamp') && draft.time !== undefined)
    bundle.timestamp = draft.time;
  if (bundleForm === 'transaction') bundle.base = draft.base;
  if (draft.total !== undefined) bundle.total = draft.total;
  setList(
    bundle,
    'link',
    linksOf(draft).map(([relation, url]) => ({ relation, url })),
  );
  setList(
    bundle,
    'entry',
    draft.entries.map((each) => entryOf(each, draft, release)),
  );
  return bundle;
}

function entry(draft: EntryDraft, bundle: BundleDraft, release: Release): Element {
  const { reference, resource, mode, method, status, updated } = draft;
  // DSTU2 has a fullUrl only beside a resource (bdl-6), and no response in a history (bdl-4).
  const result: Element = resource ? { fullUrl: `${bundle.base}/${reference}`, resource } : {};
  if (mode) result.search = { mode };
  if (method) result.request = { method, url: reference };
  if (status && (traitsOf(release).historyHasResponses || bundle.type !== 'history')) {
    const etag = `W/"${draft.version}"`;
    result.response = { status, location: versionUrl(draft), etag, lastModified: updated };
  }
  return result;
}

/** In 0.4.0 the bundle's `base` does the work of `fullUrl`. */
function earlyEntry(draft: EntryDraft, bundle: BundleDraft): Element {
  const { reference, resource, mode, method, status } = draft;
  const result: Element = resource ? { resource } : {};
  if (mode) result.search = { mode };
  if (method) result.transaction = { method, url: reference };
  if (status && bundle.type !== 'history') {
    const etag = [`W/"${draft.version}"`];
    result.transactionResponse = { status, location: versionUrl(draft), etag };
  }
  return result;
}

const FEED_TITLES = {
  transaction: 'Transaction',
  'transaction-response': 'Transaction results',
  searchset: 'Search results',
  history: 'History',
};

/** Atom demands a time, even where there is none to give. */
const UNKNOWN_TIME = '1970-01-01T00:00:00Z';

function feed(draft: BundleDraft): Resource {
  const { base, time = UNKNOWN_TIME } = draft;
  const links = linksOf(draft).map(([rel, href]) => ({ rel, href }));
  const bundle: Resource = {
    resourceType: 'Bundle',
    title: FEED_TITLES[draft.type],
    id: `${base}/Bundle/${draft.id}`,
    link: [...links, { rel: 'fhir-base', href: base }],
    updated: time,
    author: [{ name: 'orderbridge' }],
  };
  if (draft.total !== undefined) bundle.totalResults = String(draft.total);
  setList(
    bundle,
    'entry',
    draft.entries.map((each) => feedEntry(each, base, time)),
  );
  return bundle;
}

function feedEntry(draft: EntryDraft, base: string, time: string): Element {
  const { reference, resource, updated = time } = draft;
  const id = `${base}/${reference}`;
  const self = draft.version !== undefined && {
    link: [{ rel: 'self', href: `${base}/${versionUrl(draft)}` }],
  };
  if (draft.method === 'DELETE') return { deleted: updated, id, ...self };
  return { title: reference, id, ...self, updated, ...(resource && { content: resource }) };
}

function versionUrl({ reference, version }: EntryDraft): string {
  return `${reference}/_history/${version}`;
}

function linksOf({ links = {} }: BundleDraft): [string, string][] {
  return Object.entries(links).filter((link): link is [string, string] => link[1] !== undefined);
}

/** FHIR has no empty arrays. */
function setList(element: Element, name: string, list: Element[]): void {
  if (list.length > 0) element[name] = list;
}
