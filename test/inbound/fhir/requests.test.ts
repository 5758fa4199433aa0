import { describe, expect, test } from 'vitest';
import { field } from '../../support/messages.js';
import { gives, POTASSIUM, to, writableBridge } from './support.js';

async function setUp() {
  const bridge = await writableBridge('r4');
  const eva = bridge.forms.patient('eva', '55');
  await gives(201, bridge.put(eva));
  const common = { id: 'a', status: 'active', intent: 'order', subject: to(eva) };
  const request = { resourceType: 'ServiceRequest', ...common, code: POTASSIUM };
  const prescription = {
    resourceType: 'MedicationRequest',
    ...common,
    medicationCodeableConcept: { text: 'Aspirin' },
  };
  async function controls() {
    await bridge.settled();
    return bridge.filler.received.map((each) => field(each, 'ORC-1'));
  }
  const task = async () => (await bridge.all('Task'))[0];
  return { ...bridge, request, prescription, controls, task };
}

describe('a request that is withdrawn', () => {
  test.each([
    ['prescription', 'cancelled', 'CA'],
    ['prescription', 'stopped', 'DC'],
    ['request', 'entered-in-error', 'CA'],
  ])('is cancelled at the filler when it is a %s that is %s', async (kind, status, control) => {
    const bridge = await setUp();
    await gives(201, bridge.put(bridge[kind]));
    await gives(200, bridge.put({ ...bridge[kind], status }));
    expect(await bridge.controls()).toEqual(['NW', control]);
    expect(await bridge.task()).toMatchObject({ status: 'cancelled' });
  });

  test('is cancelled at the filler after the filler’s error left it entered in error', async () => {
    const { put, request, task, controls, all } = await setUp();
    await gives(201, put(request));
    await gives(200, put({ ...(await task()), status: 'failed' }));
    const [stored] = await all('ServiceRequest');
    expect(stored.status).toBe('entered-in-error');
    await gives(200, put({ ...stored, status: 'revoked' }));
    expect(await controls()).toEqual(['NW', 'CA']);
  });

  test.each([
    ['unchanged', {}],
    ['edited', { note: [{ text: 'Discharged' }] }],
  ])('is cancelled at the filler when it is written along with its %s Task', async (_, change) => {
    const { put, transact, request, task, controls } = await setUp();
    await gives(201, put(request));
    await gives(200, put({ ...(await task()), status: 'accepted' }));
    await gives(
      200,
      transact([
        { ...(await task()), ...change },
        { ...request, status: 'revoked' },
      ]),
    );
    expect(await controls()).toEqual(['NW', 'CA']);
    expect(await task()).toMatchObject({ status: 'cancelled' });
  });

  test('gets its write refused where the filler could not be told', async () => {
    const { put, transact, forms, request, task, all } = await setUp();
    await gives(201, put(request));
    const revoked = { ...request, status: 'revoked' };
    await gives(422, transact([...forms.result('k', request, 4.2, 'preliminary'), revoked]));
    await gives(422, transact([{ ...(await task()), status: 'accepted' }, revoked]));
    await gives(409, put({ ...request, status: 'draft' }));
    expect(await all('ServiceRequest')).toMatchObject([{ status: 'active' }]);
  });
});

test('a request that is not to be carried out is never ordered', async () => {
  const { put, transact, request, controls } = await setUp();
  await gives(422, put({ ...request, status: 'on-hold' }));
  await gives(422, put({ ...request, status: 'entered-in-error' }));
  await gives(422, put({ ...request, doNotPerform: true }));
  const draft = { ...request, status: 'draft' };
  const task = { resourceType: 'Task', id: 't', intent: 'order', focus: to(request) };
  await gives(422, transact([draft, { ...task, status: 'requested' }]));
  await gives(200, transact([draft, { ...task, status: 'draft' }]));
  await gives(200, put({ ...request, status: 'revoked' }));
  expect(await controls()).toEqual([]);
});

test('the client is told what v2 could not say of a contained resource', async () => {
  const { put, prescription } = await setUp();
  const medication = {
    resourceType: 'Medication',
    id: 'm',
    code: { text: 'Aspirin' },
    identifier: [{ value: 'shelf-9' }],
  };
  const own = { contained: [medication], medicationReference: { reference: '#m' } };
  const written = { ...prescription, medicationCodeableConcept: undefined, ...own };
  const { text } = await gives(201, put(written, { prefer: 'return=OperationOutcome' }));
  expect(text).toMatch(/Medication\/m.*identifier/);
});
