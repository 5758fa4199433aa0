import { expect } from 'vitest';
import { httpPeer } from '../support/peers.js';
import { eventually, testBridge, type TestBridge } from '../support/bridge.js';
import { message, order, pid, result, type Header } from '../support/messages.js';

/** A token that may only read the console, and one that may also act. */
export const TOKENS = [
  {
    name: 'ward',
    token: 'a-reader-token-that-is-long-enough',
    scopes: ['orderbridge/console.read'],
  },
  {
    name: 'analyst',
    token: 'an-operator-token-that-is-long-enough',
    scopes: ['orderbridge/console.act'],
  },
];

/** A message of a type that the bridge refuses. */
export const unsupported = (header: Header = {}) => message({ type: 'SIU^S12', ...header }, pid());

/** The JSON of one of the console's routes. With a form, it is posted. */
export async function ask(bridge: TestBridge, path: string, form?: Record<string, string>) {
  const init = form && { method: 'POST', body: new URLSearchParams(form) };
  const response = await bridge.get(`/console/api/${path}`, init);
  return { ...(await response.json()), httpStatus: response.status };
}

/** What the page of the order with this number shows. */
export async function orderPage(bridge: TestBridge, text = 'P1') {
  const [{ id }] = (await ask(bridge, 'orders', { text })).items;
  return ask(bridge, `orders/${id}`);
}

/** A final report on the order P1, with these segments after its OBR. */
export const reportWith = (...segments: string[]) =>
  `${result({ values: [] })}${segments.join('\r')}\r`;

/** A bridge with one order, which its FHIR server has refused. It goes on refusing until mended. */
export async function bridgeWithDeadLetter(reason = 'the encounter is closed', message = order()) {
  const taken: string[] = [];
  let isMended = false;
  const peer = await httpPeer(({ body }) => {
    const issue = [{ severity: 'error', code: 'business-rule', diagnostics: reason }];
    if (!isMended) return { status: 422, body: { resourceType: 'OperationOutcome', issue } };
    taken.push(body);
    return { status: 200, body: { resourceType: 'Bundle', type: 'transaction-response' } };
  });
  const bridge = await testBridge({ fhirTarget: `http://127.0.0.1:${peer.port}/fhir` });
  await bridge.send(message);
  await eventually(async () => expect((await ask(bridge, 'attention')).dead).toBe(1));
  return { bridge, taken, mend: () => (isMended = true) };
}

/** A bridge whose FHIR server answers each request with the status and reason that `answer` gives. */
export async function bridgeWithServer(
  answer: (body: string) => [status: number, reason?: string],
) {
  const peer = await httpPeer(({ body }) => {
    const [status, diagnostics] = answer(body);
    const issue = [{ severity: 'error', code: 'processing', diagnostics }];
    const ok = { resourceType: 'Bundle', type: 'transaction-response' };
    return { status, body: status === 200 ? ok : { resourceType: 'OperationOutcome', issue } };
  });
  return { peer, bridge: await testBridge({ fhirTarget: `http://127.0.0.1:${peer.port}/fhir` }) };
}
