/** The HTTP server: its routes with their scopes, its errors, and their replacement by a reload. */
import type { AddressInfo } from 'node:net';
import { Server as TlsServer } from 'node:tls';
import { fastify, type FastifyInstance, type FastifyReply, type FastifyRequest } from 'fastify';
import { BridgeError, quote } from '../common/problem.js';
import { causeOf, formatAddress, replaceTls, type TlsMaterial } from '../mllp/socket.js';
import {
  AccessGuard,
  requireScopeOnRoutes,
  SAFETY_HEADERS,
  type AccessSettings,
} from './access.js';
import type { RouteScope } from './auth/principal.js';
import { BodyRefusal, limitBodies } from './body-limits.js';
import { consoleActionRoutes, consoleReadRoutes } from './console/api.js';
import { consolePageRoutes } from './console/page.js';
import type { HttpContext, Routes } from './context.js';
import { HttpError, RETRY_SECONDS, toHttpError } from './error.js';
import { documentRoutes } from './fhir/documents.js';
import { historyRoutes } from './fhir/history.js';
import { metadataRoutes } from './fhir/metadata.js';
import { operationRoutes } from './fhir/operations.js';
import { readRoutes } from './fhir/read.js';
import { searchRoutes } from './fhir/search.js';
import { sendOutcome } from './fhir/send.js';
import { subscriptionRoutes } from './fhir/subscriptions.js';
import { writeRoutes } from './fhir/write.js';
import { healthRoutes } from './health.js';
import { messageRoutes } from './messages.js';
import { metricsRoutes } from './metrics.js';
import { OpenRequests } from './open-requests.js';
import { reloadRoutes } from './reload.js';
import { v2Routes } from './v2.js';

/** Where the server listens, who may call it, and what it reports to. */
export interface HttpServerOptions extends AccessSettings {
  readonly host: string;
  /** 0 takes any free port. */
  readonly port: number;
  /** With `ca`, each client must show a certificate from it. */
  readonly tls?: TlsMaterial;
  /** What `POST /reload` calls. It gives the warnings of the new settings. */
  readonly reload: () => Promise<readonly string[]>;
  readonly onAnswer?: (answer: HttpAnswer) => void;
  /** Called with an exception that no route expected. Its message may hold patient data. */
  readonly onFault?: (fault: unknown) => void;
}

/** One request, for logs and metrics. It holds nothing that the client wrote. */
export interface HttpAnswer {
  readonly method: string;
  /** The pattern, such as `/fhir/:type/:id`; '' where none matched. */
  readonly route: string;
  readonly status: number;
  readonly peer: string;
  readonly milliseconds: number;
}

/** A server that is listening. */
export interface HttpServer {
  readonly port: number;
  readonly url: string;
  /**
   * Builds the routes anew, and gives a function that puts them in use along with the tokens and
   * certificates. No connection drops. The function resolves when the old routes have answered
   * their last request. The address stays, and TLS cannot be turned on or off.
   */
  prepare(options: HttpServerOptions, context: HttpContext): Promise<() => Promise<void>>;
  /** Stops accepting, and answers the requests in hand. */
  close(): Promise<void>;
}

/** Each file of routes, with the scope that they need. The FHIR routes check theirs by type. */
const ROUTES: readonly (readonly [Routes, RouteScope])[] = [
  [healthRoutes, 'any'],
  [metricsRoutes, 'orderbridge/metrics.read'],
  [v2Routes, 'orderbridge/v2.write'],
  [messageRoutes, 'orderbridge/messages.read'],
  [metadataRoutes, 'any'],
  [readRoutes, 'any'],
  [historyRoutes, 'any'],
  [searchRoutes, 'any'],
  [writeRoutes, 'any'],
  [operationRoutes, 'any'],
  [documentRoutes, 'any'],
  [subscriptionRoutes, 'any'],
  [consolePageRoutes, 'any'],
  [consoleReadRoutes, 'orderbridge/console.read'],
  [consoleActionRoutes, 'orderbridge/console.act'],
];
/** A module's logic can read any resource of any patient. */
const MODULES_SCOPE = 'system/*.s';
const METHODS = ['GET', 'POST', 'PUT', 'DELETE'] as const;

