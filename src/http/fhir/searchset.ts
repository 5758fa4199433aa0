/**
 * What searches and the operations that search have in common: their parameters and their answer.
 */
import type { FastifyReply, FastifyRequest } from 'fastify';
import { quote } from '../../common/problem.js';
import { searchBundle, type Version } from '../../fhir/bundle.js';
import { operationOutcome } from '../../fhir/outcome.js';
import { searchParameters } from '../../fhir/search/definitions.js';
import type { Subset } from '../../fhir/subset.js';
import { subjectsOf } from '../../pipeline/audit-subjects.js';
import { audit, type HttpContext } from '../context.js';
import { allowOnly, parametersOf, preferenceOf, withQuery } from '../query.js';
import type { Criteria } from './authorize.js';
import {
  isIncludeParameter,
  parseIncludes,
  type Include,
  type IncludedResources,
} from './includes.js';
import { requestedSubset, SUBSET_PARAMETERS, withSubset } from './present.js';
import { sendResource, STYLE_PARAMETERS } from './send.js';
import { pageOptions } from './stored.js';

/** A request's parameters, sorted by what they do. */
export interface SearchRequest {
  /** All that are in use. The bundle's links repeat them. */
  readonly parameters: URLSearchParams;
  /** Those that `parseSearch` reads. */
  readonly criteria: Criteria;
  readonly includes: readonly Include[];
  readonly subset: Subset | undefined;
  /** One for each parameter that was ignored. */
  readonly warnings: readonly string[];
}

/** One page of an answer. */
export interface Searchset {
  /** Where a GET gives the same list, from the base: `Patient/1/Observation`. */
  readonly path: string;
  readonly matches: readonly Version[];
  readonly included: IncludedResources;
  readonly total?: number;
  readonly next?: string;
  readonly warnings?: readonly string[];
}

/**
 * Sorts the parameters of a search, and checks all but its criteria.
 * @param types The types that are searched.
 * @param own The route's own parameters, each of which may be given once.
 * @throws HttpError 400 or 403
 */
export function readSearchRequest(
  context: HttpContext,
  request: FastifyRequest,
  types: readonly string[],
  own: readonly string[],
): SearchRequest {
  const single = [...own, ...SUBSET_PARAMETERS, ...STYLE_PARAMETERS];
  const isKnown = (key: string): boolean => {
    const name = key.replace(/[:.].*/s, '');
    if ([...single, '_count', '_sort', '_include', '_revinclude'].includes(name)) return true;
    const { release } = context.store;
    return types.every((type) =>
      searchParameters(release, type).some((each) => each.name === name),
    );
  };
  // https://hl7.org/fhir/R4/search.html#errors. A wrong value or modifier is an error regardless.
  const isLenient = preferenceOf(request, 'handling') === 'lenient';
  const given = [...parametersOf(request)];
  const ignored = new Set(
    isLenient ? given.map(([key]) => key).filter((key) => !isKnown(key)) : [],
  );
  const used = given.filter(([key]) => !ignored.has(key));
  allowOnly(new URLSearchParams(used.filter(([key]) => single.includes(key))), single);

  const parameters = new URLSearchParams(used);
  const includes = used.filter(([key]) => isIncludeParameter(key));
  return {
    parameters,
    criteria: used.filter(([key]) => !single.includes(key) && !isIncludeParameter(key)),
    includes: parseIncludes(context, request, includes, types),
    subset: requestedSubset(context, parameters, types),
    warnings: Array.from(ignored, (key) => `the unknown parameter ${quote(key)} was ignored`),
  };
}

/** Audits a page, and sends it. Warnings go in an OperationOutcome at its end. */
export async function sendSearchset(
  context: HttpContext,
  reply: FastifyReply,
  { parameters, subset, warnings: ignored }: SearchRequest,
  { path, matches, included, warnings = [], ...page }: Searchset,
): Promise<FastifyReply> {
  const { request } = reply;
  const { release } = context.store;
  const subjects = [...matches, ...included.items].flatMap(subjectsOf);
  const target = withQuery(path, parameters);
  await audit(context, request, 'search', target, [
    ...patientsNamed(path, parameters),
    ...subjects,
  ]);

  const problems = [...ignored, ...warnings, ...included.warnings].map(
    (reason) => ({ code: 207, reason, location: {} }) as const,
  );
  const severity = { severity: 'warning', type: 'incomplete' } as const;
  // `_elements` names elements of the type searched, so only `_summary` applies to the included.
  const summary = typeof subset === 'string' ? subset : undefined;
  const entries = [
    ...matches.map((each) => withSubset(context, each, subset)),
    ...included.items.map((each) => ({
      ...withSubset(context, each, summary),
      mode: 'include' as const,
    })),
  ];
  const bundle = searchBundle(release, entries, {
    ...pageOptions(context, request, path && `/${path}`, page, parameters),
    outcome: problems.length > 0 ? operationOutcome(release, problems, severity) : undefined,
  });
  return sendResource(context, reply, bundle);
}

/**
 * The patients that a search names, for the audit log: even a count or an empty page tells of them.
 */
function patientsNamed(path: string, parameters: URLSearchParams): string[] {
  const values = [...parameters]
    .filter(([key]) => /^(?:patient|subject)(?::Patient)?$/.test(key))
    .flatMap(([, value]) => value.split(','));
  const named = [/^Patient\/([^/]+)\//.exec(path)?.[1] ?? '', ...values];
  return named.flatMap((each) => /(?:^|Patient\/)([A-Za-z0-9.-]{1,64})$/.exec(each)?.[1] ?? []);
}
