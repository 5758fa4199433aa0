import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { UNNAMED_AUTHOR } from '../../src/inbound/fhir/write.js';
import { Writes } from '../../src/inbound/fhir/writes.js';
import { loadMapper } from '../../src/mapping/load.js';
import { temporaryFolder } from '../support/bridge.js';
import { order, response, result } from '../support/messages.js';
import { contents, DESCRIBED, filled, NO_GENDER, tables } from './support.js';

async function withClient(messages: string[]) {
  const parts = await filled(messages);
  const { store, intake } = parts;
  const writes = new Writes({
    store,
    intake,
    mapper: loadMapper({ release: 'dstu2' }),
    destinations: [],
  });
  const request = {
    interaction: 'transaction',
    bytes: new Uint8Array(),
    author: UNNAMED_AUTHOR,
    peer: '',
    base: 'http://127.0.0.1/fhir',
  };
  const put = (...resources) =>
    writes.write(request, () =>
      resources.map((resource) => ({
        resource: { ...resource, version: undefined },
        id: resource.id,
      })),
    );
  return { ...parts, put };
}

const subject = { reference: 'Patient/eva' };
const EVA = {
  resourceType: 'Patient',
  id: 'eva',
  identifier: [{ system: 'urn:oid:1.2.3', value: '55' }],
  gender: 'female',
  name: [{ family: ['Berg'] }],
};
const PLACED = [
  {
    resourceType: 'DiagnosticOrder',
    id: 'test',
    subject,
    status: 'requested',
    item: [{ code: { coding: [{ system: 'http://loinc.org', code: '2823-3' }] } }],
  },
  {
    resourceType: 'Order',
    id: 'mine',
    identifier: [{ value: 'W1' }],
    subject,
    detail: [{ reference: 'DiagnosticOrder/test' }],
  },
];
const NOTE = { url: 'https://example.org/fhir/bench', valueString: 'Bench 4' };

/** A v2 order that a FHIR client has rejected, and an order that the client has placed. */
async function story() {
  const parts = await withClient([order()]);
  const [pending] = await parts.current('OrderResponse');
  await parts.put({
    ...pending,
    orderStatus: 'rejected',
    description: 'No specimen',
    extension: [NOTE],
  });
  await parts.put(EVA);
  await parts.put(...PLACED);
  return parts;
}

describe('what was written through the FHIR API', () => {
  it('is kept by a replay, while what came from v2 changes around it', async () => {
    const { store, replay } = await story();
    const before = await contents(store);
    expect((await replay()).findings).toEqual([]);
    const { changes, left } = await replay({ mappings: tables(NO_GENDER) });
    expect([changes.length, left]).toEqual([1, []]);
    const [{ resource }] = changes;
    expect(resource).not.toBe('Patient/eva');
    expect(await contents(store)).toEqual({
      ...before,
      [resource]: { ...before[resource], gender: undefined },
    });
  });

  it('holds its order back from new tables under which it would lose its place', async () => {
    const { store, replay } = await story();
    const before = await contents(store);
    const { left } = await replay({ senders: [{ application: 'CPOE', authority: '1.2.3.4' }] });
    expect(left).toContainEqual(
      expect.objectContaining({
        cause: 'failed',
        reason: expect.stringContaining('message 2 was accepted'),
      }),
    );
    expect(await contents(store)).toEqual(before);
  });

  it('is left alone once retention has pruned the write', async () => {
    const { store, replay, put, receive } = await withClient([]);
    await put(EVA, ...PLACED);
    await sleep(3);
    await store.log.prune(Date.now());
    await receive(response({ to: 'ORDERBRIDGE|FHIR', placer: 'W1', patient: null }));
    const before = await contents(store);
    expect((await replay({ mappings: tables(DESCRIBED) })).left).toMatchObject([
      { cause: 'pruned' },
    ]);
    expect(await contents(store)).toEqual(before);
  });

  it('comes whole into a new store of the same release', async () => {
    const [{ store, replay }, into] = [await story(), temporaryFolder()];
    expect((await replay({}, { into })).findings).toEqual([]);
    expect(await contents((await filled([], { data: into })).store)).toEqual(await contents(store));
  });

  it('is converted to another release through v2, and what is lost is named', async () => {
    const [old, into] = [await story(), temporaryFolder()];
    await old.receive(
      result({ to: 'ORDERBRIDGE|FHIR', placer: 'W1', filler: 'F9', patient: null }),
    );
    const { findings, left } = await old.replay({ fhir: 'r4' }, { into });
    expect(left).toEqual([]);
    const lost = (id: number) =>
      JSON.stringify(findings.find((each) => each.kind === 'lost' && each.message === id));
    expect(lost(2)).toContain('extension');
    expect(lost(3)).toContain('Patient/eva');
    // What came as v2 crosses in its own message.
    expect(lost(2)).not.toMatch(/DiagnosticOrder|Encounter|Patient/);

    const built = await filled([], { data: into, release: 'r4' });
    expect(await built.current('Task')).toMatchObject([
      { status: 'rejected', statusReason: { text: 'No specimen' } },
      { status: 'completed' },
    ]);
    expect((await built.current('Patient')).map(({ name }) => name[0].family)).toEqual([
      'Lindqvist',
      'Berg',
    ]);
    expect((await built.replay()).findings).toEqual([]);
  });
});
