import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { decodeChanges } from '../../src/outbox/changes.js';
import { BridgeError } from '../../src/common/problem.js';
import { loadMapper } from '../../src/mapping/load.js';
import { minute, order, pid, response, result } from '../support/messages.js';
import { allVersions, contents, DESCRIBED, filled, NO_GENDER, tables } from './support.js';

const story = () => [order(), response(), result()];
const mapperWith = (overlays: string[]) => loadMapper({ release: 'dstu2', overlays });

/** A time after every message so far, and before every later one. */
async function pause() {
  await sleep(3);
  const time = Date.now();
  await sleep(3);
  return time;
}

describe('a changed table', () => {
  it('is previewed, then gives exactly the expected versions, and then nothing more', async () => {
    const { store, replay } = await filled(story());
    const before = await allVersions(store);
    const mappings = tables(`${NO_GENDER}\n${DESCRIBED}`);

    const preview = await replay({ mappings }, { dryRun: true });
    expect(preview.changes.map(({ version, differences }) => ({ version, differences }))).toEqual([
      { version: 4, differences: [{ path: 'description', after: 'RE' }] },
      { version: 2, differences: [{ path: 'gender', before: 'female' }] },
    ]);
    expect(await allVersions(store)).toEqual(before);

    expect((await replay({ mappings })).findings).toEqual(preview.findings);
    const added = (await allVersions(store)).slice(before.length);
    expect(added.map(({ type, version }) => `${type} ${version}`)).toEqual([
      'OrderResponse 4',
      'Patient 2',
    ]);
    expect(JSON.parse(added[0].json)).toMatchObject({
      description: 'RE',
      orderStatus: 'completed',
    });
    expect(JSON.parse(added[1].json)).not.toHaveProperty('gender');

    expect((await replay({ mappings })).findings).toEqual([]);
    expect(await allVersions(store)).toHaveLength(before.length + 2);
  });

  it('changes the order’s state, for later messages and in lists of orders', async () => {
    const { store, replay, statuses, receive } = await filled([
      order(),
      response({ control: 'UA' }),
    ]);
    await replay({ mappings: tables('order-status: { rules: { ORC-1 = UA: error } }') });
    expect((await store.orders.list()).items).toMatchObject([{ status: 'error' }]);
    // An acceptance would not have reopened a rejected order.
    await receive(response({ at: minute(9) }));
    expect(await statuses()).toEqual(['pending', 'rejected', 'error', 'accepted']);
  });

  it('deletes what is no longer made, and brings it back with the row', async () => {
    const { store, replay } = await filled(story());
    const before = await contents(store);
    const mappings = tables(`
Order: { elements: { source: none } }
DiagnosticOrder: { elements: { orderer: none } }
DiagnosticReport: { elements: { result: none } }`);
    const preview = await replay({ mappings }, { dryRun: true });
    const { actions, findings } = await replay({ mappings });
    expect(findings).toEqual(preview.findings);
    expect(actions.filter((action) => action.startsWith('delete'))).toEqual([
      'delete Observation',
      'delete Practitioner',
    ]);
    expect((await replay({ mappings })).findings).toEqual([]);
    await replay();
    expect(await contents(store)).toEqual(before);
  });

  it('leaves an order, and its patient, when one of its messages now fails', async () => {
    const { store, replay } = await filled([
      order(),
      result({ patient: pid('1001', 'Berg^Maja') }),
    ]);
    const before = await allVersions(store);
    const { left } = await replay({ limits: { segments: 4 } });
    expect(left).toMatchObject([
      { cause: 'failed', reason: /message 2 was accepted, and today it is refused/ },
    ]);
    expect(await allVersions(store)).toEqual(before);
  });
});

describe("a sender's settings", () => {
  it('read its messages anew, in another zone and character set', async () => {
    const text = order({ at: '20260302080000', patient: pid('1001', 'Wa\xb3\xeasa^Ewa') });
    const { replay, current } = await filled([Buffer.from(text, 'latin1')]);
    await replay({
      senders: [{ application: 'CPOE', timezone: 'Europe/Warsaw', charset: '8859/2' }],
    });
    expect((await current('Order'))[0].date).toBe('2026-03-02T08:00:00+01:00');
    expect((await current('Patient'))[0].name[0].family).toEqual(['Wałęsa']);
  });

  it('do not undo the character set that a request stated', async () => {
    const { replay, receive } = await filled([]);
    const bytes = Buffer.from(order({ patient: pid('1001', 'Wa\xb3\xeasa^Ewa') }), 'latin1');
    await receive(bytes, { door: 'http', charset: 'iso-8859-2' });
    expect((await replay()).findings).toEqual([]);
  });

  it('may give an order another id, under which later messages find it', async () => {
    const senders = [{ authority: '1.2.3.4' }];
    const messages = [order(), response()];
    const { store, replay, log } = await filled(messages);
    await replay({ senders });
    expect((await replay({ senders })).findings).toEqual([]);

    const [fresh, goneOn] = [
      await filled(messages, { senders }),
      await filled([], { store, senders }),
    ];
    const late = result({ placer: '' });
    await Promise.all([fresh.receive(late), goneOn.receive(late)]);
    expect(await contents(store)).toEqual(await contents(fresh.store));
    expect((await store.orders.list()).items).toEqual((await fresh.store.orders.list()).items);
    expect((await log()).map((each) => each.orderIds)).toEqual(
      (await fresh.log()).map((each) => each.orderIds),
    );
  });
});

