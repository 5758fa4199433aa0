import Client from 'fhir-kit-client';
import { describe, expect, test } from 'vitest';
import { deserialize } from '../../src/fhir/format.js';
import { modelOf } from '../../src/fhir/model.js';
import { RELEASES } from '../../src/fhir/resource.js';
import { validate } from '../../src/fhir/validate.js';
import { openStore } from '../../src/store/open.js';
import { testBridge } from '../support/bridge.js';
import { order, response, result } from '../support/messages.js';

/** A bridge with one order that was placed, accepted and resulted. */
async function story(options = {}) {
  const bridge = await testBridge(options);
  const messages = [
    order({ id: 'A' }),
    response({ id: 'B' }),
    result({ id: 'C', values: ['4.10'] }),
  ];
  for (const message of messages) await bridge.send(message);
  return { ...bridge, messages };
}

async function withOrders(count: number, options = {}) {
  const bridge = await testBridge(options);
  const numbers = Array.from({ length: count }, (_, n) => `P${n}`);
  for (const placer of numbers) await bridge.send(order({ placer }));
  return { ...bridge, numbers };
}

type Page = { entry?: { resource: Record<string, never> }[] };
const resourcesIn = (page: Page) => (page.entry ?? []).map(({ resource }) => resource);

describe('read', () => {
  test('gives the current version with its ETag, and vread an earlier one', async () => {
    const { get, fhir, search } = await story();
    const [{ id }] = await search('OrderResponse');
    const current = await get(`/fhir/OrderResponse/${id}`);
    expect(current.headers.get('etag')).toBe('W/"3"');
    expect(current.headers.get('content-location')).toMatch(`/fhir/OrderResponse/${id}/_history/3`);
    expect(await current.json()).toMatchObject({
      id,
      meta: { versionId: '3' },
      orderStatus: 'completed',
    });
    expect(await fhir(`OrderResponse/${id}/_history/1`)).toMatchObject({
      meta: { versionId: '1' },
      orderStatus: 'pending',
    });
    expect((await get(`/fhir/OrderResponse/${id}/_history/4`)).status).toBe(404);
  });

  test('gives 304 only while the client’s version is current', async () => {
    const { get, search } = await story();
    const [{ id }] = await search('OrderResponse');
    const statusWith = async (tag: string) =>
      (await get(`/fhir/OrderResponse/${id}`, { headers: { 'if-none-match': tag } })).status;
    expect(await Promise.all(['W/"3"', '"1", "3"', 'W/"2"'].map(statusWith))).toEqual([
      304, 304, 200,
    ]);
  });

  test('gives 410 for a deleted resource, whose history stays', async () => {
    const { get, fhir, search, data } = await story();
    const [{ id }] = await search('Observation');
    const store = await openStore({ data, secondary: true });
    await store.commit({
      messageId: 3,
      entries: [],
      resources: [{ type: 'Observation', id, version: 2 }],
    });
    await store.close();
    expect((await get(`/fhir/Observation/${id}`)).status).toBe(410);
    expect((await fhir(`Observation/${id}/_history`)).entry).toMatchObject([
      { request: { method: 'DELETE' } },
      { resource: { id } },
    ]);
  });
});

test('history is newest first, in pages, and from a time', async () => {
  const { fhir, search } = await story();
  const [{ id }] = await search('OrderResponse');
  const versions = await search(`OrderResponse/${id}/_history?_count=2`);
  expect(versions.map((each) => each.orderStatus)).toEqual(['completed', 'accepted', 'pending']);
  expect(await fhir('OrderResponse/_history?_since=2020-01-01T00:00:00+01:00')).toMatchObject({
    type: 'history',
    total: 3,
  });
  expect((await fhir('_history?_since=2999-01-01')).total).toBe(0);
});

