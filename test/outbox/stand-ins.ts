/**
 * Stand-ins for six FHIR servers. Each keeps the rules that its makers publish, which are written
 * out here apart from the product's own table. Medplum's runs that server's real bundle processor.
 */
import { randomUUID } from 'node:crypto';
import {
  badRequest,
  getStatus,
  indexSearchParameterBundle,
  indexStructureDefinitionBundle,
  notFound,
  OperationOutcomeError,
} from '@medplum/core';
import { readJson } from '@medplum/definitions';
import { FhirRouter, makeSimpleRequest, MemoryRepository } from '@medplum/fhir-router';
import { httpPeer, type Answer } from '../support/peers.js';

export const referencesIn = (value: unknown) =>
  [...JSON.stringify(value).matchAll(/"reference":"([^"]+)"/g)].map((match) => match[1]);

const refusal = (status: number, diagnostics: string, code = 'invalid'): Answer => ({
  status,
  body: { resourceType: 'OperationOutcome', issue: [{ severity: 'error', code, diagnostics }] },
});

const tooMany =
  (most: number, status = 400) =>
  (bundle) =>
    bundle.entry.length > most && refusal(status, `more than ${most} entries`);

/** Each gives the refusal of a bundle that breaks a rule. `count` counts the bundles from 1. */
const RULES = {
  hapi: ({ entry }) =>
    entry.some(({ resource }) => /^\d+$/.test(resource.id)) &&
    refusal(400, 'clients may only assign ids with at least one non-numeric character'),
  azure: (bundle, _, count) => (count === 1 ? refusal(409, 'conflict') : tooMany(500)(bundle)),
  cosmos: ({ type }) => type === 'transaction' && refusal(405, 'transactions are not supported'),
  google: (bundle, headers, count) => {
    if (!headers['content-type'].startsWith('application/fhir+json'))
      return refusal(400, 'media type');
    return count === 1 ? refusal(429, 'lock contention', 'too-costly') : tooMany(4500)(bundle);
  },
  healthlake: tooMany(100, 422),
  aidbox: (_bundle, _headers, count) => count === 1 && refusal(412, 'could not serialize access'),
  plain: () => false,
};

/** A server that takes a client's ids, and refuses a reference to what it does not hold. */
export async function standIn(name: keyof typeof RULES | 'medplum') {
  if (name === 'medplum') return medplum(true);
  const held = new Map<string, object>();
  let count = 0;
  const peer = await httpPeer(({ method, url, headers, body }) => {
    const { pathname, searchParams } = new URL(url, 'http://127.0.0.1');
    if (method === 'DELETE') return (held.delete(pathname.slice(1)), { status: 204 });
    if (method === 'GET') return server.search(pathname.slice(1), searchParams.get('identifier'));
    const bundle = JSON.parse(body);
    const refused = RULES[name](bundle, headers, ++count);
    if (refused) return refused;
    const own = bundle.type === 'transaction' ? bundle.entry.map(({ request }) => request.url) : [];
    const missing = referencesIn(bundle).find((each) => !held.has(each) && !own.includes(each));
    if (missing) return refusal(400, `${missing} is not known`);
    for (const { request, resource } of bundle.entry) {
      if (request.url !== `${resource.resourceType}/${resource.id}`)
        return refusal(400, 'wrong id');
      held.set(request.url, resource);
    }
    const entry = bundle.entry.map(() => ({ response: { status: '200 OK' } }));
    return { status: 200, body: { resourceType: 'Bundle', entry } };
  });
  const ofType = (type: string) => [...held.values()].filter((each) => each.resourceType === type);
  const server = {
    ...peer,
    url: peer.origin,
    all: async (type: string) => ofType(type),
    add: async (resource) => (
      held.set(`${resource.resourceType}/${resource.id}`, resource),
      resource
    ),
    search(type: string, token: string): Answer {
      const entry = ofType(type)
        .filter(({ identifier }) =>
          identifier?.some(({ system, value }) => `${system}|${value}` === token),
        )
        .map((resource) => ({ resource }));
      return { status: 200, body: { resourceType: 'Bundle', type: 'searchset', entry } };
    },
  };
  return server;
}

/** As Medplum treats a client that is no super admin: an update creates nothing. */
class OrdinaryClient extends MemoryRepository {
  refuses: (resource) => boolean = () => false;

  async createResource(resource) {
    if (this.refuses(resource)) throw new OperationOutcomeError(badRequest('not valid'));
    return super.createResource(resource);
  }

  async updateResource(resource, options) {
    if (!/^[\da-f-]{36}$/.test(resource.id))
      throw new OperationOutcomeError(badRequest('Invalid id'));
    await this.readResource(resource.resourceType, resource.id).catch(() => {
      throw new OperationOutcomeError(notFound);
    });
    return super.updateResource(resource, options);
  }
}

let isIndexed = false;

/** `transactions` is the project feature without which a transaction runs as a batch. */
export async function medplum(transactions: boolean) {
  if (!isIndexed) {
    for (const file of ['types', 'resources']) {
      indexStructureDefinitionBundle(readJson(`fhir/r4/profiles-${file}.json`));
    }
    indexSearchParameterBundle(readJson('fhir/r4/search-parameters.json'));
    isIndexed = true;
  }
  const [router, repository] = [new FhirRouter(), new OrdinaryClient()];
  const peer = await httpPeer(async ({ method, url, body }) => {
    const request = makeSimpleRequest(method, url.slice(1), body && JSON.parse(body));
    const [outcome, resource] = await router.handleRequest(
      { ...request, config: { transactions } },
      repository,
    );
    return { status: getStatus(outcome), body: resource ?? outcome };
  });
  return {
    ...peer,
    url: peer.origin,
    repository,
    all: (resourceType: string) => repository.searchResources({ resourceType, count: 1000 }),
    add: (resource) => repository.createResource({ ...resource, id: randomUUID() }),
  };
}