describe('a limit', () => {
  const clinic = (parts = {}) =>
    order({ from: 'CLINIC|NORTH', placer: 'C1', at: minute(40), ...parts });

  it("by sender rebuilds that sender's orders from all their messages, and no others", async () => {
    const renamed = clinic({ patient: pid('1001', 'Berg^Maja') });
    const { replay, current } = await filled([...story(), renamed]);
    const mappings = tables(`${NO_GENDER}\n${DESCRIBED}`);
    await replay({ mappings }, { limit: { senders: ['cpoe@north'] } });
    const responses = await current('OrderResponse');
    expect(responses.map((each) => [each.orderStatus, each.description])).toEqual([
      ['completed', 'RE'],
      ['pending', undefined],
    ]);
    const [patient] = await current('Patient');
    expect([patient.name[0].family, patient.gender]).toEqual([['Berg'], undefined]);
  });

  it('by date takes the orders with a message in the period', async () => {
    const { replay, current, receive } = await filled([order(), clinic()]);
    const time = await pause();
    await receive(result());
    const mappings = tables(DESCRIBED);
    await replay({ mappings }, { limit: { since: time } });
    expect((await current('OrderResponse')).map((each) => each.description)).toEqual([
      'RE',
      undefined,
    ]);
    expect((await replay({ mappings }, { limit: { before: 1000 } })).findings).toEqual([]);
    expect((await replay({ mappings }, { limit: { before: time } })).actions).toEqual([
      'update OrderResponse',
    ]);
  });

  it('keeps a shared resource while an order outside it refers to that', async () => {
    const { replay, current } = await filled([order(), clinic()]);
    const mappings = tables(
      'Order: { elements: { source: none } }\nDiagnosticOrder: { elements: { orderer: none } }',
    );
    await replay({ mappings }, { limit: { senders: ['CPOE'] } });
    expect(await current('Practitioner')).toHaveLength(1);
    await replay({ mappings });
    expect(await current('Practitioner')).toEqual([]);
  });

  it("leaves another hospital's order of the same number to be found", async () => {
    const south = { from: 'CPOE|SOUTH', patient: '2002' };
    const { replay, receive, current } = await filled([order(), order(south)]);
    await replay({ senders: [{ authority: '1.2.3.4' }] }, { limit: { senders: ['NORTH'] } });
    await receive(response({ to: south.from, patient: '2002', filler: 'F2' }));
    await receive(result({ to: south.from, patient: '2002', placer: '', filler: 'F2' }));
    expect((await current('OrderResponse')).map((each) => each.orderStatus)).toEqual([
      'completed',
      'pending',
    ]);
  });

  it('refuses a sender that the log does not have', async () => {
    const { replay } = await filled([order()]);
    await expect(replay({}, { limit: { senders: ['CPOX'] } })).rejects.toThrow(
      /no sender "CPOX".*CPOE/,
    );
  });
});

describe('refused messages', () => {
  const unknownType = () => order({ type: 'ZOR^Z01', placer: 'Z1' });
  const known = () => tables('messages: { types: { ZOR: { kind: order, family: general } } }');

  it('are applied only when asked, stay applied, and keep the reply that they got', async () => {
    const { store, replay, outcomes, current } = await filled([unknownType()]);
    const { replies } = await store.message(1);
    const mappings = known();
    expect((await replay({ mappings })).findings).toEqual([]);
    const { findings } = await replay({ mappings }, { refused: true });
    expect(findings[0]).toEqual({ kind: 'message', message: 1, was: 'refused', now: 'accepted' });
    expect(await outcomes()).toEqual(['accepted']);
    expect((await replay({ mappings })).findings).toEqual([]);
    expect(await current('Order')).toHaveLength(1);
    expect((await store.message(1)).replies).toEqual(replies);
    expect((await store.outbox.list()).items).toEqual([]);
  });

  it('are not applied if they were dismissed, cut short, or sent again and accepted', async () => {
    const again = unknownType();
    const { store, replay, receive, outcomes } = await filled([order({ type: 'ZOR^Z01' }), again]);
    await store.log.resolve(1, 'dismissed');
    await receive(order({ placer: 'B' }), { refusal: new BridgeError(104, 'too large') });
    await receive(order({ placer: 'C' }), {
      refusal: new BridgeError(207, 'the message is incomplete: cut'),
    });
    const mappings = known();
    await filled([again], { store, mapper: mapperWith(mappings) });
    expect((await replay({ mappings }, { refused: true })).findings).toEqual([]);
    expect(await outcomes()).toEqual(['refused', 'refused', 'refused', 'refused', 'accepted']);
  });
});