describe('search', () => {
  test('finds a response by each of its parameters, and not by another value', async () => {
    const { search } = await story();
    const [{ id, request, fulfillment, who }] = await search('OrderResponse');
    for (const [hit, miss] of [
      [`_id=${id}`, '_id=other'],
      ['code=completed', 'code=pending'],
      ['date=2026-03-02', 'date=lt2026-03-02'],
      [`request=${request.reference}`, 'request=Order/other'],
      [`fulfillment=${fulfillment[0].reference}`, 'fulfillment=other'],
      [`who=${who.reference}`, 'who=other'],
      ['request.identifier=P1', 'request.identifier=P2'],
      ['_lastUpdated=gt2020', '_lastUpdated=lt2020'],
    ]) {
      expect(await search(`OrderResponse?${hit}`), hit).toMatchObject([{ id }]);
      expect(await search(`OrderResponse?${miss}`), miss).toEqual([]);
    }
  });

  test('by POST joins the form to the URL, and its next link is a GET', async () => {
    const { get } = await withOrders(4);
    const body = new URLSearchParams({ identifier: 'P0,P1,P3' });
    const first = await (
      await get('/fhir/Order/_search?_count=2', { method: 'POST', body })
    ).json();
    const second = await (await get(first.link[1].url)).json();
    expect([first.total, first.entry.length, second.total, second.entry.length]).toEqual([
      3, 2, 3, 1,
    ]);
  });

  test('can give only the total, or leave it out', async () => {
    const { fhir } = await withOrders(3);
    for (const query of ['_summary=count', '_count=0']) {
      const page = await fhir(`Order?${query}`);
      expect([page.total, page.entry, page.link.length]).toEqual([3, undefined, 1]);
    }
    expect(await fhir('Order?_total=none')).not.toHaveProperty('total');
  });

  test('of a compartment finds only its owner’s resources, in one type or in all', async () => {
    const { send, search } = await story();
    await send(order({ placer: 'P2', patient: '2002', doctor: '88^Berg^Liv' }));
    const [patient] = await search('Patient?identifier=2002');
    const [doctor] = await search('Practitioner?identifier=88');
    const theirs = await search('Order?identifier=P2');
    expect(theirs).toHaveLength(1);
    expect(await search(`Patient/${patient.id}/Order`)).toEqual(theirs);
    expect(await search(`Practitioner/${doctor.id}/Order`)).toEqual(theirs);
    expect(await search(`Patient/${patient.id}/OrderResponse?code=completed`)).toEqual([]);
    const all = await search(`Patient/${patient.id}/*`);
    expect(all.map((each) => each.resourceType)).toEqual([
      'DiagnosticOrder',
      'Order',
      'OrderResponse',
      'Patient',
    ]);
  });

  test('of several types gives each resource once, whatever the size of a page', async () => {
    const { search, fhir } = await withOrders(3);
    const whole = await search('?_type=Order,Specimen,OrderResponse');
    expect(whole).toHaveLength(6);
    for (const count of [1, 2, 3, 4]) {
      expect(await search(`?_type=Order,Specimen,OrderResponse&_count=${count}`)).toEqual(whole);
    }
    expect((await fhir('?_type=Order,Specimen&_count=3')).link).toHaveLength(1);
  });
});

test('every error is an OperationOutcome that names its cause', async () => {
  const { get } = await testBridge();
  const json = { method: 'POST', body: '{}', headers: { 'content-type': 'application/json' } };
  const cases: [string, number, string, RequestInit?][] = [
    ['/fhir/Order?identifer=1', 400, 'did you mean "identifier"'],
    ['/fhir/Order?patient=', 400, 'empty'],
    ['/fhir/Order?date=soon', 400, '"soon" is not a date'],
    ['/fhir/Order?_cursor=x', 400, '_cursor'],
    ['/fhir/Order?_cursor=1.0.x', 400, 'cursor'],
    ['/fhir/Order?_summary=short', 400, '_summary'],
    ['/fhir/Order/1?_include=Order:subject', 400, 'unknown parameter "_include"'],
    ['/fhir/Order/_history?_since=2026-02-30', 400, '_since'],
    ['/fhir/Order/_history?_count=-1', 400, '_count'],
    ['/fhir/%zz', 400, 'not a valid url'],
    ['/fhir/Ordre', 404, 'did you mean "Order"'],
    ['/fhir/Order/1', 404, 'no Order with the id "1"'],
    ['/fhir/Order/%00', 404, 'no Order with the id'],
    ['/fhir/Order/1/_history', 404, 'no Order with the id "1"'],
    ['/fhir/Order/1/Patient', 404, 'no compartment'],
    ['/messages/99', 404, 'no message "99"'],
    ['/elsewhere', 404, 'nothing is at'],
    ['/fhir/Order/1', 405, 'not DELETE', { method: 'DELETE' }],
    ['/v2', 405, 'takes POST'],
    ['/fhir/Order?_format=ttl', 406, '_format'],
    ['/fhir/Order/_search', 415, 'Media Type', json],
  ];
  for (const [path, status, cause, init] of cases) {
    const answer = await get(path, init);
    expect([answer.status, await answer.json()], path).toMatchObject([
      status,
      {
        resourceType: 'OperationOutcome',
        issue: [{ severity: 'error', diagnostics: expect.stringContaining(cause) }],
      },
    ]);
  }
});

