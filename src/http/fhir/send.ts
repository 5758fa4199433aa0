/** Sends resources and errors in the format that the client asked for. */
import type { FastifyReply, FastifyRequest } from 'fastify';
import { quote } from '../../common/problem.js';
import { serialize, type Format } from '../../fhir/format.js';
import { operationOutcome } from '../../fhir/outcome.js';
import type { Release, Resource } from '../../fhir/resource.js';
import type { HttpContext } from '../context.js';
import { HttpError } from '../error.js';
import { allowOnly, parametersOf } from '../query.js';
import { chooseFormat, mediaType } from './negotiation.js';

/** The parameters that every interaction takes. */
export const STYLE_PARAMETERS = ['_format', '_pretty'];

interface Style {
  readonly format: Format;
  readonly pretty: boolean;
}

/**
 * The format and indentation that a request asks for.
 * @throws HttpError when they cannot be given.
 */
function styleOf(request: FastifyRequest): Style {
  const parameters = parametersOf(request);
  const pretty = parameters.get('_pretty') ?? 'false';
  if (pretty !== 'true' && pretty !== 'false') {
    throw new HttpError(400, 'invalid', `_pretty ${quote(pretty)} is neither true nor false`);
  }
  const format = chooseFormat(parameters.get('_format'), request.headers.accept);
  return { format, pretty: pretty === 'true' };
}

/**
 * Refuses any parameter but the style's, and a style that cannot be given. A route that writes
 * calls it first, so that nothing is written for a request that cannot be answered.
 * @throws HttpError 400 or 406
 */
export function checkStyle(request: FastifyRequest): void {
  allowOnly(parametersOf(request), STYLE_PARAMETERS);
  styleOf(request);
}

/** Sends a resource or a bundle. */
export function sendResource(
  { store }: HttpContext,
  reply: FastifyReply,
  resource: Resource,
): FastifyReply {
  return send(reply, resource, store.release, styleOf(reply.request));
}

/** Sends an error as an OperationOutcome. */
export function sendOutcome({ store }: HttpContext, reply: FastifyReply, error: HttpError): void {
  const problem = { code: 102, reason: error.message, location: {} } as const;
  const outcome = operationOutcome(store.release, [problem], { type: error.issue });
  send(reply.code(error.status), outcome, store.release, styleOfError(reply.request));
}

/** As `styleOf`, but it falls back to JSON, since the error may be about the format itself. */
function styleOfError(request: FastifyRequest): Style {
  try {
    return styleOf(request);
  } catch {
    return { format: 'json', pretty: false };
  }
}

function send(
  reply: FastifyReply,
  resource: Resource,
  release: Release,
  style: Style,
): FastifyReply {
  const text = serialize(resource, release, style.format, style);
  return sendSerialized(reply, text, mediaType(release, style.format, resource.resourceType));
}

/** Sends a resource's text. Its format may have come from Accept, which Vary says. */
export function sendSerialized(reply: FastifyReply, text: string, type: string): FastifyReply {
  const vary = reply.hasHeader('access-control-allow-origin') ? 'Accept, Origin' : 'Accept';
  return reply.header('vary', vary).type(`${type}; charset=utf-8`).send(text);
}
