/** Who makes a request, and the check of what they may do. */
import type { FastifyRequest } from 'fastify';
import type { Permission, Scope, Scopes } from '../../fhir/scopes.js';
import { HttpError } from '../error.js';

/** The holder of a request's token. */
export interface Principal {
  /** `token` is one of `http.tokens`. `unnamed` is `http.token`, or a bridge with no tokens. */
  readonly kind: 'token' | 'jwt' | 'unnamed';
  /** What the audit log records; '' if unnamed. */
  readonly name: string;
  readonly scopes: Scopes;
}

/** What a route needs. With `any`, a valid token is enough, or the handler checks the scopes. */
export type RouteScope = Scope | 'any';

declare module 'fastify' {
  interface FastifyRequest {
    principal: Principal;
  }

  interface FastifyContextConfig {
    /** The route tells nothing about patients, and needs no token. */
    public?: boolean;
    /** Overrides the scope that the route's file was registered with. */
    scope?: RouteScope;
  }
}

/** @throws HttpError 403 unless the request's token has the scope. */
export function requireScope({ principal }: FastifyRequest, scope: Scope, hint = ''): void {
  if (principal.scopes.has(scope)) return;
  const reason = `this needs the scope ${scope}, which the token lacks${hint}`;
  // RFC 6750, section 3.1.
  const challenge = `Bearer realm="orderbridge", error="insufficient_scope", scope="${scope}"`;
  throw new HttpError(403, 'forbidden', reason, { 'www-authenticate': challenge });
}

/** @throws HttpError 403 unless the request's token has the permission on each resource type. */
export function requireTypes(
  request: FastifyRequest,
  permission: Permission,
  types: readonly string[],
  hint?: string,
): void {
  for (const type of types) requireScope(request, `system/${type}.${permission}`, hint);
}
