import type { FastifyReply, FastifyRequest } from 'fastify';
import { BRIDGE_SCOPES } from '../../fhir/scopes.js';
import type { Routes } from '../context.js';
import { HttpError } from '../error.js';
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

  // Public, because a client reads this to learn where to get a token.
  app.get('/fhir/.well-known/smart-configuration', { config: { public: true } }, async () => {
    const { issuer } = app.accessGuard.authenticator;
    if (issuer === undefined) throw new HttpError(404, 'not-found', 'http.issuer is not set');
    const { jwks_uri, token_endpoint } = await issuer.metadata();
    return {
      issuer: issuer.settings.url,
      jwks_uri,
      token_endpoint,
      grant_types_supported: ['client_credentials'],
      scopes_supported: ['system/*.cruds', ...BRIDGE_SCOPES],
      capabilities: ['permission-v1', 'permission-v2'],
    };
  });

  app.get('/fhir/metadata', metadata);
  // Up to DSTU2, OPTIONS on the base is the other way to ask.
  app.options('/fhir', metadata);
};
