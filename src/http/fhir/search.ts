/** Search of one type, of several, and within a compartment. */
import type { FastifyReply, FastifyRequest } from 'fastify';
import { quote } from '../../common/problem.js';
import { COMPARTMENTS, compartmentTypes } from '../../fhir/search/compartments.js';
import { acceptForms } from '../body-parsers.js';
import type { HttpContext, Routes } from '../context.js';
import { HttpError } from '../error.js';
import { choiceOf, parametersOf } from '../query.js';
import { authorizeSearch } from './authorize.js';
import { IncludedResources } from './includes.js';
import { present } from './present.js';
import { resultsPage } from './results.js';
import { readSearchRequest, sendSearchset } from './searchset.js';
import { checkId, checkType, parseQuery, typesOf } from './stored.js';

/** With no type, or `*`, it is a search of every type. */
type SearchPath = { Params: { compartment?: string; id?: string; type?: string } };

/** The next link repeats a form as a URL, and Node takes 16 KiB of headers. */
export const FORM_BYTES = 12 * 1024;

/** The search routes, by GET and by POST to `_search`. */
export const searchRoutes: Routes = (app, context) => {
  acceptForms(app, FORM_BYTES);

  async function search(
    request: FastifyRequest<SearchPath>,
    reply: FastifyReply,
  ): Promise<FastifyReply> {
    const compartment = compartmentOf(request.params);
    const types = typesSearched(context, request.params, parametersOf(request).get('_type'));
    const asked = readSearchRequest(context, request, types, ['_cursor', '_total', '_type']);
    const { parameters } = asked;
    const criteria = [...asked.criteria];
    if (parameters.get('_summary') === 'count') criteria.push(['_count', '0']);
    if (types.length > 1 && criteria.some(([name]) => name.startsWith('_sort'))) {
      throw new HttpError(400, 'not-supported', '_sort needs a search of one type');
    }
    const queries = types.map((type) => parseQuery(context, request, type, criteria, compartment));
    for (const type of types) authorizeSearch(context, request, type, criteria);

    const { items, ...page } = await resultsPage(context.store, queries, {
      cursor: parameters.get('_cursor'),
      total: choiceOf(parameters, '_total', ['accurate', 'estimated', 'none']) !== 'none',
    });
    const matches = items.map((stored) => present(context, request, stored));
    const included = new IncludedResources(context, request, matches);
    await included.follow(asked.includes);
    const path = [compartment?.type, compartment?.id, request.params.type]
      .filter(Boolean)
      .join('/');
    return sendSearchset(context, reply, asked, { ...page, path, matches, included });
  }

  for (const path of ['/fhir', '/fhir/:type', '/fhir/:compartment/:id/:type']) {
    app.get(path, search);
    app.route({ method: ['GET', 'POST'], url: `${path}/_search`, handler: search });
  }
};

function compartmentOf({
  compartment,
  id,
}: SearchPath['Params']): { type: string; id: string } | undefined {
  if (compartment === undefined || id === undefined) return undefined;
  if (!COMPARTMENTS.includes(compartment)) {
    const reason = `${quote(compartment)} is no compartment; there are ${COMPARTMENTS.join(', ')}`;
    throw new HttpError(404, 'not-supported', reason);
  }
  checkId(compartment, id);
  return { type: compartment, id };
}

function typesSearched(
  context: HttpContext,
  { compartment, type }: SearchPath['Params'],
  listed: string | null,
): string[] {
  if (type === undefined || (type === '*' && compartment !== undefined)) {
    if (listed !== null) return [...new Set(listed.split(','))];
    if (compartment === undefined) return typesOf(context);
    return compartmentTypes(context.store.release, compartment, typesOf(context));
  }
  checkType(context, type);
  if (listed !== null) {
    throw new HttpError(400, 'invalid', '_type is for a search of several types');
  }
  return [type];
}
