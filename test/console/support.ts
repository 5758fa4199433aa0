import { expect } from 'vitest';
import { httpPeer } from '../support/peers.js';
import { eventually, testBridge, type TestBridge } from '../support/bridge.js';
import { order } from '../support/messages.js';

/** The JSON of one of the console's routes. With a form, it is posted. */
export async function ask(bridge: TestBridge, path: string, form?: Record<string, string>) {
  const init = form && { method: 'POST', body: new URLSearchParams(form) };
  const response = await bridge.get(`/console/api/${path}`, init);
  return { ...(await response.json()), httpStatus: response.status };
}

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
