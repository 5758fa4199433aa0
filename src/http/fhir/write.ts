/** The interactions that write: create, update and transaction. */
import { randomUUID } from 'node:crypto';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { UNNAMED_AUTHOR, WriteRefusal } from '../../inbound/fhir/write.js';
import type { Author, RefusalKind, WriteEntry, WriteReceipt } from '../../inbound/fhir/write.js';
import { quote } from '../../common/problem.js';
import { transactionResponse } from '../../fhir/bundle.js';
import { modelOf } from '../../fhir/model.js';
import { withVersion } from '../../fhir/meta.js';
import { operationOutcome, type IssueType } from '../../fhir/outcome.js';
import { traitsOf } from '../../fhir/releases.js';
import type { Resource } from '../../fhir/resource.js';
import { isElement, listOf } from '../../fhir/values.js';
import { subjectsOf } from '../../pipeline/audit-subjects.js';
import { requireTypes } from '../auth/principal.js';
import { acceptBytes } from '../body-parsers.js';
import { audit, peerOf, type HttpContext, type Routes } from '../context.js';
import { HttpError } from '../error.js';
import { linkToMessage, setVersionHeaders } from '../headers.js';
import { preferenceOf } from '../query.js';
import { authorizeWrite } from './authorize.js';
import { FHIR_MEDIA_TYPE } from './negotiation.js';
import { checkStyle, sendResource } from './send.js';
import { baseUrl, checkType, typesOf } from './stored.js';
import { singleEntry, transactionEntries, type WriteBody } from './write-entries.js';

type Target = { Params: { type?: string; id?: string } };

/** How much of a refused body the log keeps. Its client is told, and must send it again anyway. */
const LOGGED_OF_REFUSED = 1024 * 1024;
const NAME = /^[\x20-\x7e]{1,200}$/;

const ANSWERS: Readonly<Record<RefusalKind, { status: number; type?: IssueType }>> = {
  invalid: { status: 400 },
  stale: { status: 412, type: 'conflict' },
  ambiguous: { status: 412 },
  'too-costly': { status: 413, type: 'too-costly' },
  conflict: { status: 409, type: 'conflict' },
  unprocessable: { status: 422, type: 'business-rule' },
};

/** The routes of create, update and transaction. */
export const writeRoutes: Routes = (app, context) => {
  acceptBytes(app, FHIR_MEDIA_TYPE);
  app.addHook<Target>('onRequest', (request, _reply, done) => {
    const { type, id } = request.params;
    if (type !== undefined) {
      checkType(context, type);
      requireTypes(request, id === undefined ? 'c' : 'u', [type]);
    } else if (!request.principal.scopes.canWrite) {
      // Otherwise a reader could fill the log with refused transactions.
      requireTypes(request, 'c', ['*']);
    }
    checkStyle(request);
    checkLength(context, request);
    done();
  });

  async function write(
    request: FastifyRequest<Target>,
    reply: FastifyReply,
  ): Promise<FastifyReply> {
    const { type, id } = request.params;
    const { store, limits } = context;
    const bytes = request.body instanceof Uint8Array ? request.body : new Uint8Array();
    const body: WriteBody = {
      bytes,
      headers: request.headers,
      release: store.release,
      limits,
      types: typesOf(context),
    };
    const read = (): WriteEntry[] => {
      const entries = type === undefined ? transactionEntries(body) : [singleEntry(body, type, id)];
      authorizeWrite(context, request, entries);
      return entries;
    };
    const origin = {
      interaction: type === undefined ? 'transaction' : `${request.method} ${type}`,
      author: authorOf(request),
      peer: peerOf(request),
      base: baseUrl(context, request),
    };
    try {
      // A copy, because a view would take the whole body with it to the store's thread.
      const start = Buffer.from(bytes.subarray(0, LOGGED_OF_REFUSED));
      return await answer(
        context,
        reply,
        await context.writes.write({ ...origin, bytes: start }, read),
      );
    } catch (error) {
      if (error instanceof WriteRefusal) return sendRefusal(context, reply, error);
      throw error;
    }
  }

  app.post<Target>('/fhir', write);
  app.post<Target>('/fhir/:type', write);
  app.put<Target>('/fhir/:type/:id', write);
};

/** Refuses a body that is declared too long, before any of it is read. */
function checkLength({ limits }: HttpContext, { headers }: FastifyRequest): void {
  if (!(Number(headers['content-length']) > limits.messageBytes)) return;
  const reason = `the request is over the limit of ${limits.messageBytes} bytes (limits.messageBytes)`;
  throw new HttpError(413, 'too-long', reason);
}

