import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Routes } from '../context.js';
import { allowOnly, parametersOf } from '../query.js';
import { capabilities } from './capabilities.js';
import { sendResource, STYLE_PARAMETERS } from './send.js';
import { baseUrl } from './stored.js';

export const metadataRoutes: Routes = (app, context) => {
  const startedAt = new Date().toISOString();

  function metadata(request: FastifyRequest, reply: FastifyReply): FastifyReply {
    allowOnly(parametersOf(request), STYLE_PARAMETERS);
    const statement = capabilities(context.store.release, baseUrl(context, request), startedAt);
    return sendResource(context, reply, context.modules?.declare(statement) ?? statement);
  }

  app.get('/fhir/metadata', metadata);
  // Up to DSTU2, OPTIONS on the base is the other way to ask.
  app.options('/fhir', metadata);
};
