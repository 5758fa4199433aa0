/** Reads and checks the Subscription in a create or an update. */
import type { FastifyRequest } from 'fastify';
import { quote } from '../../common/problem.js';
import { deserialize } from '../../fhir/format.js';
import { toJson } from '../../fhir/json.js';
import { withoutVersion } from '../../fhir/meta.js';
import { modelOf } from '../../fhir/model.js';
import type { Element, Resource } from '../../fhir/resource.js';
import { validate } from '../../fhir/validate.js';
import { listOf, textOf } from '../../fhir/values.js';
import { refusal, WriteRefusal } from '../../inbound/fhir/write.js';
import { isAllowedEndpoint } from '../../outbox/subscriptions/policy.js';
import type { Channel, SubscriptionRecord } from '../../outbox/subscriptions/record.js';
import { requireScope } from '../auth/principal.js';
import type { HttpContext } from '../context.js';
import { scopesOfSearch } from './authorize.js';
import { formatOfMediaType } from './negotiation.js';
import { baseUrl, parseQuery, typesOf } from './stored.js';

/** The part of a record that the client decides. */
export type SubscriptionRequest = Omit<
  SubscriptionRecord,
  'id' | 'version' | 'updatedAt' | 'owner'
>;

const HEADER = /^([\w!#$%&'*+.^`|~-]+): *([ -~]*)$/;
/** These would change where a request goes, or how it is read. */
const RESERVED_HEADERS =
  /^(?:host|connection|content-(?:length|type)|transfer-encoding|te|upgrade|expect|keep-alive|proxy-.*)$/;

/**
 * Reads the request's body as a subscription.
 * @param id The id in an update's URL.
 * @throws WriteRefusal, BridgeError, or HttpError 403 if the token could not run its criteria.
 */
export function readSubscription(
  context: HttpContext,
  request: FastifyRequest,
  id?: string,
): SubscriptionRequest {
  const resource = validResource(context, request.body);
  if (id !== undefined && resource.id !== id) {
    throw refusal('invalid', 'Subscription.id', `it must be ${quote(id)}, as in the URL`);
  }
  const criteria = criteriaOf(context, request, resource.criteria as string);
  const channel = channelOf(context, resource.channel as Element);
  const end = textOf(resource.end);
  const endsAt = end === undefined ? undefined : Date.parse(end);
  const isOff = resource.status === 'off';
  if (!isOff && (endsAt ?? Infinity) <= Date.now()) throw unprocessable('end', 'it is in the past');
  const json = toJson({ ...withoutVersion(resource), error: undefined });
  return { ...criteria, channel, endsAt, isOff, json };
}

function validResource({ store, limits }: HttpContext, body: unknown): Resource {
  const resource = deserialize(body instanceof Uint8Array ? body : '', store.release, limits);
  if (resource.resourceType !== 'Subscription') {
    const reason = `expected Subscription, but found ${quote(resource.resourceType)}`;
    throw refusal('invalid', 'resourceType', reason);
  }
  // Before R4 the schema requires a payload, though the text describes a rest-hook with none.
  const problems = validate(resource, modelOf(store.release)).filter(
    ({ code, location }) => code !== 101 || location.element !== 'Subscription.channel.payload',
  );
  if (problems.length > 0) throw new WriteRefusal('invalid', problems);
  if (typeof resource.criteria !== 'string') throw unprocessable('criteria', 'it needs a value');
  return resource;
}

function criteriaOf(
  context: HttpContext,
  request: FastifyRequest,
  text: string,
): Pick<SubscriptionRecord, 'type' | 'criteria' | 'scopes' | 'base'> {
  const [, type = '', query] = /^\/?(\w+)(?:\?(.*))?$/s.exec(text) ?? [];
  if (!typesOf(context).includes(type)) {
    const reason = `${quote(text)} is not a search of a stored type, such as Observation?code=2823-3`;
    throw unprocessable('criteria', reason);
  }
  // The specification's own examples end with `_format`, which selects nothing.
  const criteria = [...new URLSearchParams(query)].filter(([name]) => name !== '_format');
  const [meaningless] =
    criteria.find(([name]) => /^_(?:count|sort|lastUpdated)\b/.test(name)) ?? [];
  if (meaningless) throw unprocessable('criteria', `${quote(meaningless)} has no meaning here`);
  parseQuery(context, request, type, criteria);
  const scopes = [`system/${type}.r` as const, ...scopesOfSearch(context, request, type, criteria)];
  for (const scope of scopes) requireScope(request, scope, '; the criteria need it');
  return { type, criteria, scopes, base: baseUrl(context, request) };
}

function channelOf({ subscriptions }: HttpContext, channel: Element): Channel {
  if (channel.type !== 'rest-hook') {
    throw unprocessable('channel.type', 'only rest-hook is supported');
  }
  // In 0.4.0 the element is called `url`.
  const endpoint = textOf(channel.endpoint ?? channel.url) ?? '';
  const { allow } = subscriptions.policy;
  if (!isAllowedEndpoint(endpoint, allow)) {
    const reason =
      allow.length === 0
        ? 'this bridge takes no subscriptions until subscriptions.allow lists an endpoint'
        : `${quote(endpoint)} is not under any URL in subscriptions.allow`;
    throw unprocessable('channel.endpoint', reason);
  }
  return { endpoint, payload: payloadOf(textOf(channel.payload)), headers: headersOf(channel) };
}

function payloadOf(text: string | undefined): Channel['payload'] {
  if (text === undefined) return undefined;
  const mediaType = text.replace(/;.*/s, '').trim().toLowerCase();
  const format = formatOfMediaType(mediaType);
  if (format !== undefined) return { mediaType, format };
  throw unprocessable('channel.payload', `${quote(text)} is no media type of FHIR's JSON or XML`);
}

function headersOf(channel: Element): Channel['headers'] {
  const pairs = listOf(channel.header).map((line, index) => {
    const [, name, value = ''] = HEADER.exec(textOf(line) ?? '') ?? [];
    // The line is not quoted, since it is often a secret.
    const at = `channel.header[${index}]`;
    if (name === undefined) {
      throw unprocessable(at, 'it is not of the form "Name: value", in ASCII');
    }
    if (RESERVED_HEADERS.test(name.toLowerCase())) throw unprocessable(at, `${name} cannot be set`);
    return [name.toLowerCase(), value] as const;
  });
  return Object.fromEntries(pairs);
}

function unprocessable(element: string, reason: string): WriteRefusal {
  return refusal('unprocessable', `Subscription.${element}`, reason);
}
