import { expect, it } from 'vitest';
import { testBridge } from '../support/bridge.js';
import { order, pid, result } from '../support/messages.js';
import { ask, bridgeWithDeadLetter, TOKENS } from './support.js';

const targets = ({ items }) => items.map(({ target }) => target).reverse();

it('finds every read of a patient or an order, through any screen or route, and no other', async () => {
  const { bridge } = await bridgeWithDeadLetter(undefined, result());
  await bridge.send(order({ placer: 'P2', type: 'ZZZ^O01' }));
  await bridge.send(order({ placer: 'P9', patient: pid('2002', 'Berg^Nils', '19600101') }));
  const {
    items: [{ id, patientId }],
  } = await ask(bridge, 'orders', { text: 'P1' });
  const [{ id: observation }] = await bridge.search(`Observation?subject=${patientId}`);
  const atOrder = [
    `/console/api/orders/${id}`,
    `/console/api/orders/${id}/records`,
    `/console/api/orders/${id}/timeline`,
    `/console/api/resources/Observation/${observation}/1`,
    '/console/api/messages',
    '/console/api/messages/1',
    '/console/api/messages/1/bytes',
    '/console/api/deliveries/1',
    '/console/api/attention/dead',
    `/fhir/Order/${id}`,
    `/fhir/Observation/${observation}/_history`,
    '/messages/1/raw',
  ];
  // The second message was refused, so only its PID-3 says whose it is.
  const atPatient = [`/fhir/Patient/${patientId}`, '/console/api/messages/2', '/messages/2/raw'];
  for (const path of [...atOrder, ...atPatient, '/console/api/messages/3']) {
    expect((await bridge.get(path)).status, path).toBe(200);
  }
  const looks = targets(await ask(bridge, 'audit', {})).slice(0, -1);
  expect(looks).toHaveLength(2 + atOrder.length + atPatient.length);

  const found = async (search) =>
    targets(await ask(bridge, 'audit', search)).filter((target) => !target.startsWith('audit'));
  for (const patient of ['lindq', '1001', patientId])
    expect(await found({ patient }), patient).toEqual(looks);
  for (const order of ['p1', 'F1', id])
    expect(await found({ order }), order).toEqual(looks.slice(0, -atPatient.length));
  expect(await found({ order: 'P2' })).toEqual(['message/2', 'message/2']);
  expect(await found({ patient: 'nobody' })).toEqual([]);
  expect((await ask(bridge, 'audit', { patient: 'lindq' })).matches).toEqual([
    'Lindqvist, Maja · 1001',
  ]);
});

it('finds who did something by the token’s name or by the address', async () => {
  const bridge = await testBridge({ http: { tokens: TOKENS } });
  const post = async (path: string, { token }, form = {}) => {
    const init = {
      method: 'POST',
      headers: { authorization: `Bearer ${token}` },
      body: new URLSearchParams(form),
    };
    return (await bridge.get(`/console/api/${path}`, init)).json();
  };
  await post('orders', TOKENS[0]);
  const by = async (actor: string) =>
    (await post('audit', TOKENS[1], { actor, target: 'orders' })).items;
  for (const actor of ['ward', '127.0.0.1'])
    expect(await by(actor), actor).toMatchObject([{ actor: 'ward at 127.0.0.1' }]);
  for (const actor of ['war', 'analyst', '%']) expect(await by(actor), actor).toEqual([]);
});
