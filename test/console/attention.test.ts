import { describe, expect, it } from 'vitest';
import { eventually, temporaryFolder, testBridge } from '../support/bridge.js';
import { order } from '../support/messages.js';
import { ask, bridgeWithDeadLetter, bridgeWithServer, unsupported } from './support.js';

/** Retries or dismisses several, and gives each one's result. */
async function actOn(bridge, path: string, ids: number[]) {
  const body = new URLSearchParams({ ids: ids.join() });
  return (await bridge.get(`/console/api/attention/${path}`, { method: 'POST', body })).json();
}

describe('the list under Attention', () => {
  it('groups by cause, whatever values a reason quotes, and keeps them out of the key', async () => {
    const { bridge } = await bridgeWithServer((body) => {
      const placer = /"value":"(P\d)"/.exec(body)?.[1];
      return placer === 'P2'
        ? [400, 'bad profile']
        : [422, `encounter "E-${placer}" closed at 10${placer}`];
    });
    for (const n of [1, 2, 3]) await bridge.send(order({ placer: `P${n}`, patient: `100${n}` }));
    await eventually(async () => expect((await ask(bridge, 'attention')).dead).toBe(3));

    const { causes, ids } = await ask(bridge, 'attention/dead');
    expect(ids).toEqual([1, 2, 3]);
    expect(causes).toMatchObject([
      { place: 'fhir', reason: 'HTTP 422: encounter … closed at …', count: 2 },
      { place: 'fhir', reason: 'HTTP 400: bad profile', count: 1 },
    ]);
    expect(causes[0].key).toMatch(/^[0-9a-f]{12}$/);
    expect((await ask(bridge, `attention/dead?cause=${causes[0].key}`)).ids).toEqual([1, 3]);
  });

  it('is in order of arrival over its pages, and a retry that failed keeps its place', async () => {
    const bridge = await testBridge();
    await Promise.all(Array.from({ length: 52 }, () => bridge.send(unsupported())));
    expect(await ask(bridge, 'messages/1/retry', {})).toMatchObject({
      outcome: 'refused',
      messageId: 53,
      reason: expect.stringContaining('SIU'),
    });
    await ask(bridge, 'messages/53/retry', {});

    const first = await ask(bridge, 'attention/refused');
    const second = await ask(bridge, `attention/refused?_cursor=${first.next}`);
    const expected = [54, ...Array.from({ length: 51 }, (_, n) => n + 2)];
    expect(first.ids).toEqual(expected);
    expect([...first.items, ...second.items].map(({ id }) => id)).toEqual(expected);
    expect(second.next).toBeUndefined();
  });
});

describe('acting on several', () => {
  it('takes messages in one after another, and says which could not be', async () => {
    const data = temporaryFolder();
    const before = await testBridge({ data });
    for (const id of ['A', 'B', 'C']) await before.send(unsupported({ id }));
    await ask(before, 'messages/2/dismiss', {});
    await before.close();

    const bridge = await testBridge({
      data,
      senders: [{ application: 'CPOE', otherTypes: 'log' }],
    });
    expect(await actOn(bridge, 'refused/retry', [1, 2, 3])).toEqual([
      { id: 1, outcome: 'skipped', messageId: 4 },
      { id: 2, outcome: 'unchanged', reason: expect.stringContaining('someone has dealt with it') },
      { id: 3, outcome: 'skipped', messageId: 5 },
    ]);
    expect((await ask(bridge, 'audit', { action: 'retry' })).items).toHaveLength(2);
    expect((await ask(bridge, 'attention/refused/retry', { ids: '1,x' })).httpStatus).toBe(400);
  });

  it('gives the real outcome of a retried delivery', async () => {
    const { bridge, mend } = await bridgeWithDeadLetter();
    expect(await actOn(bridge, 'dead/retry', [1])).toEqual([
      { id: 1, outcome: 'dead', reason: 'HTTP 422: the encounter is closed' },
    ]);
    mend();
    expect(await actOn(bridge, 'dead/retry', [1])).toEqual([{ id: 1, outcome: 'delivered' }]);
  });
});

it('leads from the overview to a delivery that always draws a 500, which can be dismissed', async () => {
  const { bridge } = await bridgeWithServer((body) =>
    body.includes('"P1"') ? [500, 'null pointer'] : [200],
  );
  await bridge.send(order());
  await bridge.send(order({ placer: 'P2', patient: '1002' }));
  await eventually(async () =>
    expect(await ask(bridge, 'overview')).toMatchObject({
      attention: { failing: 1 },
      destinations: [{ backlog: 1, failing: 1 }],
    }),
  );
  expect((await ask(bridge, 'attention/failing?destination=fhir')).items).toMatchObject([
    { id: 1, reason: expect.stringContaining('HTTP 500'), orders: [{ placerNumber: 'P1' }] },
  ]);
  expect(await ask(bridge, 'deliveries/1/dismiss', {})).toMatchObject({ outcome: 'dismissed' });
  expect((await ask(bridge, 'overview')).destinations).toMatchObject([{ backlog: 0, failing: 0 }]);
});
