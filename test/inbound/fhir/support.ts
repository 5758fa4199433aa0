/** A bridge between a v2 placer and a v2 filler, and a FHIR client that speaks each release. */
import { expect } from 'vitest';
import type { Release } from '../../../src/fhir/resource.js';
import type { BridgeOptions } from '../../../src/app/options.js';
import { eventually, testBridge } from '../../support/bridge.js';
import { field, order, type OrderParts } from '../../support/messages.js';
import { mllpPeer } from '../../support/peers.js';

export const POTASSIUM = { coding: [{ system: 'http://loinc.org', code: '2823-3' }] };
export const SODIUM = { coding: [{ system: 'http://loinc.org', code: '2951-2' }] };
const TASK_STATUSES = { pending: 'requested', review: 'on-hold', error: 'failed' };

export const to = ({ resourceType, id }) => ({ reference: `${resourceType}/${id}` });

/** Resources as an application would write them, by each release's specification. */
export function formsOf(release: Release) {
  const [isR4, isEarly] = [release === 'r4', release === 'dstu1' || release === '0.4.0'];
  const coded = (code) => (isEarly ? { name: code } : { code });
  return {
    responseType: isR4 ? 'Task' : 'OrderResponse',
    requestType: isR4 ? 'ServiceRequest' : 'DiagnosticOrder',
    status(status: string) {
      if (isR4) return { status: TASK_STATUSES[status] ?? status };
      return isEarly ? { code: status.replace('completed', 'complete') } : { orderStatus: status };
    },
    reason: (text: string) => (isR4 ? { statusReason: { text } } : { description: text }),
    patient: (id: string, number: string) => ({
      resourceType: 'Patient',
      id,
      identifier: [{ system: 'urn:oid:1.2.3.4', value: number }],
      name: [{ family: isR4 ? 'Berg' : ['Berg'], given: ['Eva'] }],
      birthDate: '1975-06-01',
    }),
    /** The request, and before R4 its Order. */
    order(id: string, subject, number?: string, code = POTASSIUM) {
      const identifier =
        number === undefined ? undefined : [{ label: isEarly ? 'PLAC' : undefined, value: number }];
      if (isR4) {
        const state = { status: 'active', intent: 'order' };
        return [{ resourceType: 'ServiceRequest', id, identifier, ...state, subject, code }];
      }
      const request = { resourceType: 'DiagnosticOrder', id, subject, status: 'requested' };
      return [
        { ...request, item: [{ code }] },
        { resourceType: 'Order', id, identifier, subject, detail: [to(request)] },
      ];
    },
    /** An observation, and the report that holds it. */
    result(id: string, request, value: number, status = 'final', subject = request.subject) {
      const observation = {
        resourceType: 'Observation',
        id,
        status,
        ...coded(POTASSIUM),
        subject,
        valueQuantity: { value, system: 'http://unitsofmeasure.org', code: 'mmol/L' },
        reliability: release === 'dstu1' ? 'ok' : undefined,
      };
      const time = '2026-03-02T08:10:00Z';
      const report = {
        resourceType: 'DiagnosticReport',
        id,
        status: status === 'preliminary' && !isR4 ? 'partial' : status,
        ...coded(POTASSIUM),
        subject,
        [isEarly ? 'diagnosticDateTime' : 'effectiveDateTime']: time,
        issued: '2026-03-02T08:30:00Z',
        performer: isR4 ? undefined : { display: 'City laboratory' },
        [isR4 ? 'basedOn' : isEarly ? 'requestDetail' : 'request']: [to(request)],
        result: [to(observation)],
      };
      return [observation, report];
    },
    transaction(resources, base: string) {
      const url = (resource) => to(resource).reference;
      const entry = resources.map((resource) => {
        const request = { method: 'PUT', url: url(resource) };
        if (release === '0.4.0') return { resource, transaction: request };
        if (release !== 'dstu1') return { resource, request };
        const content = { ...resource, id: undefined };
        return {
          title: 'Entry',
          id: `${base}/${request.url}`,
          updated: '2026-03-02T08:00:00Z',
          content,
        };
      });
      const head = release === 'dstu1' ? { title: 'Write' } : { type: 'transaction' };
      return { resourceType: 'Bundle', ...head, entry };
    },
  };
}

export async function writableBridge(release: Release, options: BridgeOptions = {}) {
  const [placer, filler] = [await mllpPeer(), await mllpPeer()];
  const bridge = await testBridge({
    fhir: release,
    placer: `127.0.0.1:${placer.port}`,
    filler: `127.0.0.1:${filler.port}`,
    ...options,
  });
  const forms = formsOf(release);

  async function write(method: string, path: string, body, headers = {}) {
    const answer = await bridge.get(`/fhir/${path}`, {
      method,
      headers: { 'content-type': 'application/fhir+json', accept: 'application/json', ...headers },
      body: typeof body === 'string' ? body : JSON.stringify(body),
    });
    const text = await answer.text();
    return { status: answer.status, headers: answer.headers, text };
  }
  const bare = (resource) => (release === 'dstu1' ? { ...resource, id: undefined } : resource);

  async function all(query: string) {
    if (release !== 'dstu1') return bridge.search(query);
    const { entry = [] } = await bridge.fhir(query);
    return entry.map(({ id, content }) => ({ ...content, id: id.split('/').at(-1) }));
  }
  const responseTo = async (number: string) =>
    (await all(`${forms.responseType}?identifier=${number}`))[0];

  return {
    ...bridge,
    forms,
    placer,
    filler,
    write,
    all,
    responseTo,
    put: (resource, headers = {}) => write('PUT', to(resource).reference, bare(resource), headers),
    post: (resource, headers = {}) =>
      write('POST', resource.resourceType, { ...resource, id: undefined }, headers),
    transact: (resources, headers = {}) =>
      write('POST', '', forms.transaction(resources, `${bridge.url}/fhir`), headers),
    /** Has the v2 placer send an order, and gives its pending response and its request. */
    async ordered(number: string, parts: OrderParts = {}) {
      await bridge.send(order({ placer: number, ...parts }));
      const [request] = await all(`${forms.requestType}?identifier=${number}`);
      return { pending: await responseTo(number), request };
    },
    /** Waits until the outbox is empty, so that a peer has all that it will ever get. */
    settled: () =>
      eventually(async () => {
        const metrics = await (await bridge.get('/metrics')).text();
        expect(metrics).toMatch(/^orderbridge_backlog\{\S* 0$/m);
        expect(metrics).not.toMatch(/^orderbridge_backlog\{\S* [1-9]/m);
      }),
  };
}

/** Expects an HTTP status, and shows the body if it is another. */
export async function gives(status: number, writing: Promise<{ status: number; text: string }>) {
  const answer = await writing;
  expect(answer.status, answer.text).toBe(status);
  return answer;
}

/** Each message as its type, ORC-1 and placer number. */
export function gist(messages: readonly string[]): string[] {
  const first = (message, path) => field(message, path)?.split('^')[0];
  return messages.map((each) => ['MSH-9', 'ORC-1', 'ORC-2'].map((n) => first(each, n)).join(' '));
}
