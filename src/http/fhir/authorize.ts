/** The scopes that searches and writes need, beyond the type in their URL. */
import type { FastifyRequest } from 'fastify';
import { BridgeError } from '../../common/problem.js';
import type { Scope } from '../../fhir/scopes.js';
import type { Match } from '../../fhir/search/query.js';
import { linksIn } from '../../inbound/fhir/references.js';
import type { WriteEntry } from '../../inbound/fhir/write.js';
import { requireScope, requireTypes } from '../auth/principal.js';
import type { HttpContext } from '../context.js';
import { parseQuery } from './stored.js';

/** A search's parameters, in order. */
export type Criteria = readonly (readonly [name: string, value: string])[];

/**
 * A search needs `s` on its type, and on each type that a chain passes through:
 * `Observation?patient.name=X` tells of Patients too.
 */
export function scopesOfSearch(
  context: HttpContext,
  request: FastifyRequest,
  type: string,
  criteria: Criteria,
): Scope[] {
  const chains = criteria.filter(([name]) => name.includes('.'));
  const matches = chains.length > 0 ? parseQuery(context, request, type, chains).terms.flat() : [];
  return [...new Set([type, ...chainedTypes(matches)])].map((each) => `system/${each}.s` as const);
}

/** @throws HttpError 403 unless the token has the scopes of the search. */
export function authorizeSearch(
  context: HttpContext,
  request: FastifyRequest,
  type: string,
  criteria: Criteria,
): void {
  for (const scope of scopesOfSearch(context, request, type, criteria)) {
    requireScope(request, scope);
  }
}

function chainedTypes(matches: readonly Match[]): string[] {
  return matches.flatMap((match) =>
    match.is === 'chain' ? [match.type, ...chainedTypes(match.anyOf)] : [],
  );
}

/**
 * Each entry needs `c` or `u` on its type. A conditional create or reference is a search.
 * @throws HttpError 403
 */
export function authorizeWrite(
  context: HttpContext,
  request: FastifyRequest,
  entries: readonly WriteEntry[],
): void {
  const canSearchAll = request.principal.scopes.has('system/*.s');
  for (const { resource, id, ifNoneExist } of entries) {
    const type = resource.resourceType;
    requireTypes(request, id === undefined ? 'c' : 'u', [type]);
    if (canSearchAll) continue;
    const conditions = Array.from(linksIn(resource, type), ({ url }) => url);
    if (ifNoneExist !== undefined) {
      conditions.push(`${type}?${ifNoneExist.replace(/^[^=]*\?/, '')}`);
    }
    for (const condition of conditions) authorizeCondition(context, request, condition);
  }
}

function authorizeCondition(context: HttpContext, request: FastifyRequest, url: string): void {
  const [, type, query] = /^(?:[^?]*\/)?([A-Z][A-Za-z]+)\?(.*)$/s.exec(url) ?? [];
  if (type === undefined) return;
  try {
    authorizeSearch(context, request, type, [...new URLSearchParams(query)]);
  } catch (error) {
    if (!(error instanceof BridgeError)) throw error;
    // What a condition would search cannot be told, so the safe answer is everything.
    requireTypes(request, 's', ['*']);
  }
}
