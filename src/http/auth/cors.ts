/** Cross-origin requests (https://fetch.spec.whatwg.org/#http-cors-protocol). */
import type { FastifyReply, FastifyRequest } from 'fastify';

/** The console is for the bridge's own pages, so it is not among these. */
const SHARED_PATHS = /^\/(?:fhir|v2|messages)(?:[/?]|$)/;

const PREFLIGHT_HEADERS = {
  'access-control-allow-methods': 'GET, POST, PUT, DELETE',
  'access-control-allow-headers':
    'Authorization, Content-Type, Content-Location, Cache-Control, Prefer, If-Match, If-None-Match, If-None-Exist, Sending-Application, Sending-Facility',
  'access-control-max-age': '600',
};
const EXPOSED_HEADERS =
  'ETag, Location, Content-Location, Content-Disposition, Link, Retry-After, Warning, WWW-Authenticate';

/**
 * Lets a page of a listed origin read the answer. False if its origin or the path is not shared.
 */
export function shareWithOrigin(reply: FastifyReply, origins: readonly string[]): boolean {
  const { headers, url } = reply.request;
  if (!origins.includes(headers.origin ?? '') || !SHARED_PATHS.test(url)) return false;
  reply.headers({
    'access-control-allow-origin': headers.origin,
    'access-control-expose-headers': EXPOSED_HEADERS,
    vary: 'Origin',
  });
  return true;
}

/**
 * Whether a browser is asking permission to send a request. It sends no token with this question.
 */
export function isPreflight({ method, headers }: FastifyRequest): boolean {
  return method === 'OPTIONS' && headers['access-control-request-method'] !== undefined;
}

/** Tells a browser which methods and headers a listed origin may use. */
export function answerPreflight(reply: FastifyReply): FastifyReply {
  return reply.code(204).headers(PREFLIGHT_HEADERS).send();
}
