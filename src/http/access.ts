/** Who may ask, and the headers that keep answers out of caches and other sites' pages. */
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { quote } from '../common/problem.js';
import { Scopes } from '../fhir/scopes.js';
import { Authenticator, type AcceptedTokens } from './auth/authenticator.js';
import { answerPreflight, isPreflight, shareWithOrigin } from './auth/cors.js';
import { requireScope, type Principal, type RouteScope } from './auth/principal.js';
import { HttpError } from './error.js';
import { isLoopback } from './loopback.js';

/** Who may call the server. A reload can replace these settings while it runs. */
export interface AccessSettings extends AcceptedTokens {
  /** The origins of other sites' pages that may call the API. */
  readonly corsOrigins?: readonly string[];
}

declare module 'fastify' {
  interface FastifyInstance {
    accessGuard: AccessGuard;
  }
}

/** The headers of every answer. */
export const SAFETY_HEADERS = {
  'cache-control': 'no-store',
  'x-content-type-options': 'nosniff',
  'content-security-policy': "default-src 'none'; frame-ancestors 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
};

/** The principal on a public route, where no token is read. */
const ANONYMOUS: Principal = { kind: 'unnamed', name: '', scopes: Scopes.NONE };

/** Checks the Host, the Origin and the token of every request, and sets `request.principal`. */
export class AccessGuard {
  readonly authenticator: Authenticator;
  readonly corsOrigins: readonly string[];

  constructor(settings: AccessSettings) {
    this.authenticator = new Authenticator(settings);
    this.corsOrigins = settings.corsOrigins ?? [];
  }

  /**
   * @param host The address that the server is bound to.
   * @param proxyUrl The address that clients use, where a proxy stands in front.
   */
  install(app: FastifyInstance, host: string, proxyUrl: string | undefined): void {
    const publicUrl = proxyUrl === undefined ? undefined : new URL(proxyUrl);
    const onLoopback = isLoopback(host);
    app.decorate<AccessGuard>('accessGuard', this).decorateRequest('principal');
    app.addHook('onRequest', async (request, reply) => {
      reply.headers(SAFETY_HEADERS);
      const own = ownUrl(request);
      if (onLoopback) checkHost(own, publicUrl);
      if (!shareWithOrigin(reply, this.corsOrigins)) {
        checkOrigin(request.headers.origin, own, publicUrl);
      } else if (isPreflight(request)) {
        return answerPreflight(reply);
      }
      request.principal = request.routeOptions.config.public
        ? ANONYMOUS
        : await this.authenticator.authenticate(request.headers.authorization);
    });
  }
}

/** Makes every route of `app` need this scope, unless its config names another. */
export function requireScopeOnRoutes(app: FastifyInstance, fallback: RouteScope): void {
  app.addHook('onRequest', (request, _reply, done) => {
    const { public: isPublic, scope = fallback } = request.routeOptions.config;
    if (!isPublic && scope !== 'any') requireScope(request, scope);
    done();
  });
}

/** The server's address as the client named it. */
export function ownUrl(request: FastifyRequest): URL {
  const url = `${request.protocol}://${request.host}`;
  if (!/^[\w.:[\]-]+$/.test(request.host) || !URL.canParse(url)) {
    throw new HttpError(400, 'invalid', 'the Host header is missing, or is not a host and port');
  }
  return new URL(url);
}

/**
 * Refuses a foreign Host. A web site can point its own name at 127.0.0.1 (DNS rebinding), but its
 * requests still carry that name.
 */
function checkHost(own: URL, publicUrl: URL | undefined): void {
  if (isLoopback(own.hostname) || own.hostname === publicUrl?.hostname) return;
  const reason = `Host ${quote(own.host)} is not this machine; behind a proxy, set http.publicUrl`;
  throw new HttpError(403, 'forbidden', reason);
}

/**
 * Refuses a foreign Origin. A browser lets any page POST to any address, but names the page's
 * origin.
 */
function checkOrigin(origin: string | undefined, own: URL, publicUrl: URL | undefined): void {
  if (origin === undefined || origin === own.origin || origin === publicUrl?.origin) return;
  throw new HttpError(403, 'forbidden', `pages of ${quote(origin)} may not call this bridge`);
}
