/**
 * Create, read, update, delete and search of Subscription. A token sees only those that it made.
 */
import { randomUUID } from 'node:crypto';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { searchBundle, type Version } from '../../fhir/bundle.js';
import { fromJson } from '../../fhir/json.js';
import { withVersion } from '../../fhir/meta.js';
import { modelOf } from '../../fhir/model.js';
import type { Release, Resource } from '../../fhir/resource.js';
import type { Permission } from '../../fhir/scopes.js';
import { WriteRefusal } from '../../inbound/fhir/write.js';
import type { SubscriptionRecord } from '../../outbox/subscriptions/record.js';
import { acceptBytes } from '../body-parsers.js';
import { audit, type HttpContext, type Routes } from '../context.js';
import { HttpError } from '../error.js';
import { namesVersion, setVersionHeaders } from '../headers.js';
import { allowOnly, pageById, parametersOf } from '../query.js';
import { FHIR_MEDIA_TYPE } from './negotiation.js';
import { checkStyle, sendResource, STYLE_PARAMETERS } from './send.js';
import { baseUrl, notFound, pageOptions } from './stored.js';
import { readSubscription } from './subscription-request.js';
import { sendRefusal } from './write.js';

type ById = { Params: { id: string } };

const TYPE = 'Subscription';
const PATH = `/fhir/${TYPE}`;
/** Every commit reads all the subscriptions, so there is a bound on their number and size. */
const MAX_SUBSCRIPTIONS = 200;
const MAX_BODY_BYTES = 16 * 1024;

/** What a search of subscriptions may ask. Each value must match whole. */
export const SUBSCRIPTION_PARAMETERS = [
  { name: '_id', type: 'token' },
  { name: 'status', type: 'token' },
] as const;

/** Whether a release defines Subscription. DSTU1 does not. */
export function hasSubscriptions(release: Release): boolean {
  return modelOf(release).resource(TYPE) !== undefined;
}

/** The routes under `/fhir/Subscription`. */
export const subscriptionRoutes: Routes = (app, context) => {
  const { subscriptions, store } = context;
  if (!hasSubscriptions(store.release)) return;
  const needs = (permission: Permission) =>
    ({ config: { scope: `system/${TYPE}.${permission}` } }) as const;
  acceptBytes(app, FHIR_MEDIA_TYPE, MAX_BODY_BYTES);
  app.setErrorHandler((error, _request, reply) => {
    if (!(error instanceof WriteRefusal)) throw error;
    return sendRefusal(context, reply, error);
  });

  app.post(PATH, needs('c'), async (request, reply) => {
    checkStyle(request);
    const { kind, name } = request.principal;
    const stamp = { id: randomUUID(), version: 1, updatedAt: Date.now(), owner: { kind, name } };
    const record = { ...readSubscription(context, request), ...stamp };
    await audit(context, request, 'create', `${TYPE}/${record.id}`);
    await subscriptions.change((records) => {
      if (records.length < MAX_SUBSCRIPTIONS) return [...records, record];
      const reason = `there are ${MAX_SUBSCRIPTIONS} subscriptions, which is the limit; delete one`;
      throw new HttpError(422, 'too-costly', reason);
    });
    reply.code(201).header('location', `${baseUrl(context, request)}/${TYPE}/${record.id}`);
    return send(context, reply, record);
  });

  app.put<ById>(`${PATH}/:id`, needs('u'), async (request, reply) => {
    checkStyle(request);
    const { id } = request.params;
    const changes = readSubscription(context, request, id);
    await audit(context, request, 'update', `${TYPE}/${id}`);
    await subscriptions.change((records) => {
      const old = ownRecord(request, records);
      if (!namesVersion(request.headers['if-match'] ?? '*', old.version)) {
        throw new HttpError(412, 'conflict', `If-Match is not the current version, ${old.version}`);
      }
      const next = {
        ...changes,
        id,
        owner: old.owner,
        version: old.version + 1,
        updatedAt: Date.now(),
      };
      return records.map((each) => (each === old ? next : each));
    });
    return send(context, reply, ownRecord(request, await subscriptions.list()));
  });

  app.delete<ById>(`${PATH}/:id`, needs('d'), async (request, reply) => {
    checkStyle(request);
    const { id } = ownRecord(request, await subscriptions.list());
    await audit(context, request, 'delete', `${TYPE}/${id}`);
    await subscriptions.change((records) => records.filter((each) => each.id !== id));
    return reply.code(204).send();
  });

  app.get<ById>(`${PATH}/:id`, needs('r'), async (request, reply) => {
    checkStyle(request);
    const record = ownRecord(request, await subscriptions.list());
    await audit(context, request, 'read', `${TYPE}/${record.id}`);
    return send(context, reply, record);
  });

  app.get(PATH, needs('s'), async (request, reply) => {
    const parameters = parametersOf(request);
    const names = SUBSCRIPTION_PARAMETERS.map(({ name }) => name);
    allowOnly(parameters, [...names, '_count', '_cursor', ...STYLE_PARAMETERS]);
    const allows = (name: string, value: string): boolean =>
      parameters.get(name)?.split(',').includes(value) ?? true;
    const found = (await subscriptions.list())
      .filter((record) => isOwn(request, record) && allows('_id', record.id))
      .filter((record) => allows('status', subscriptions.statusOf(record).status))
      .sort((a, b) => (a.id < b.id ? -1 : 1));
    const { items: page, next } = pageById(found, ({ id }) => id, parameters);
    await audit(context, request, 'search', TYPE);
    const options = pageOptions(context, request, `/${TYPE}`, { total: found.length, next });
    const versions = page.map((record) => versionOf(context, record));
    return sendResource(context, reply, searchBundle(store.release, versions, options));
  });
};

/**
 * Whether the token may see a subscription. Its headers often hold a secret, so only `http.token`
 * sees all.
 */
function isOwn({ principal }: FastifyRequest, { owner }: SubscriptionRecord): boolean {
  return (
    principal.kind === 'unnamed' || (principal.kind === owner.kind && principal.name === owner.name)
  );
}

function ownRecord(
  request: FastifyRequest<ById>,
  records: readonly SubscriptionRecord[],
): SubscriptionRecord {
  const record = records.find(({ id }) => id === request.params.id);
  if (record !== undefined && isOwn(request, record)) return record;
  throw notFound(TYPE, request.params.id);
}

function versionOf({ subscriptions }: HttpContext, record: SubscriptionRecord): Required<Version> {
  const { id, version, updatedAt, json } = record;
  const resource = { ...(fromJson(json) as Resource), id, ...subscriptions.statusOf(record) };
  return { type: TYPE, id, version, updatedAt, resource };
}

function send(context: HttpContext, reply: FastifyReply, record: SubscriptionRecord): FastifyReply {
  const { resource, version, updatedAt } = versionOf(context, record);
  setVersionHeaders(reply, version, updatedAt);
  return sendResource(
    context,
    reply,
    withVersion(resource, context.store.release, version, updatedAt),
  );
}
