/**
 * Documents as Binary. A document's bytes are stored once, inside the resource that carries it, so
 * a Binary's id names that resource, its version and the attachment's position in it.
 */
import type { FastifyReply } from 'fastify';
import { digest } from '../../common/digest.js';
import type { Version } from '../../fhir/bundle.js';
import { modelOf } from '../../fhir/model.js';
import type { Element, Release, Resource, Value } from '../../fhir/resource.js';
import { isElement } from '../../fhir/values.js';
import { subjectsOf } from '../../pipeline/audit-subjects.js';
import { requireTypes } from '../auth/principal.js';
import { audit, type Routes } from '../context.js';
import { allowOnly, parametersOf } from '../query.js';
import { namesFhirFormat } from './negotiation.js';
import { sendResource, STYLE_PARAMETERS } from './send.js';
import { notFound, typesOf, versionOf } from './stored.js';

const BINARY_ID = /^([0-9a-f]{4})\.([A-Za-z0-9.-]+)\.([1-9]\d{0,8})\.([1-9]\d{0,5})$/;
const MAX_ID_LENGTH = 64;
const MEDIA_TYPE = /^[\w.+-]+\/[\w.+-]+(?: *; *charset=[\w-]+)?$/i;
/** Types that a browser shows without running anything in them. All others are downloads. */
const SHOWN_INLINE = /^(?:application\/pdf|image\/(?:png|jpeg|gif)|text\/plain)(?:$|[ ;])/i;

/** Gives each document in a resource the `url` of its Binary. The resource is changed in place. */
export function linkDocuments({ type, id, version, resource }: Version, base: string): void {
  attachmentsIn(resource).forEach((attachment, index) => {
    const binaryId = [typeTag(type), id, version, index + 1].join('.');
    if (binaryId.length <= MAX_ID_LENGTH) attachment.url ??= `${base}/Binary/${binaryId}`;
  });
}

/** `GET /fhir/Binary/id` */
export const documentRoutes: Routes = (app, context) => {
  app.get<{ Params: { id: string } }>('/fhir/Binary/:id', async (request, reply) => {
    const { store } = context;
    const parameters = parametersOf(request);
    allowOnly(parameters, STYLE_PARAMETERS);
    const [, tag, id = '', version, position] = BINARY_ID.exec(request.params.id) ?? [];
    const type = typesOf(context).find((each) => typeTag(each) === tag);
    if (type === undefined) throw notFound('Binary', request.params.id);
    requireTypes(request, 'r', [type]);
    const stored = await store.vread(type, id, Number(version));
    const holder = stored && versionOf(stored);
    const attachment = attachmentsIn(holder?.resource)[Number(position) - 1];
    if (holder === undefined || attachment === undefined) {
      throw notFound('Binary', request.params.id);
    }

    await audit(context, request, 'read', `Binary/${request.params.id}`, subjectsOf(holder));
    // https://hl7.org/fhir/R4/binary.html#rest: the resource only if a FHIR format is asked for.
    if (!parameters.has('_format') && !namesFhirFormat(request.headers.accept)) {
      return sendContent(reply, attachment);
    }
    const binary = binaryOf(store.release, request.params.id, attachment, `${type}/${id}`);
    return sendResource(context, reply, binary);
  });
};

/** A few characters for a type, since an id has room for no more. */
function typeTag(type: string): string {
  return digest(4, type);
}

/** The attachments that hold a document: they have bytes and a hash, as a report's text has not. */
function attachmentsIn(value: Value | undefined, found: Element[] = []): Element[] {
  if (Array.isArray(value)) for (const item of value) attachmentsIn(item, found);
  else if (!isElement(value)) return found;
  else if (typeof value.data === 'string' && typeof value.hash === 'string') found.push(value);
  else for (const child of Object.values(value)) attachmentsIn(child, found);
  return found;
}

function contentTypeOf({ contentType }: Element): string {
  const isUsable = typeof contentType === 'string' && MEDIA_TYPE.test(contentType);
  return isUsable ? contentType : 'application/octet-stream';
}

function sendContent(reply: FastifyReply, attachment: Element): FastifyReply {
  const type = contentTypeOf(attachment);
  return reply
    .header('content-disposition', SHOWN_INLINE.test(type) ? 'inline' : 'attachment')
    .type(type)
    .send(Buffer.from(attachment.data as string, 'base64'));
}

function binaryOf(release: Release, id: string, attachment: Element, holder: string): Resource {
  const elements = modelOf(release).resource('Binary')?.elements;
  return {
    resourceType: 'Binary',
    id,
    contentType: contentTypeOf(attachment),
    ...(elements?.has('securityContext') && { securityContext: { reference: holder } }),
    [elements?.has('data') ? 'data' : 'content']: attachment.data,
  };
}
