import Client from 'fhir-kit-client';
import { describe, expect, onTestFinished, test } from 'vitest';
import { openStore } from '../../src/store/open.js';
import { gist, gives, POTASSIUM, SODIUM, to, writableBridge } from '../inbound/fhir/support.js';
import { field, result } from '../support/messages.js';

const created = (resource, name: string, more = {}) => ({
  fullUrl: `urn:uuid:00000000-0000-4000-8000-00000000000${name}`,
  resource: { ...resource, id: undefined },
  request: { method: 'POST', url: resource.resourceType, ...more },
});
const transaction = (...entry) => ({ resourceType: 'Bundle', type: 'transaction', entry });

describe.each(['dstu2', 'r4'] as const)('in %s', (release) => {
  test('fhir-kit-client creates, updates and transacts', async () => {
    const bridge = await writableBridge(release);
    const { forms } = bridge;
    const client = new Client({ baseUrl: `${bridge.url}/fhir` });
    const body = forms.patient(undefined, '55');
    const patient = await client.create({ resourceType: 'Patient', body });
    expect(patient).toMatchObject({ id: expect.any(String), meta: { versionId: '1' } });

    const [request, order] = forms.order('x', to(patient), 'W1');
    const entries = [created(request, 'a')];
    if (order)
      entries.push(created({ ...order, detail: [{ reference: entries[0].fullUrl }] }, 'b'));
    const { entry } = await client.transaction({ body: transaction(...entries) });
    expect(entry.map(({ response }) => response.status)).toEqual(entries.map(() => '201 Created'));
    for (const { response } of entry) {
      expect((await fetch(new URL(response.location, `${bridge.url}/fhir/`))).status).toBe(200);
    }

    const { pending } = await bridge.ordered('P1');
    const update = () =>
      client.update({
        resourceType: pending.resourceType,
        id: pending.id,
        body: { ...pending, ...forms.status('accepted') },
        options: { headers: { 'If-Match': 'W/"1"' } },
      });
    expect((await update()).meta.versionId).toBe('2');
    const status = release === 'r4' ? 412 : 409;
    await expect(update()).rejects.toMatchObject({ response: { status } });
    await bridge.settled();
    expect(gist(bridge.filler.received)).toEqual(['OML NW W1']);
    expect(gist(bridge.placer.received)).toEqual(['ORR OK P1']);
  });

  test('a created response is the next version of its order’s one response', async () => {
    const bridge = await writableBridge(release);
    const { forms } = bridge;
    const { pending } = await bridge.ordered('P1');
    const { resourceType, request, focus, intent } = pending;
    for (const [index, status] of ['accepted', 'completed'].entries()) {
      const answer = { resourceType, request, focus, intent, ...forms.status(status) };
      const { headers } = await gives(201, bridge.post(answer));
      expect(headers.get('location')).toBe(
        `${bridge.url}/fhir/${to(pending).reference}/_history/${index + 2}`,
      );
    }
    expect(await bridge.all(resourceType)).toMatchObject([forms.status('completed')]);
    expect(await bridge.responseTo('P1')).toMatchObject({ id: pending.id });
    await bridge.settled();
    expect(gist(bridge.placer.received)).toEqual(['ORR OK P1', 'ORR SC P1']);
  });

  test('a result may be created piece by piece, and corrected from v2', async () => {
    const bridge = await writableBridge(release);
    const { request } = await bridge.ordered('P1');
    const [observation, report] = bridge.forms.result('k', request, 4.2);
    const stored = JSON.parse((await gives(201, bridge.post(observation))).text);
    await gives(201, bridge.post({ ...report, result: [to(stored)] }));
    await bridge.settled();
    expect(bridge.placer.received.map((each) => field(each, 'OBX-5'))).toEqual(['4.2']);
    await bridge.send(result({ filler: '', status: 'C', values: ['4.9'], at: '' }));
    expect(await bridge.all('Observation')).toMatchObject([
      { id: stored.id, valueQuantity: { value: 4.9 } },
    ]);
    expect(await bridge.all('DiagnosticReport')).toHaveLength(1);
  });

  test('a report with no order goes to the placer’s side', async () => {
    const bridge = await writableBridge(release);
    const eva = bridge.forms.patient('eva', '55');
    const [observation, report] = bridge.forms.result('k', { subject: to(eva) }, 4.2);
    const alone = { ...report, request: undefined, basedOn: undefined };
    await gives(200, bridge.transact([eva, observation, alone]));
    await bridge.settled();
    expect(bridge.placer.received.map((each) => field(each, 'OBX-5'))).toEqual(['4.2']);
    expect(await bridge.all(bridge.forms.responseType)).toMatchObject([
      bridge.forms.status('completed'),
    ]);
  });

  test('a medication is ordered from the pharmacy', async () => {
    const bridge = await writableBridge(release);
    const eva = bridge.forms.patient('eva', '55');
    const drug = {
      coding: [{ system: 'http://www.nlm.nih.gov/research/umls/rxnorm', code: '308182' }],
    };
    const common = { id: 'm', status: 'active', medicationCodeableConcept: drug };
    const parts =
      release === 'r4'
        ? [{ resourceType: 'MedicationRequest', ...common, intent: 'order', subject: to(eva) }]
        : [
            { resourceType: 'MedicationOrder', ...common, patient: to(eva) },
            { resourceType: 'Order', id: 'm', detail: [{ reference: 'MedicationOrder/m' }] },
          ];
    await gives(200, bridge.transact([eva, ...parts]));
    await bridge.settled();
    const [sent] = bridge.filler.received;
    expect(['MSH-9', 'PID-3', 'RXO-1'].map((each) => field(sent, each).split('^')[0])).toEqual([
      'OMP',
      '55',
      '308182',
    ]);
  });
});

