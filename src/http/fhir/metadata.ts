import type { FastifyReply, FastifyRequest } from 'fastify';
import { BRIDGE_SCOPES } from '../../fhir/scopes.js';
import type { Routes } from '../context.js';
import { HttpError } from '../error.js';
import { allowOnly, choiceOf, parametersOf } from '../query.js';
import { capabilities } from './capabilities.js';
import { sendResource, STYLE_PARAMETERS } from './send.js';
import { baseUrl, typesOf } from './stored.js';
import { hasSubscriptions } from './subscriptions.js';

/** The CapabilityStatement, and SMART's discovery document. */
export const metadataRoutes: Routes = (app, context) => {
  const startedAt = new Date().toISOString();

  function metadata(request: FastifyRequest, reply: FastifyReply): FastifyReply {
    const parameters = parametersOf(request);
    allowOnly(parameters, ['mode', ...STYLE_PARAMETERS]);
    choiceOf(parameters, 'mode', ['full']);
    const { release } = context.store;
    const { authenticator, corsOrigins } = app.accessGuard;
    const ownTokens = authenticator.isRequired ? 'own' : 'none';
    const statement = capabilities({
      release,
      base: baseUrl(context, request),
      date: startedAt,
      types: typesOf(context),
      takesSubscriptions:
        hasSubscriptions(release) && context.subscriptions.policy.allow.length > 0,
      allowsOtherOrigins: corsOrigins.length > 0,
      tokens: authenticator.issuer ? 'issuer' : ownTokens,
    });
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
