/** Gives each entry of a write its id, and makes each reference a `Type/id`. */
import { randomUUID } from 'node:crypto';
import { digest } from '../../common/digest.js';
import { BridgeError, quote } from '../../common/problem.js';
import { fromJson, toJson } from '../../fhir/json.js';
import { withoutVersion } from '../../fhir/meta.js';
import type { IdentifiedResource } from '../../fhir/resource.js';
import { parseSearch } from '../../fhir/search/parse.js';
import type { Query } from '../../fhir/search/query.js';
import { splitResourceUrl } from '../../fhir/values.js';
import type { Entry, Store } from '../../store/store.js';
import { referenceTo, type Named } from '../../pipeline/workspace.js';
import { linksIn, type Link } from './references.js';
import { refusal, type WriteEntry } from './write.js';

/** The entries of a write, once they have their ids and local references. */
export interface Resolved {
  /** What each entry is about. */
  readonly names: readonly Named[];
  /** All but the conditional creates that found their resource. */
  readonly resources: readonly IdentifiedResource[];
  /** The `Type/id` of the resources whose ids were made up here. */
  readonly created: ReadonlySet<string>;
  /**
   * Entries that two conditional creates with the same search would both write, so that only one
   * can commit.
   */
  readonly guards: readonly Entry[];
}

const CONDITIONAL_REFERENCE = /^([A-Z][A-Za-z]+)\?(.*)$/s;

/** Gives the entries their ids, and resolves their references. @throws WriteRefusal */
export async function resolveEntries(
  store: Store,
  entries: readonly WriteEntry[],
  base: string,
): Promise<Resolved> {
  const resolver = new Resolver(store, base);
  const names: Named[] = [];
  for (const entry of entries) names.push(await resolver.name(entry));
  const resources = [...resolver.resources.values()];
  for (const resource of resources) {
    for (const link of linksIn(resource, resource.resourceType)) {
      link.holder.reference = await resolver.localUrl(link);
    }
  }
  return { names, resources, created: resolver.created, guards: resolver.guards };
}

class Resolver {
  readonly resources = new Map<string, IdentifiedResource>();
  readonly created = new Set<string>();
  readonly guards: Entry[] = [];
  /** By full URL, and by the URL of a conditional create's search. */
  private readonly byUrl = new Map<string, Named>();

  constructor(
    private readonly store: Store,
    private readonly base: string,
  ) {}

  async name(entry: WriteEntry): Promise<Named> {
    const { fullUrl, ifNoneExist } = entry;
    const name =
      ifNoneExist === undefined ? this.add(entry) : await this.addUnlessFound(entry, ifNoneExist);
    if (fullUrl === undefined) return name;
    if (this.byUrl.has(fullUrl)) {
      throw refusal('invalid', 'Bundle.entry', `two entries have the URL ${quote(fullUrl)}`, 205);
    }
    this.byUrl.set(fullUrl, name);
    // Within a bundle, a relative reference is relative to its entries' own base.
    const parts = splitResourceUrl(fullUrl);
    if (parts) this.byUrl.set(`${parts.type}/${parts.id}`, name);
    return name;
  }

  async localUrl({ url, path }: Link): Promise<string> {
    const local = url.startsWith(`${this.base}/`) ? url.slice(this.base.length + 1) : url;
    const [, type, search = ''] = CONDITIONAL_REFERENCE.exec(local) ?? [];
    const named =
      this.byUrl.get(url) ?? (type === undefined ? undefined : await this.find(type, search));
    if (named) return referenceTo(named);
    if (local.startsWith(`${splitResourceUrl(local)?.type}/`)) return local;
    const reason = `${quote(url)} is neither on this server nor in this request`;
    throw refusal('unprocessable', path, reason, 204);
  }

  private add({ resource: given, id }: WriteEntry): Named {
    const name = { resourceType: given.resourceType, id: id ?? randomUUID() };
    const reference = referenceTo(name);
    if (this.resources.has(reference)) {
      throw refusal('invalid', reference, 'a transaction may name a resource only once', 205);
    }
    // A copy, since its references are about to change and a conflict starts all over.
    const copy = fromJson(toJson({ ...name, ...given, ...name }), { depth: Infinity });
    this.resources.set(reference, withoutVersion(copy as IdentifiedResource));
    if (id === undefined) this.created.add(reference);
    return name;
  }

  private async addUnlessFound(entry: WriteEntry, condition: string): Promise<Named> {
    const type = entry.resource.resourceType;
    const search = condition.replace(/^[^=]*\?/, '');
    const known = this.byUrl.get(`${type}?${search}`);
    if (known) return known;
    const key = `created:${digest(20, type, new URLSearchParams(search).toString())}`;
    const guard = (await this.store.entries([key])).get(key);
    const found = await this.find(type, search);
    if (!found) this.guards.push({ key, version: (guard?.version ?? 0) + 1, value: '' });
    const name = found ?? this.add(entry);
    this.byUrl.set(`${type}?${search}`, name);
    return name;
  }

  private async find(resourceType: string, search: string): Promise<Named | undefined> {
    const { items, next } = await this.store.search({
      ...this.query(resourceType, search),
      count: 2,
    });
    if (items.length < 2 && next === undefined)
      return items[0] && { resourceType, id: items[0].id };
    throw refusal('ambiguous', resourceType, `${quote(search)} finds more than one`, 205);
  }

  private query(type: string, search: string): Query {
    try {
      const { store, base } = this;
      const query = parseSearch(store.release, type, new URLSearchParams(search), {
        base,
        types: [type],
      });
      if (query.terms.length > 0) return query;
      throw new BridgeError(101, 'it needs a parameter such as identifier');
    } catch (error) {
      if (!(error instanceof BridgeError)) throw error;
      throw refusal('invalid', type, `the condition ${quote(search)}: ${error.message}`);
    }
  }
}
