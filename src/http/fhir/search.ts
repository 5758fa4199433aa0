import type { FastifyReply, FastifyRequest } from 'fastify';
import { quote } from '../../common/problem.js';
import { searchBundle } from '../../fhir/bundle.js';
import { COMPARTMENTS, compartmentTypes } from '../../fhir/search/compartments.js';
import { storedTypes } from '../../fhir/search/definitions.js';
import { parseSearch } from '../../fhir/search/parse.js';
import type { Query } from '../../fhir/search/query.js';
import { audit, type HttpContext, type Routes } from '../context.js';
import { HttpError } from '../error.js';
import { allowOnly, parametersOf, withQuery } from '../query.js';
import { authorizeSearch } from './authorize.js';
import { resultsPage } from './results.js';
import { sendResource, STYLE_PARAMETERS } from './send.js';
import { baseUrl, checkId, checkType, pageOptions, versionOf } from './stored.js';

/** With no type, or `*`, it is a search of every type. */
type Scope = { Params: { compartment?: string; id?: string; type?: string } };

const FORM = 'application/x-www-form-urlencoded';
/** The next link repeats a form as a URL, and Node takes 16 KiB of headers. */
const FORM_BYTES = 12 * 1024;
/** These shape the answer. All others select resources. */
const RESULT_PARAMETERS = ['_cursor', '_total', '_summary', '_type', ...STYLE_PARAMETERS];

export const searchRoutes: Routes = (app, context) => {
  app.addContentTypeParser(
    FORM,
    { parseAs: 'string', bodyLimit: FORM_BYTES },
    (_request, body, done) => done(null, new URLSearchParams(body.toString())),
  );

  async function search(
    request: FastifyRequest<Scope>,
    reply: FastifyReply,
  ): Promise<FastifyReply> {
    const { store } = context;
    const parameters = parametersOf(request);
    const page = await resultsPage(store, queriesOf(context, request, parameters), {
      cursor: parameters.get('_cursor'),
      total: choice(parameters, '_total', ['accurate', 'estimated', 'none']) !== 'none',
    });
    const { compartment, id, type } = request.params;
    const path = [compartment, id, type].filter((step) => step !== undefined).join('/');
    await audit(context, request, 'search', withQuery(path, parameters));
    const options = pageOptions(context, request, path && `/${path}`, page);
    return sendResource(
      context,
      reply,
      searchBundle(store.release, page.items.map(versionOf), options),
    );
  }

  for (const path of ['/fhir', '/fhir/:type', '/fhir/:compartment/:id/:type']) {
    app.get(path, search);
    app.route({ method: ['GET', 'POST'], url: `${path}/_search`, handler: search });
  }
};

function queriesOf(
  context: HttpContext,
  request: FastifyRequest<Scope>,
  parameters: URLSearchParams,
): Query[] {
  const shaping = [...parameters].filter(([name]) => RESULT_PARAMETERS.includes(name));
  allowOnly(new URLSearchParams(shaping), RESULT_PARAMETERS);
  const criteria = [...parameters].filter(([name]) => !RESULT_PARAMETERS.includes(name));
  if (choice(parameters, '_summary', ['count', 'false']) === 'count')
    criteria.push(['_count', '0']);

  const compartment = compartmentOf(request.params);
  const types = typesOf(context, request.params, parameters.get('_type'));
  if (types.length > 1 && criteria.some(([name]) => name.startsWith('_sort'))) {
    throw new HttpError(400, 'not-supported', '_sort needs a search of one type');
  }
  const options = { compartment, base: baseUrl(context, request) };
  const queries = types.map((type) => parseSearch(context.store.release, type, criteria, options));
  for (const type of types) authorizeSearch(context, request, type, criteria);
  return queries;
}

function compartmentOf({
  compartment,
  id,
}: Scope['Params']): { type: string; id: string } | undefined {
  if (compartment === undefined || id === undefined) return undefined;
  if (!COMPARTMENTS.includes(compartment)) {
    const reason = `${quote(compartment)} is no compartment; there are ${COMPARTMENTS.join(', ')}`;
    throw new HttpError(404, 'not-supported', reason);
  }
  checkId(compartment, id);
  return { type: compartment, id };
}

function typesOf(
  context: HttpContext,
  { compartment, type }: Scope['Params'],
  listed: string | null,
): string[] {
  const { release } = context.store;
  if (type === undefined || (type === '*' && compartment !== undefined)) {
    if (listed !== null) return [...new Set(listed.split(','))];
    return compartment === undefined
      ? storedTypes(release)
      : compartmentTypes(release, compartment);
  }
  checkType(context, type);
  if (listed !== null)
    throw new HttpError(400, 'invalid', '_type is for a search of several types');
  return [type];
}

function choice(
  parameters: URLSearchParams,
  name: string,
  choices: readonly string[],
): string | null {
  const value = parameters.get(name);
  if (value === null || choices.includes(value)) return value;
  throw new HttpError(
    400,
    'not-supported',
    `${name} ${quote(value)} is not one of ${choices.join(', ')}`,
  );
}
