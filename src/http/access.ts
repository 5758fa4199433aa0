/** Who may ask, and the headers that keep answers out of caches and other sites' pages. */
import { hash, timingSafeEqual } from 'node:crypto';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { quote } from '../common/problem.js';
import { HttpError } from './error.js';
import { isLoopback } from './loopback.js';

declare module 'fastify' {
  interface FastifyContextConfig {
    /** The route tells nothing about patients, and needs no token. */
    public?: boolean;
  }
}

interface AccessOptions {
  /** The address that the server is bound to. */
  readonly host: string;
  readonly token?: string;
  /** The address that clients use, where a proxy stands in front. */
  readonly publicUrl?: string;
}

export const SAFETY_HEADERS = {
  'cache-control': 'no-store',
  'x-content-type-options': 'nosniff',
  'content-security-policy': "default-src 'none'; frame-ancestors 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
};

export function guardAccess(app: FastifyInstance, options: AccessOptions): void {
  const publicUrl = options.publicUrl === undefined ? undefined : new URL(options.publicUrl);
  const onLoopback = isLoopback(options.host);
  const { token } = options;

  app.addHook('onRequest', (request, reply, done) => {
    reply.headers(SAFETY_HEADERS);
    const own = ownUrl(request);
    if (onLoopback) checkHost(own, publicUrl);
    checkOrigin(request.headers.origin, own, publicUrl);
    if (token !== undefined && !request.routeOptions.config.public) {
      checkToken(request, reply, token);
    }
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

/** A site can point its own name at 127.0.0.1 (DNS rebinding); its requests still carry that name. */
function checkHost(own: URL, publicUrl: URL | undefined): void {
  if (isLoopback(own.hostname) || own.hostname === publicUrl?.hostname) return;
  const reason = `Host ${quote(own.host)} is not this machine; behind a proxy, set http.publicUrl`;
  throw new HttpError(403, 'forbidden', reason);
}

/** A browser lets any page POST to any address, but says which page did. */
function checkOrigin(origin: string | undefined, own: URL, publicUrl: URL | undefined): void {
  if (origin === undefined || origin === own.origin || origin === publicUrl?.origin) return;
  throw new HttpError(403, 'forbidden', `pages of ${quote(origin)} may not call this bridge`);
}

function checkToken(request: FastifyRequest, reply: FastifyReply, token: string): void {
  const given = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1];
  if (given !== undefined && sameSecret(given, token)) return;
  reply.header('www-authenticate', 'Bearer realm="orderbridge"');
  const reason =
    given === undefined ? 'send the token as "Authorization: Bearer TOKEN"' : 'the token is wrong';
  throw new HttpError(401, 'login', reason);
}

/** Digests are all one length, so the time taken tells neither the secret nor its length. */
function sameSecret(given: string, secret: string): boolean {
  return timingSafeEqual(hash('sha256', given, 'buffer'), hash('sha256', secret, 'buffer'));
}