test('a specimen of another patient, or a subject that is only a name, is refused', async () => {
  const bridge = await writableBridge('r4');
  const { request } = await bridge.ordered('P1');
  const eva = bridge.forms.patient('eva', '55');
  const specimen = { resourceType: 'Specimen', id: 's', subject: to(eva) };
  await gives(200, bridge.transact([eva, specimen]));
  const [observation, report] = bridge.forms.result('k', request, 4.2);
  const attempt = (more) => bridge.transact([observation, { ...report, ...more }]);
  expect((await gives(422, attempt({ specimen: [to(specimen)] }))).text).toContain('Specimen/s');
  await gives(422, attempt({ subject: { display: 'Eva Berg' } }));
  await gives(422, attempt({ subject: { identifier: { ...eva.identifier[0], value: '1001' } } }));
  const [own] = await bridge.all('Patient?identifier=1001');
  await gives(200, attempt({ subject: { identifier: own.identifier[0] } }));
  await gives(422, bridge.put({ ...observation, subject: to(eva) }));
});

test('a draft is ordered only once it is active', async () => {
  const bridge = await writableBridge('r4');
  const eva = bridge.forms.patient('eva', '55');
  const [request] = bridge.forms.order('a', to(eva), 'W1');
  await gives(200, bridge.transact([eva, { ...request, status: 'draft' }]));
  await bridge.settled();
  expect(bridge.filler.received).toEqual([]);
  await gives(200, bridge.put(request));
  await gives(422, bridge.put({ ...request, code: SODIUM }));
  await bridge.settled();
  expect(gist(bridge.filler.received)).toEqual(['OML NW W1']);
});

test('what would reach the other side empty or untrue is refused', async () => {
  const bridge = await writableBridge('r4');
  const { request } = await bridge.ordered('P1');
  const [uncoded] = bridge.forms.order('a', request.subject);
  await gives(422, bridge.put({ ...uncoded, code: undefined }));
  await gives(422, bridge.post({ resourceType: 'Task', status: 'accepted', intent: 'order' }));
  const parts = bridge.forms.result('k', request, 4.2);
  await gives(200, bridge.transact(parts));
  const retracted = parts.map((each) => ({ ...each, status: 'entered-in-error' }));
  await gives(422, bridge.put(retracted[1]));
  await gives(200, bridge.transact(retracted));
  await bridge.settled();
  expect(bridge.placer.received.map((each) => field(each, 'OBX-11'))).toEqual(['F', 'W']);
  expect(bridge.filler.received).toEqual([]);
});

