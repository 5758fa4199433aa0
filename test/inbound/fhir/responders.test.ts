import { describe, expect, test } from 'vitest';
import { field, response } from '../../support/messages.js';
import { runReplay } from '../../replay/support.js';
import { gives, to, writableBridge } from './support.js';

describe.each(['dstu2', 'r4'] as const)('each responder has its own response, in %s', (release) => {
  const whoElement = release === 'r4' ? 'owner' : 'who';

  async function setUp() {
    const bridge = await writableBridge(release);
    const { forms } = bridge;
    const { pending } = await bridge.ordered('P1');
    const { resourceType, request, focus, intent } = pending;
    const answer = (status: string, more = {}) => ({
      ...{ resourceType, request, focus, intent },
      ...forms.status(status),
      ...more,
    });
    const responses = async () =>
      (await bridge.all(`${resourceType}?identifier=P1`)).sort((a, b) => (a.id < b.id ? -1 : 1));
    return { ...bridge, pending, answer, responses };
  }

  test('two responders are told apart by the who of their responses', async () => {
    const { forms, answer, responses, post, transact, placer, settled, data } = await setUp();
    const labs = ['east', 'west'].map((id) => ({ resourceType: 'Organization', id, name: id }));
    const [east, west] = labs.map((lab) => ({ [whoElement]: to(lab) }));
    await gives(200, transact(labs));
    await gives(201, post(answer('rejected', { ...east, ...forms.reason('Closed') })));
    await gives(201, post(answer('accepted', west)));
    await gives(201, post(answer('completed', west)));
    expect(await responses()).toMatchObject([
      { ...east, ...forms.status('rejected'), ...forms.reason('Closed') },
      { ...west, ...forms.status('completed'), meta: { versionId: '2' } },
    ]);
    await settled();
    expect(placer.received.map((each) => [field(each, 'ORC-1'), field(each, 'MSH-4')])).toEqual([
      ['UA', 'CITYLAB'],
      ['OK', 'Organization/west'],
      ['SC', 'Organization/west'],
    ]);
    expect((await runReplay({ data }, { dryRun: true })).findings).toEqual([]);
  });

  test('two responders are told apart by their clients’ names, also at ids of their own', async () => {
    const { forms, answer, responses, post, put, pending } = await setUp();
    const as = (name: string) => ({ 'sending-application': name });
    await gives(201, post(answer('accepted'), as('EAST')));
    await gives(201, put({ ...answer('rejected'), id: 'z' }, as('WEST')));
    await gives(201, post(answer('completed'), as('EAST')));
    expect(await responses()).toMatchObject([
      { id: pending.id, ...forms.status('completed') },
      { id: 'z', ...forms.status('rejected') },
    ]);
  });

  test('a client’s response leaves that of a v2 filler as it is', async () => {
    const { forms, answer, responses, post, send } = await setUp();
    await send(response());
    await gives(201, post(answer('rejected'), { 'sending-application': 'WEST' }));
    await send(response({ control: 'SC', state: 'CM', at: '' }));
    expect(await responses()).toMatchObject([forms.status('completed'), forms.status('rejected')]);
  });
});
