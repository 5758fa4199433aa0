/** Read and search of modules. They hold no patient data, so neither is audited. */
import { randomUUID } from 'node:crypto';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { quote } from '../../common/problem.js';
import { suggest } from '../../common/suggest.js';
import { searchBundle } from '../../fhir/bundle.js';
import { elementsOf, ifAny } from '../../cds/elements.js';
import type { Catalogue, Module } from '../../cds/modules/catalogue.js';
import { MODULE_TYPES } from '../../cds/modules/document.js';
import { searchModules } from '../../cds/modules/search.js';
import { acceptForms } from '../body-parsers.js';
import type { HttpContext, Routes } from '../context.js';
import { HttpError } from '../error.js';
import { STYLE_PARAMETERS } from '../fhir/send.js';
import { baseUrl } from '../fhir/stored.js';
import { allowOnly, pageById, pageLinks, parametersOf } from '../query.js';
import { sendAs, sendModules } from './send.js';

const RESULT_PARAMETERS = ['_count', '_cursor', ...STYLE_PARAMETERS];

/** The module that a URL names. @throws HttpError 404 */
export function moduleNamed(
  catalogue: Catalogue,
  type: string,
  id: string,
  version?: string,
): Module {
  const module = catalogue.find(type, id, Date.now(), version);
  if (module !== undefined) return module;
  const ids = searchModules(catalogue, type, [], Date.now()).map(({ resource }) => resource.id);
  const what = ids.includes(id)
    ? `version ${quote(version ?? '')} of ${type}/${id}`
    : `${type} ${quote(id)}${suggest(id, ids)}`;
  throw new HttpError(404, 'not-found', `there is no ${what}`);
}

/** The routes that read and search each type of module. */
export function catalogueRoutes(catalogue: Catalogue): Routes {
  return (app, context) => {
    acceptForms(app);
    for (const type of MODULE_TYPES) {
      const handler = (request: FastifyRequest, reply: FastifyReply): FastifyReply =>
        search(catalogue, type, context, request, reply);
      app.get(`/fhir/${type}`, handler);
      app.route({ method: ['GET', 'POST'], url: `/fhir/${type}/_search`, handler });
      app.get<{ Params: { id: string } }>(`/fhir/${type}/:id`, (request, reply) => {
        const parameters = parametersOf(request);
        allowOnly(parameters, ['version', ...STYLE_PARAMETERS]);
        const module = moduleNamed(
          catalogue,
          type,
          request.params.id,
          parameters.get('version') ?? undefined,
        );
        return sendAs(reply, context.store.release, module);
      });
    }
  };
}

function search(
  catalogue: Catalogue,
  type: string,
  context: HttpContext,
  request: FastifyRequest,
  reply: FastifyReply,
): FastifyReply {
  const { release } = context.store;
  const parameters = parametersOf(request);
  const criteria = [...parameters].filter(([name]) => !RESULT_PARAMETERS.includes(name));
  const found = searchModules(catalogue, type, criteria, Date.now());
  const { items: page, next } = pageById(found, ({ resource }) => resource.id, parameters);
  const base = baseUrl(context, request);
  const links = { ...pageLinks(`${base}/${type}`, parameters, next) };
  const bundle = searchBundle(release, [], { id: randomUUID(), base, links, total: found.length });
  const entry = page.map(({ resource }) => ({
    fullUrl: `${base}/${type}/${resource.id}`,
    resource,
    search: { mode: 'match' },
  }));
  return sendModules(reply, release, { ...bundle, entry: ifAny(elementsOf(entry)) }, page);
}
