/** From a resource to the messages that made it, and from a message to what it wrote. */
import type { FastifyRequest } from 'fastify';
import { describeProblem, quote } from '../common/problem.js';
import { numberSubjectsIn } from '../pipeline/audit-messages.js';
import { subjectsOf } from '../pipeline/audit-subjects.js';
import type { LoggedMessage, MessageSummary, Store } from '../store/store.js';
import { audit, rootUrl, type HttpContext, type Routes } from './context.js';
import { HttpError } from './error.js';
import { versionOf } from './fhir/stored.js';
import { allowOnly, pageLinks, pagingOf, parametersOf, serialNumber, withQuery } from './query.js';
import { V2_MEDIA_TYPE } from './v2.js';

/** The parameters of a route that ends in `/:id`. */
type ById = { Params: { id: string } };

/** The routes under `/messages`. */
export const messageRoutes: Routes = (app, context) => {
  const { store } = context;

  app.get('/messages', async (request) => {
    const parameters = parametersOf(request);
    allowOnly(parameters, ['resource', 'controlId', '_count', '_cursor']);
    const page = await store.log.list({
      resource: referenceOf(parameters.get('resource')),
      controlId: parameters.get('controlId') ?? undefined,
      ...pagingOf(parameters),
    });
    const orderIds = page.items.flatMap((message) => message.orderIds);
    await audit(context, request, 'search', withQuery('messages', parameters), orderIds);
    const root = rootUrl(context, request);
    return {
      messages: page.items.map((message) => describe(root, message)),
      next: pageLinks(`${root}/messages`, parameters, page.next).next,
    };
  });

  app.get<ById>('/messages/:id', async (request) => {
    const message = await readMessage(context, request);
    const written = await store.writtenBy(message.id);
    return {
      ...describe(rootUrl(context, request), { ...message, size: message.bytes.length }),
      wrote: written.map(({ type, id, version }) => `${type}/${id}/_history/${version}`),
    };
  });

  app.get<ById>('/messages/:id/raw', async (request, reply) => {
    const message = await readMessage(context, request);
    return reply.type(mediaTypeOf(message)).send(message.bytes);
  });

  app.get<ById>('/messages/:id/reply', async (request, reply) => {
    const { replies } = await readMessage(context, request);
    if (replies.length === 0) return reply.code(204).send();
    return reply.type(V2_MEDIA_TYPE).send(Buffer.concat(replies));
  });
};

/**
 * An accepted FHIR write is logged as JSON. A refused one is logged as it came, which may be
 * anything.
 */
function mediaTypeOf({ door, outcome }: LoggedMessage): string {
  if (door !== 'fhir') return V2_MEDIA_TYPE;
  return outcome === 'refused' ? 'application/octet-stream' : 'application/json';
}

function referenceOf(text: string | null): string | undefined {
  if (text === null) return undefined;
  if (/^[A-Za-z]+\/[\w.-]+$/.test(text)) return text;
  throw new HttpError(400, 'invalid', `resource ${quote(text)} is not of the form Type/id`);
}

async function readMessage(
  context: HttpContext,
  request: FastifyRequest<ById>,
): Promise<LoggedMessage> {
  allowOnly(parametersOf(request), []);
  const message = await loggedMessage(context.store, request.params.id);
  const subjects = await subjectsOfMessage(context.store, message);
  await audit(context, request, 'read', `message/${message.id}`, subjects);
  return message;
}

/**
 * The orders and patients that a message is about, for the audit log. One with no order, such as an
 * ADT, is known by the resources that it wrote, and one that was not applied by the numbers in it.
 */
export async function subjectsOfMessage(store: Store, message: LoggedMessage): Promise<string[]> {
  const { id, orderIds, outcome } = message;
  const written = orderIds.length > 0 ? [] : await store.writtenBy(id);
  const isApplied = outcome === 'accepted' && orderIds.length + written.length > 0;
  const numbers = isApplied ? [] : numberSubjectsIn(message);
  return [...orderIds, ...written.map(versionOf).flatMap(subjectsOf), ...numbers];
}

/** The message that an id in a path names. @throws HttpError 404 */
export async function loggedMessage(store: Store, id: string): Promise<LoggedMessage> {
  const message = await store.message(serialNumber(id) ?? 0);
  if (message !== undefined) return message;
  const reason = `the log has no message ${quote(id)}; an old one may have been pruned`;
  throw new HttpError(404, 'not-found', reason);
}

function describe(root: string, message: MessageSummary): object {
  const { id, door, source, peer, application, facility, type, controlId } = message;
  return {
    id,
    url: `${root}/messages/${id}`,
    receivedAt: new Date(message.receivedAt).toISOString(),
    door,
    source,
    peer,
    application,
    facility,
    type,
    controlId,
    charset: message.charset,
    size: message.size,
    outcome: message.outcome,
    problems: message.problems.map((problem) => describeProblem(problem)),
  };
}
