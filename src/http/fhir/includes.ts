/** `_include` and `_revinclude` (https://hl7.org/fhir/R4/search.html#include). */
import type { FastifyRequest } from 'fastify';
import { quote } from '../../common/problem.js';
import { suggest } from '../../common/suggest.js';
import type { Version } from '../../fhir/bundle.js';
import type { Release } from '../../fhir/resource.js';
import { fieldsOf, targetsOf, type Field } from '../../fhir/search/definitions.js';
import { ANY_REFERENCE, indexResource } from '../../fhir/search/terms.js';
import { requireTypes } from '../auth/principal.js';
import type { HttpContext } from '../context.js';
import { HttpError } from '../error.js';
import type { Criteria } from './authorize.js';
import { present } from './present.js';
import { eachMatch, parseQuery, typesOf } from './stored.js';

/** One reference parameter to follow, forwards or backwards. */
export interface Include {
  readonly isReverse: boolean;
  /** It also applies to resources that were themselves included. */
  readonly iterates: boolean;
  /** The type that holds the reference. */
  readonly source: string;
  readonly parameter: string;
  readonly field: Field;
  /** The types that may be referred to; absent for any. */
  readonly targets?: readonly string[];
}

const INCLUDE_KEY = /^_(rev)?include(:iterate|:recurse)?$/;
/** What one page may include, beside its matches. */
const MAX_INCLUDED = { resources: 2000, bytes: 16 * 1024 * 1024 };
/** Each batch is one search, which compares a limited number of values. */
const BATCH = 100;

/** Whether a parameter is `_include` or `_revinclude`, with or without `:iterate`. */
export function isIncludeParameter(name: string): boolean {
  return INCLUDE_KEY.test(name);
}

/** The parameters of a type that an include can follow, and what each may refer to. */
export function includableReferences(
  release: Release,
  type: string,
): { name: string; targets?: readonly string[] }[] {
  return fieldsOf(release, type)
    .filter((field) => field.type === 'reference')
    .flatMap((field) => field.names.map((name) => ({ name, targets: targetsOf(field, name) })));
}

/**
 * Reads `Type:parameter`, `Type:parameter:Target`, `Type:*` and `*`. Before DSTU2 an include was
 * written as a path, such as `Order.subject`, and that is read in every release.
 * @param searched The types of the search.
 * @throws HttpError 400 or 403
 */
export function parseIncludes(
  context: HttpContext,
  request: FastifyRequest,
  parameters: Criteria,
  searched: readonly string[],
): Include[] {
  return parameters.flatMap(([key, value]) => {
    const [, reverse, iterate] = INCLUDE_KEY.exec(key) ?? [];
    const direction = { isReverse: reverse !== undefined, iterates: iterate !== undefined };
    const texts = value === '*' && !reverse ? searched.map((type) => `${type}:*`) : [value];
    const includes = texts.flatMap((text) => referencesNamed(context, key, text));
    return includes.map((reference) => {
      const include = { ...direction, ...reference };
      if (!include.iterates && !value.endsWith('*')) checkApplies(key, include, searched);
      authorize(request, include, value.endsWith('*'));
      return include;
    });
  });
}

function referencesNamed(
  context: HttpContext,
  key: string,
  text: string,
): Omit<Include, 'isReverse' | 'iterates'>[] {
  const { release } = context.store;
  const [source = '', name = '', target, ...rest] = text.replace(/^(\w+)\./, '$1:').split(':');
  if (!typesOf(context).includes(source) || rest.length > 0) {
    throw invalid(key, `${quote(text)} is not of the form Type:parameter`);
  }
  const found = fieldsOf(release, source).flatMap((field) => {
    const [first] = field.type === 'reference' ? field.names : [];
    if (first === undefined) return [];
    if (name !== '*' && name !== field.path && !field.names.includes(name)) return [];
    const parameter = field.names.includes(name) ? name : first;
    const targets = targetsOf(field, parameter);
    if (target !== undefined && !(targets ?? typesOf(context)).includes(target)) return [];
    return [{ source, parameter, field, targets: target === undefined ? targets : [target] }];
  });
  if (found.length > 0 || name === '*') return found;
  const known = includableReferences(release, source).map((each) => each.name);
  const hint = suggest(name.slice(0, 64), known) || `; it has ${known.join(', ') || 'none'}`;
  throw invalid(key, `${quote(text)} names no reference of ${source}${hint}`);
}

