/** The headers that several routes read or write. */
import type { FastifyReply } from 'fastify';
import { rootUrl, type HttpContext } from './context.js';

/** The character set that a Content-Type names, if it names one. */
export function charsetIn(contentType = ''): string | undefined {
  return /;\s*charset="?([^";\s]+)/i.exec(contentType)?.[1];
}

/** The versions in a list of entity tags, weak or strong (RFC 9110, 8.8.3). `*` stays `*`. */
export function versionsIn(tags: string | undefined): string[] | undefined {
  return tags?.split(',').map((tag) => tag.trim().replace(/^(?:W\/)?"(.*)"$/, '$1'));
}

/** Whether an If-Match or an If-None-Match takes in this version. */
export function namesVersion(tags: string | undefined, version: number): boolean {
  return versionsIn(tags)?.some((tag) => tag === '*' || tag === String(version)) ?? false;
}

/** Sets ETag and Last-Modified. */
export function setVersionHeaders(reply: FastifyReply, version: number, updatedAt: number): void {
  reply.headers({ etag: `W/"${version}"`, 'last-modified': new Date(updatedAt).toUTCString() });
}

/** Sets the Link to the logged message that an answer comes from. */
export function linkToMessage(context: HttpContext, reply: FastifyReply, messageId: number): void {
  reply.header('link', `<${rootUrl(context, reply.request)}/messages/${messageId}>; rel="via"`);
}