function authorOf({ headers }: FastifyRequest): Author {
  const named = (header: string, otherwise: string): string => {
    const name = headers[header.toLowerCase()]?.toString() ?? otherwise;
    if (NAME.test(name)) return name;
    throw new HttpError(
      400,
      'invalid',
      `${header} ${quote(name)} is not 1 to 200 ASCII characters`,
    );
  };
  return {
    application: named('Sending-Application', UNNAMED_AUTHOR.application),
    facility: named('Sending-Facility', UNNAMED_AUTHOR.facility),
  };
}

/** Answers a refused write with its status and an OperationOutcome. */
export function sendRefusal(
  context: HttpContext,
  reply: FastifyReply,
  { ground, problems }: WriteRefusal,
): FastifyReply {
  const { release } = context.store;
  const { status, type } = ANSWERS[ground];
  reply.code(ground === 'stale' ? traitsOf(release).staleStatus : status);
  return sendResource(context, reply, operationOutcome(release, problems, { type }));
}

async function answer(
  context: HttpContext,
  reply: FastifyReply,
  receipt: WriteReceipt,
): Promise<FastifyReply> {
  const { request } = reply;
  const { release } = context.store;
  const { results, messageId, warnings, unrouted } = receipt;
  const isAudited = await auditAll(context, request, receipt);
  // The stored resource can hold more than the client sent.
  const mayRead = results.every(({ type }) => request.principal.scopes.has(`system/${type}.r`));
  const preference = isAudited && mayRead ? preferenceOf(request, 'return') : 'minimal';
  const outcome = operationOutcome(release, warnings, { severity: 'warning', type: 'processing' });
  const base = baseUrl(context, request);
  linkToMessage(context, reply, messageId);
  const notices = unrouted.map(({ reason }) => `199 orderbridge "${reason}"`);
  if (notices.length > 0) reply.header('warning', notices);

  const [result] = results;
  if ((request.params as Target['Params']).type === undefined || result === undefined) {
    const isBare = preference === 'minimal' || preference === 'operationoutcome';
    // An Atom entry must have content, so one that may not be read gets an empty resource.
    const shown = results.map((each) => {
      if (traitsOf(release).bundleForm === 'feed') {
        return mayRead ? each : { ...each, resource: { resourceType: each.type } };
      }
      return isBare ? { ...each, resource: undefined } : each;
    });
    const bundle = transactionResponse(release, shown, {
      id: randomUUID(),
      time: Date.now(),
      base,
    });
    if (preference === 'operationoutcome') addOutcome(context, bundle, outcome);
    return sendResource(context, reply, bundle);
  }
  const { type, id, version, updatedAt, resource, created } = result;
  const location = `${base}/${type}/${id}/_history/${version}`;
  reply.code(created ? 201 : 200).headers({ location, 'content-location': location });
  setVersionHeaders(reply, version, updatedAt);
  if (preference === 'operationoutcome') return sendResource(context, reply, outcome);
  if (preference === 'minimal' || resource === undefined) return reply.send();
  return sendResource(context, reply, withVersion(resource, release, version, updatedAt));
}

/**
 * Audits each entry, and returns false if that fails. The write is then committed and logged, but
 * the answer shows no resource.
 */
async function auditAll(
  context: HttpContext,
  request: FastifyRequest,
  { results }: WriteReceipt,
): Promise<boolean> {
  const events = await Promise.allSettled(
    results.map((each) => {
      const action = each.created ? 'create' : 'update';
      return audit(context, request, action, `${each.type}/${each.id}`, subjectsOf(each));
    }),
  );
  return events.every(({ status }) => status === 'fulfilled');
}

/**
 * Adds the outcome to a transaction's response: in R4 to the first entry, before R4 as one more
 * entry.
 */
function addOutcome({ store }: HttpContext, bundle: Resource, outcome: Resource): void {
  const entries = listOf(bundle.entry);
  const [first] = entries;
  if (modelOf(store.release).type('Bundle.Response')?.elements.has('outcome')) {
    if (isElement(first) && isElement(first.response)) first.response.outcome = outcome;
    return;
  }
  const id = `urn:uuid:${randomUUID()}`;
  const forms = {
    feed: { title: 'Outcome', id, updated: bundle.updated, content: outcome },
    transaction: { resource: outcome },
    request: { fullUrl: id, resource: outcome },
  };
  bundle.entry = [...entries, forms[traitsOf(store.release).bundleForm]];
}