test('the client can ask what v2 could not say', async () => {
  const bridge = await writableBridge('r4');
  const nameless = { resourceType: 'Patient', id: 'p', birthDate: '1975-06-01' };
  await gives(201, bridge.put(nameless));
  const [request] = bridge.forms.order('a', to(nameless), 'W1');
  const extension = [{ url: 'https://example.org/bench', valueString: 'Bench 4' }];
  const prefer = 'return=OperationOutcome';
  const { text } = await gives(201, bridge.put({ ...request, extension }, { prefer }));
  expect(text).toMatch(/not said[^"]*extension/);
  expect(text).toContain('PID-3');
});

test('a conditional create and a conditional reference find the stored patient', async () => {
  const bridge = await writableBridge('r4');
  const eva = bridge.forms.patient('eva', '55');
  const search = 'identifier=urn:oid:1.2.3.4|55';
  await gives(201, bridge.post(eva, { 'if-none-exist': search }));
  await gives(200, bridge.post(eva, { 'if-none-exist': search }));
  const [request] = bridge.forms.order('a', { reference: `Patient?${search}` }, 'W1', POTASSIUM);
  await gives(200, bridge.write('POST', '', transaction(created(request, 'a'))));
  const patients = await bridge.all('Patient');
  expect(await bridge.all('ServiceRequest')).toMatchObject(
    patients.map((each) => ({ subject: to(each) })),
  );
  await gives(201, bridge.post(eva));
  await gives(412, bridge.post(eva, { 'if-none-exist': search }));
});

test('what is no write of this API is refused, and says why', async () => {
  const bridge = await writableBridge('r4', { limits: { messageBytes: 2000 } });
  const eva = bridge.forms.patient('eva', '55');
  const deletion = { request: { method: 'DELETE', url: 'Patient/eva' } };
  await gives(400, bridge.write('POST', '', transaction(created(eva, 'a'), deletion)));
  await gives(400, bridge.write('POST', '', { ...transaction(created(eva, 'a')), type: 'batch' }));
  await gives(400, bridge.write('PUT', 'Patient/other', eva));
  await gives(400, bridge.write('POST', 'Patient', ''));
  await gives(404, bridge.write('POST', 'Claim', { resourceType: 'Claim' }));
  await gives(405, bridge.write('DELETE', 'Patient/eva', undefined));
  await gives(413, bridge.put({ ...eva, name: [{ text: 'x'.repeat(2000) }] }));
  await gives(415, bridge.put(eva, { 'content-type': 'text/plain' }));
  await gives(200, bridge.write('POST', '', { resourceType: 'Bundle', type: 'transaction' }));
  expect(await bridge.all('Patient')).toEqual([]);
});

test('a write is declared, logged, traced to its v2 message and audited', async () => {
  const bridge = await writableBridge('r4');
  const [rest] = (await bridge.fhir('metadata')).rest;
  expect(rest.interaction).toContainEqual({ code: 'transaction' });
  expect(rest.resource.find(({ type }) => type === 'Task').interaction).toEqual(
    expect.arrayContaining([{ code: 'create' }, { code: 'update' }]),
  );
  const { pending } = await bridge.ordered('P1');
  const accepted = { ...pending, status: 'accepted' };
  const preferences = { prefer: 'return=minimal', 'sending-application': 'BENCH' };
  const { headers, text } = await gives(200, bridge.put(accepted, preferences));
  expect(text).toBe('');
  await gives(400, bridge.put({ ...pending, status: 'nearly' }));
  await bridge.settled();

  const logged = await (await bridge.get(/<(.*)>/.exec(headers.get('link'))[1])).json();
  const controlId = field(bridge.placer.received[0], 'MSH-10');
  expect(logged).toMatchObject({ type: 'PUT Task', application: 'BENCH', controlId });
  const { messages } = await (await bridge.get('/messages')).json();
  expect(messages.map(({ outcome }) => outcome)).toEqual(['refused', 'accepted', 'accepted']);
  await bridge.close();
  const store = await openStore({ data: bridge.data });
  onTestFinished(() => store.close());
  expect((await store.audit.list({})).items).toContainEqual(
    expect.objectContaining({ action: 'update', target: to(pending).reference }),
  );
});
