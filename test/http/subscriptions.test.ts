import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import Client from 'fhir-kit-client';
import { expect, onTestFinished, test } from 'vitest';
import { isAllowedEndpoint } from '../../src/outbox/subscriptions/policy.js';
import { openStore } from '../../src/store/open.js';
import { configFile, eventually, temporaryFolder, testBridge } from '../support/bridge.js';
import { minute, result } from '../support/messages.js';

/** An application's endpoint. It records the requests that it accepts. */
async function testEndpoint() {
  const endpoint = { url: '', status: 200, refused: 0, received: [] };
  const server = createServer(async (request, response) => {
    const { method, url, headers } = request;
    const body = await text(request);
    if (endpoint.status === 200) endpoint.received.push({ method, url, headers, body });
    else endpoint.refused++;
    response.writeHead(endpoint.status).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  endpoint.url = `http://127.0.0.1:${server.address().port}/hooks`;
  const values = () => endpoint.received.map(({ body }) => JSON.parse(body).valueQuantity.value);
  return Object.assign(endpoint, { values });
}

const subscription = (criteria: string, channel: object, more = {}) => ({
  resourceType: 'Subscription',
  status: 'requested',
  reason: 'Show results',
  criteria,
  channel: { type: 'rest-hook', payload: 'application/fhir+json', ...channel },
  ...more,
});
const secretOf = (name: string) => `${name}-0123456789abcdef`;
const named = (name: string, ...scopes: string[]) => ({ name, token: secretOf(name), scopes });

async function call(bridge, method: string, path: string, body?: object, name = '') {
  const headers = { authorization: `Bearer ${secretOf(name)}` };
  if (body) headers['content-type'] = 'application/fhir+json';
  const response = await bridge.get(`/fhir/${path}`, {
    method,
    headers,
    body: JSON.stringify(body),
  });
  const answer = await response.text();
  return { code: response.status, text: answer, ...(answer && JSON.parse(answer)) };
}

const potassium = (n: number, value: string, more = {}) =>
  result({ placer: `P${n}`, filler: `F${n}`, values: [value, '140'], ...more });

test('an independent client with a scoped token lists results, opens a PDF and is notified of a correction', async () => {
  const endpoint = await testEndpoint();
  const scopes = ['Patient.s', 'Observation.rs', 'DiagnosticReport.rs', 'Subscription.cruds'];
  const bridge = await testBridge({
    fhir: 'r4',
    http: { tokens: [named('app', ...scopes.map((scope) => `system/${scope}`))] },
    subscriptions: { allow: [endpoint.url] },
  });
  const pdf = Buffer.from('%PDF-1.4\n% Potassium 4.4 mmol/L \xe2\xe3\n%%EOF\n', 'latin1');
  const document = `OBX|3|ED|PDF^Report^L||^application^pdf^Base64^${pdf.toString('base64')}||||||F\r`;
  const takenOn = (day: string, message: string) =>
    message.replace(minute(10), `202602${day}0800+0000`);
  await bridge.send(takenOn('10', potassium(1, '3.9')));
  await bridge.send(takenOn('27', potassium(2, '4.4')) + document);
  await bridge.send(takenOn('20', potassium(3, '4.1')));
  await bridge.send(takenOn('25', potassium(4, '6.0', { patient: '2002' })));

  const client = new Client({ baseUrl: `${bridge.url}/fhir`, bearerToken: secretOf('app') });
  const search = async (resourceType: string, searchParams: object) =>
    (await client.search({ resourceType, searchParams })).entry.map(({ resource }) => resource);
  const [{ id: patient }] = await search('Patient', { identifier: '1001' });
  const code = 'http://loinc.org|2823-3';
  const results = await search('Observation', {
    patient,
    code,
    date: 'ge2026-02-15',
    _sort: '-date',
  });
  expect(results.map(({ valueQuantity }) => valueQuantity.value)).toEqual([4.4, 4.1]);

  const [report] = await search('DiagnosticReport', { result: results[0].id });
  const { url } = report.presentedForm.find(({ contentType }) => contentType === 'application/pdf');
  const binary = await client.read({ resourceType: 'Binary', id: url.split('/').at(-1) });
  expect(Buffer.from(binary.data, 'base64')).toEqual(pdf);
  const file = await fetch(url, { headers: { authorization: `Bearer ${secretOf('app')}` } });
  expect([file.headers.get('content-type'), Buffer.from(await file.arrayBuffer())]).toEqual([
    'application/pdf',
    pdf,
  ]);

  const channel = { endpoint: endpoint.url, header: ['Authorization: Bearer hook-secret'] };
  const body = subscription(`Observation?patient=${patient}&code=${code}`, channel);
  expect(await client.create({ resourceType: 'Subscription', body })).toMatchObject({
    status: 'active',
  });
  await bridge.send(potassium(4, '6.1', { patient: '2002', status: 'C', at: minute(40) }));
  await bridge.send(takenOn('27', potassium(2, '5.4', { status: 'C', at: minute(40) })));
  await eventually(() => expect(endpoint.values()).toEqual([5.4]));
  expect(endpoint.received[0]).toMatchObject({
    method: 'PUT',
    url: `/hooks/Observation/${results[0].id}`,
    headers: { authorization: 'Bearer hook-secret' },
  });
  expect(JSON.parse(endpoint.received[0].body).status).toBe('corrected');
  await expect(client.search({ resourceType: 'Task' })).rejects.toMatchObject({
    response: { status: 403 },
  });
});

test('notifications outlast an outage and a restart, and arrive in order', async () => {
  const endpoint = await testEndpoint();
  const settings = { data: temporaryFolder(), subscriptions: { allow: [endpoint.url] } };
  const first = await testBridge(settings);
  const criteria = 'Observation?code=2823-3&patient.identifier=1001&date=2026-03';
  const { id } = await call(
    first,
    'POST',
    'Subscription',
    subscription(criteria, { endpoint: endpoint.url }),
  );
  endpoint.status = 404;
  for (const n of [1, 2, 3]) await first.send(potassium(n, `4.${n}`));
  await first.send(potassium(9, '9.9', { patient: '2002' }));
  await first.send(potassium(8, '8.8').replace(minute(10), '20260101'));
  await first.send(potassium(1, '4.4', { status: 'C', at: minute(40) }));
  const read = (bridge) => call(bridge, 'GET', `Subscription/${id}`);
  await eventually(async () =>
    expect(await read(first)).toMatchObject({ status: 'error', error: 'HTTP 404' }),
  );
  await first.close();

  endpoint.status = 200;
  const second = await testBridge(settings);
  await eventually(() => expect(endpoint.values()).toEqual([4.1, 4.2, 4.3, 4.4]));
  await eventually(async () => expect((await read(second)).status).toBe('active'));
});

test('with no payload the endpoint gets an empty POST, and a deleted subscription leaves no backlog', async () => {
  const endpoint = await testEndpoint();
  const bridge = await testBridge({ fhir: '0.4.0', subscriptions: { allow: [endpoint.url] } });
  const body = subscription('DiagnosticReport', {
    url: `${endpoint.url}?key=1`,
    payload: undefined,
  });
  const { id } = await call(bridge, 'POST', 'Subscription', body);
  await bridge.send(potassium(1, '4.1'));
  await eventually(() =>
    expect(endpoint.received).toMatchObject([{ method: 'POST', url: '/hooks?key=1', body: '' }]),
  );

  endpoint.status = 500;
  for (const n of [2, 3]) await bridge.send(potassium(n, '4.1'));
  await eventually(() => expect(endpoint.refused).toBeGreaterThan(0));
  expect((await call(bridge, 'DELETE', `Subscription/${id}`)).code).toBe(204);
  expect((await call(bridge, 'GET', `Subscription/${id}`)).code).toBe(404);
  const store = await openStore({ data: bridge.data, secondary: true });
  onTestFinished(() => store.close());
  await eventually(async () =>
    expect(await store.outbox.backlog()).toMatchObject([{ waiting: 0, dead: 0 }]),
  );
});

test('a subscription stays within its creator’s scopes, also after a reload', async () => {
  const endpoint = await testEndpoint();
  const folder = temporaryFolder();
  for (const name of ['app', 'other']) writeFileSync(`${folder}/${name}`, secretOf(name));
  const settings = (scopes: string) => `
    fhir: r4
    subscriptions: { allow: ${endpoint.url} }
    http:
      tokens:
        - { name: app, token: { file: app }, scopes: system/Subscription.* ${scopes} }
        - { name: other, token: { file: other }, scopes: system/*.* }`;
  const bridge = await testBridge({
    config: configFile(settings('system/Observation.rs'), folder),
  });
  const create = (criteria: string, channel = {}, more = {}) =>
    call(
      bridge,
      'POST',
      'Subscription',
      subscription(criteria, { endpoint: endpoint.url, ...channel }, more),
      'app',
    );
  for (const [answer, code, reason] of [
    [await create('Patient'), 403, 'system/Patient.r'],
    [await create('Observation?patient.name=Lind'), 403, 'system/Patient.s'],
    [await create('Observation?_include=Observation:patient'), 400, '_include'],
    [await create('Observation?_count=1'), 422, '_count'],
    [await create('Nothing'), 422, 'stored type'],
    [await create('Observation', { type: 'email' }), 422, 'rest-hook'],
    [await create('Observation', { endpoint: `${endpoint.url}2` }), 422, 'subscriptions.allow'],
    [await create('Observation', { header: ['Host: other'] }), 422, 'cannot be set'],
    [await create('Observation', { header: ['A: b\r\nC: d'] }), 422, 'Name: value'],
    [await create('Observation', {}, { end: '2020-01-01T00:00:00Z' }), 422, 'past'],
  ]) {
    expect([answer.code, answer.text]).toEqual([code, expect.stringContaining(reason)]);
  }

  const { id } = await create('Observation?code=2823-3');
  const path = `Subscription/${id}`;
  expect((await call(bridge, 'GET', path, undefined, 'other')).code).toBe(404);
  expect((await call(bridge, 'GET', 'Subscription', undefined, 'other')).total).toBe(0);
  expect((await call(bridge, 'GET', 'Subscription?status=active', undefined, 'app')).total).toBe(1);

  configFile(settings(''), folder);
  await bridge.reload();
  await bridge.send(potassium(1, '4.1'));
  expect((await call(bridge, 'GET', path, undefined, 'app')).error).toContain(
    'system/Observation.r',
  );
  configFile(settings('system/Observation.rs'), folder);
  await bridge.reload();
  const update = (status: string) =>
    call(
      bridge,
      'PUT',
      path,
      subscription('Observation?code=2823-3', { endpoint: endpoint.url }, { id, status }),
      'app',
    );
  expect((await update('off')).status).toBe('off');
  await bridge.send(potassium(2, '4.2'));
  expect((await update('requested')).status).toBe('active');
  await bridge.send(potassium(3, '4.3'));
  await eventually(() => expect(endpoint.values()).toEqual([4.3]));
});

test('an update is taken only if If-Match lists the current version', async () => {
  const { url: endpoint } = await testEndpoint();
  const bridge = await testBridge({ fhir: 'r4', subscriptions: { allow: [endpoint] } });
  const body = subscription('Observation', { endpoint });
  const { id } = await call(bridge, 'POST', 'Subscription', body);
  const put = async (tags: string) => {
    const headers = { 'content-type': 'application/fhir+json', 'if-match': tags };
    const init = { method: 'PUT', headers, body: JSON.stringify({ ...body, id }) };
    return (await bridge.get(`/fhir/Subscription/${id}`, init)).status;
  };
  expect([await put('W/"7", W/"1"'), await put('W/"1"'), await put('*')]).toEqual([200, 412, 200]);
});

test('with no subscriptions.allow, none is taken', async () => {
  const bridge = await testBridge();
  const body = subscription('Observation', { endpoint: `${bridge.url}/hooks` });
  expect(await call(bridge, 'POST', 'Subscription', body)).toMatchObject({
    code: 422,
    text: expect.stringContaining('subscriptions.allow'),
  });
});

test('an endpoint is compared with the allowed prefixes as a parsed URL', () => {
  const allowed = ['https://APP.example.org:443/hooks', 'https://app.example.org/hooks/a?b=c'];
  const refused = [
    'http://app.example.org/hooks',
    'https://app.example.org:8443/hooks',
    'https://app.example.org.example.com/hooks',
    'https://app.example.org@example.com/hooks',
    'https://user@app.example.org/hooks',
    'https://app.example.org/hooks2',
    'https://app.example.org/hooks/../admin',
    'https://app.example.org/hooks/%2e%2e/admin',
    'https://app.example.org/hooks/..%2fadmin',
    'https://app.example.org/hooks/..;/admin',
    'hooks',
  ];
  const isAllowed = (url: string) => isAllowedEndpoint(url, ['https://app.example.org/hooks/']);
  expect([...allowed, ...refused].filter(isAllowed)).toEqual(allowed);
});