/** Starts the server. @throws BridgeError when the address cannot be used. */
export async function listenHttp(
  options: HttpServerOptions,
  context: HttpContext,
): Promise<HttpServer> {
  const app = createApp(options, context);
  const requests = new OpenRequests(app);
  const close = (): Promise<void> => requests.close();
  try {
    await app.listen({ host: options.host, port: options.port });
  } catch (cause) {
    await close();
    const address = formatAddress(options.host, options.port);
    throw new BridgeError(
      207,
      `cannot listen for HTTP on ${address}: ${causeOf(cause)}`,
      {},
      { cause },
    );
  }
  const { port } = app.server.address() as AddressInfo;
  const url = `${options.tls ? 'https' : 'http'}://${formatAddress(options.host, port)}`;
  const prepare: HttpServer['prepare'] = async (newOptions, newContext) => {
    const next = createApp(newOptions, newContext);
    await next.ready();
    return () => {
      replaceTls(app.server instanceof TlsServer ? app.server : undefined, newOptions.tls);
      return requests.routeTo(next);
    };
  };
  return { port, url, prepare, close };
}

function createApp(options: HttpServerOptions, context: HttpContext): FastifyInstance {
  const fail = (error: unknown, _request: FastifyRequest, reply: FastifyReply): void => {
    const failure = toHttpError(error);
    if (failure.status === 500) options.onFault?.(error);
    if (failure.status === 503) reply.header('retry-after', RETRY_SECONDS);
    // Fastify would close the connection, and a client that is still sending would miss the answer.
    if (error instanceof BodyRefusal) reply.removeHeader('connection');
    sendOutcome(context, reply.headers({ ...SAFETY_HEADERS, ...failure.headers }), failure);
  };
  const { tls } = options;
  const app = fastify({
    https: tls ? { ...tls, requestCert: tls.ca !== undefined } : null,
    bodyLimit: context.limits.messageBytes,
    requestTimeout: Math.ceil(context.limits.frameSeconds * 1000),
    return503OnClosing: false,
    routerOptions: { ignoreTrailingSlash: true },
    // Many clients escape the $ that starts an operation's name.
    rewriteUrl: ({ url = '/' }) => url.replace(/^([^?]*\/)%24/, '$1$$'),
    frameworkErrors: fail,
  }) as FastifyInstance;
  app.server.maxConnections = context.limits.connections;

  new AccessGuard(options).install(app, options.host, context.publicUrl);
  limitBodies(app, context);
  app.setErrorHandler(fail);
  app.setNotFoundHandler((request, reply) => refuseUnrouted(app, request, reply));
  app.addHook('onResponse', (request, reply, done) => {
    options.onAnswer?.({
      method: request.method,
      route: request.routeOptions.url ?? '',
      status: reply.statusCode,
      peer: request.ip,
      milliseconds: reply.elapsedTime,
    });
    done();
  });
  // A body is read only by the routes that say how.
  app.removeAllContentTypeParsers();
  const moduleRoutes = context.modules?.routes.map((routes) => [routes, MODULES_SCOPE] as const);
  const reloading = [reloadRoutes(options.reload), 'orderbridge/reload'] as const;
  for (const [routes, scope] of [...ROUTES, reloading, ...(moduleRoutes ?? [])]) {
    app.register((plugin, _options, done) => {
      requireScopeOnRoutes(plugin, scope);
      routes(plugin, context);
      done();
    });
  }
  return app;
}

function refuseUnrouted(app: FastifyInstance, request: FastifyRequest, reply: FastifyReply): never {
  const path = request.url.replace(/\?.*/s, '');
  const allowed = METHODS.filter((method) => app.findRoute({ method, url: path }) !== null).join(
    ', ',
  );
  if (allowed === '') {
    const reason = `nothing is at ${quote(path)}; /fhir/metadata says what the FHIR API has`;
    throw new HttpError(404, 'not-found', reason);
  }
  reply.header('allow', allowed);
  throw new HttpError(
    405,
    'not-supported',
    `${quote(path)} takes ${allowed}, not ${request.method}`,
  );
}