describe('retention', () => {
  async function pruned(early: string[], late: string[]) {
    const parts = await filled(early);
    await parts.store.log.prune(await pause());
    for (const message of late) await parts.receive(message);
    return parts;
  }

  it('leaves an order and a patient with pruned messages, and says so', async () => {
    const late = [
      result({ placer: '' }),
      order({ placer: 'P2' }),
      order({ placer: 'P3', patient: '3003' }),
    ];
    const { replay, current } = await pruned([order(), response()], late);
    const { left, actions, prunedUpTo } = await replay({
      mappings: tables(`${NO_GENDER}\n${DESCRIBED}`),
    });
    expect(prunedUpTo).toBe(2);
    expect(actions).toEqual(['update OrderResponse', 'update OrderResponse', 'update Patient']);
    const [[first], [patient]] = [await current('Order'), await current('Patient')];
    expect(left.map(({ subject, cause }) => [subject, cause])).toEqual([
      [`order ${first.id}`, 'pruned'],
      [`Patient/${patient.id}`, 'pruned'],
    ]);
    expect(await current('Order')).toHaveLength(3);
  });

  it('does not move an order to another patient for want of a pruned identifier', async () => {
    const both = pid('1001^^^NORTH^MR~9009');
    const { replay } = await pruned(
      [order({ patient: both })],
      [order({ placer: 'P2', patient: '9009' })],
    );
    const { changes, left } = await replay();
    expect(changes).toEqual([]);
    expect(left).toMatchObject([{ cause: 'pruned' }]);
  });
});

describe('delivery', () => {
  it('is queued only when asked, for FHIR servers alone', async () => {
    const { store, replay, current } = await filled(story());
    const peers = { fhirTarget: 'http://127.0.0.1:1/fhir', placer: '127.0.0.1:1' };
    await replay({ ...peers, mappings: tables(NO_GENDER) });
    expect((await store.outbox.list()).items).toEqual([]);
    await replay(peers, { deliver: true });
    const { items } = await store.outbox.list();
    expect(items).toMatchObject([{ destination: 'fhir', state: 'waiting' }]);
    const [{ id }] = await current('Patient');
    expect(decodeChanges((await store.outbox.get(items[0].id)).payload)).toEqual([
      { type: 'Patient', id, version: 3 },
    ]);
    await expect(replay({}, { deliver: true })).rejects.toThrow(/needs a FHIR server/);
  });
});

describe('a run', () => {
  const orders = () => ['A', 'B', 'C'].map((placer) => order({ placer }));

  it('that is interrupted is finished by the next, with no version written twice', async () => {
    const { replay, current } = await filled(orders());
    const mappings = tables(DESCRIBED);
    const early = new AbortController();
    const unread = await replay(
      { mappings },
      { signal: early.signal, progress: () => early.abort() },
    );
    expect(unread.findings).toEqual([]);
    const stop = new AbortController();
    const first = await replay({ mappings }, { signal: stop.signal, report: () => stop.abort() });
    expect([first.changes.length, (await replay({ mappings })).changes.length]).toEqual([1, 2]);
    expect((await current('OrderResponse')).map(({ version }) => version)).toEqual([2, 2, 2]);
  });

  it('keeps what a running bridge takes in meanwhile', async () => {
    const { replay, receive, current } = await filled(orders());
    const renamed = { placer: 'C', patient: pid('1001', 'Berg^Maja') };
    const meanwhile = [order({ ...renamed, control: 'XO' }), result(renamed)];
    const report = async () => {
      for (const message of meanwhile.splice(0)) await receive(message);
    };
    const { left } = await replay({ mappings: tables(DESCRIBED) }, { report });
    expect(left).toEqual([]);
    expect((await current('OrderResponse'))[2]).toMatchObject({
      orderStatus: 'completed',
      description: 'RE',
      version: 3,
    });
    expect((await current('Patient'))[0].name[0].family).toEqual(['Berg']);
    expect(await current('Observation')).toHaveLength(1);
  });
});