describe.each(RELEASES)('in %s', (release) => {
  const [responses, statement, jsonType, xmlType] =
    release === 'r4'
      ? ['Task', 'CapabilityStatement', 'application/fhir+json', 'application/fhir+xml']
      : ['OrderResponse', 'Conformance', 'application/json+fhir', 'application/xml+fhir'];

  test('every kind of answer is valid, as JSON and as XML', async () => {
    const { get } = await story({ fhir: release });
    for (const [path, resourceType] of [
      ['metadata?', statement],
      [`${responses}?`, 'Bundle'],
      ['_history?_count=3&', 'Bundle'],
      ['Patient/none?', 'OperationOutcome'],
    ]) {
      for (const [format, type] of [
        ['json', jsonType],
        ['xml', xmlType],
      ]) {
        const answer = await get(`/fhir/${path}_format=${format}`);
        const isFeed = release === 'dstu1' && format === 'xml' && resourceType === 'Bundle';
        expect(answer.headers.get('content-type')).toBe(
          `${isFeed ? 'application/atom+xml' : type}; charset=utf-8`,
        );
        const resource = deserialize(await answer.text(), release);
        expect([resource.resourceType, validate(resource, modelOf(release))]).toEqual([
          resourceType,
          [],
        ]);
      }
    }
  });

  test('a decimal keeps its digits', async () => {
    const { get } = await story({ fhir: release });
    const textAs = async (accept: string) =>
      (await get('/fhir/Observation', { headers: { accept } })).text();
    expect(await textAs(jsonType)).toContain('"value":4.10');
    expect(await textAs(xmlType)).toContain('<value value="4.10"/>');
  });

  test('every search parameter in the metadata can be used', async () => {
    const { get, fhir } = await testBridge({ fhir: release });
    const { resource } = (await fhir('metadata')).rest[0];
    expect(resource).toContainEqual(expect.objectContaining({ type: responses }));
    for (const { type, searchParam } of resource.filter(({ type }) => type !== 'Binary')) {
      const query = searchParam.map(({ name }: { name: string }) => `${name}=2026`).join('&');
      expect((await get(`/fhir/${type}?${query}`)).status, type).toBe(200);
    }
  });
});

test.each([
  ['dstu2', 'Order'],
  ['r4', 'ServiceRequest'],
])('fhir-kit-client reads, searches and pages in %s', async (fhir, resourceType) => {
  const { url, numbers } = await withOrders(5, { fhir });
  const client = new Client({ baseUrl: `${url}/fhir` });
  expect((await client.capabilityStatement()).software.name).toBe('orderbridge');

  const pages = [];
  let bundle = await client.search({ resourceType, searchParams: { _count: 2 } });
  for (; bundle !== undefined; bundle = await client.nextPage({ bundle }))
    pages.push(resourcesIn(bundle));
  expect(pages.map((page) => page.length)).toEqual([2, 2, 1]);
  expect(
    pages
      .flat()
      .map((each) => each.identifier[0]['value'])
      .sort(),
  ).toEqual(numbers);

  const searchParams = { identifier: 'P3' };
  const [found] = resourcesIn(
    await client.search({ resourceType, searchParams, options: { postSearch: true } }),
  );
  expect(await client.read({ resourceType, id: found.id })).toEqual(found);
  expect(await client.vread({ resourceType, id: found.id, version: '1' })).toEqual(found);
});

test('a resource leads to the messages that made it, byte for byte', async () => {
  const { get, search, messages } = await story();
  const [{ id }] = await search('OrderResponse');
  const trace = await (await get(`/messages?resource=OrderResponse/${id}`)).json();
  expect(trace.messages).toMatchObject([
    { controlId: 'C' },
    { controlId: 'B' },
    { controlId: 'A' },
  ]);

  const link = (await get(`/fhir/OrderResponse/${id}/_history/2`)).headers.get('link');
  const url = /^<(.*)>; rel="via"$/.exec(link ?? '')?.[1] ?? '';
  expect((await (await get(url)).json()).wrote).toContain(`OrderResponse/${id}/_history/2`);
  expect(await (await get(`${url}/raw`)).text()).toBe(messages[1]);
  expect(await (await get(`${url}/reply`)).text()).toContain('MSA|AA|B');
});

test('each read of patient data is in the audit log, and nothing else is', async () => {
  const { get, search, data } = await story();
  const [{ id }] = await search('Patient?identifier=1001');
  const paths = [
    `/fhir/Patient/${id}`,
    '/fhir/Order/_history',
    '/messages/1/raw',
    '/fhir/metadata',
    '/health',
  ];
  for (const path of paths) await get(path);
  const store = await openStore({ data, secondary: true });
  const { items } = await store.audit.list();
  await store.close();
  expect(
    items.reverse().map(({ actor, action, target }) => `${actor} ${action} ${target}`),
  ).toEqual([
    '127.0.0.1 search Patient?identifier=1001',
    `127.0.0.1 read Patient/${id}`,
    '127.0.0.1 history Order/_history',
    '127.0.0.1 read message/1',
  ]);
});