function checkApplies(key: string, include: Include, searched: readonly string[]): void {
  const from = include.isReverse ? (include.targets ?? searched) : [include.source];
  if (from.some((type) => searched.includes(type))) return;
  const reason = `${include.source}:${include.parameter} does not apply to the type searched`;
  throw invalid(key, `${reason}; to follow it from included resources, write ${key}:iterate`);
}

/**
 * Refuses an include if the token may read none of its types. A reference may have several, so
 * `addTargets` checks each type that it really finds.
 */
function authorize(request: FastifyRequest, include: Include, isWildcard: boolean): void {
  const { isReverse, source, targets } = include;
  if (isReverse) return requireTypes(request, 's', [source], `; it is included in reverse`);
  if (targets === undefined || isWildcard) return;
  if (targets.some((type) => request.principal.scopes.has(`system/${type}.r`))) return;
  requireTypes(request, 'r', targets, '; it is included');
}

function invalid(key: string, reason: string): HttpError {
  return new HttpError(400, 'invalid', `${key}: ${reason}`);
}

/** Gathers the resources that go with one page of matches, each once. */
export class IncludedResources {
  readonly items: Version[] = [];
  private readonly seen: Set<string>;
  private bytes = 0;
  private isCutShort = false;

  constructor(
    private readonly context: HttpContext,
    private readonly request: FastifyRequest,
    private readonly matches: readonly Version[],
  ) {
    this.seen = new Set(matches.map(({ type, id }) => `${type}/${id}`));
  }

  /** What to tell the client if some were left out. */
  get warnings(): string[] {
    const { resources, bytes } = MAX_INCLUDED;
    const limit = `a page includes at most ${resources} resources or ${bytes} bytes`;
    return this.isCutShort ? [`some resources were not included: ${limit}; lower _count`] : [];
  }

  /** @throws HttpError 403 if one is of a type that the token may not read. */
  async follow(includes: readonly Include[]): Promise<void> {
    let from = this.matches;
    for (let active = includes; from.length > 0 && active.length > 0;) {
      const before = this.items.length;
      for (const include of active) {
        if (include.isReverse) await this.addReferrers(include, from);
        else await this.addTargets(this.targetsIn(include, from));
      }
      from = this.items.slice(before);
      active = includes.filter(({ iterates }) => iterates);
    }
  }

  /** Adds the resources that are named, if they are stored. */
  async addTargets(targets: readonly { type: string; id: string }[]): Promise<void> {
    const wanted = targets.filter(({ type, id }) => !this.seen.has(`${type}/${id}`));
    for (const type of typesOf(this.context)) {
      const ids = new Set(wanted.filter((each) => each.type === type).map(({ id }) => id));
      if (ids.size === 0) continue;
      requireTypes(this.request, 'r', [type], '; it is included');
      await this.addFound(type, '_id', [...ids]);
    }
  }

  private targetsIn(include: Include, from: readonly Version[]): { type: string; id: string }[] {
    const { source, field, targets } = include;
    return from
      .flatMap(({ type, resource }) =>
        type === source && resource
          ? indexResource(this.context.store.release, resource).terms
          : [],
      )
      .filter((term) => term.field === field.number && (targets?.includes(term.detail) ?? true))
      .map(({ detail, value }) => ({ type: detail, id: value.slice(ANY_REFERENCE.length) }));
  }

  private addReferrers(include: Include, from: readonly Version[]): Promise<void> {
    const references = from
      .filter(({ type }) => include.targets?.includes(type) ?? true)
      .map(({ type, id }) => `${type}/${id}`);
    return this.addFound(include.source, include.parameter, references);
  }

  private async addFound(type: string, name: string, values: readonly string[]): Promise<void> {
    const { context, request } = this;
    for (let at = 0; at < values.length && !this.isCutShort; at += BATCH) {
      const criteria = [[name, values.slice(at, at + BATCH).join(',')] as const];
      const query = { ...parseQuery(context, request, type, criteria), count: 5 * BATCH };
      for await (const stored of eachMatch(context.store, query)) {
        const reference = `${stored.type}/${stored.id}`;
        if (this.seen.has(reference)) continue;
        this.isCutShort =
          this.items.length >= MAX_INCLUDED.resources || this.bytes >= MAX_INCLUDED.bytes;
        if (this.isCutShort) return;
        this.seen.add(reference);
        this.bytes += stored.json?.length ?? 0;
        this.items.push(present(context, request, stored));
      }
    }
  }
}
