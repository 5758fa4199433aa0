/** Rules judge the orders of every door, and their verdicts outlast a replay. */
import { describe, expect, test } from 'vitest';
import { active, folderOf, library } from '../../cds/support.js';
import { runReplay } from '../../replay/support.js';
import { field, order } from '../../support/messages.js';
import { gist, gives, SODIUM, to, writableBridge } from './support.js';

/** Rejects potassium and holds sodium. */
const RULE = {
  'formulary.json': {
    resourceType: 'DecisionSupportServiceModule',
    moduleMetadata: active(),
    trigger: [{ type: 'named-event', eventName: 'test-ordered' }],
    parameter: [
      { name: 'order', use: 'in', min: 1, max: '1', type: 'Reference' },
      { name: 'verdict', use: 'out', type: 'code' },
      { name: 'reason', use: 'out', type: 'string' },
    ],
  },
  'formulary.cql': library(
    'formulary',
    `define Test: First(First((Ledger.OrderAt("order").tests)).codes).code
     define verdict: if Test = '2823-3' then 'rejected' else 'review'
     define reason: 'not on the list'`,
    'parameter "order" FHIR.Reference',
  ),
};

describe('a rule’s verdict', () => {
  test('keeps a FHIR client’s order from the filler, and stands in a replay', async () => {
    const bridge = await writableBridge('r4', { modules: [folderOf(RULE)], ruleSeconds: 30 });
    const { forms, filler, data } = bridge;
    const eva = forms.patient('eva', '55');
    await gives(200, bridge.transact([eva, ...forms.order('k', to(eva), 'W1')]));
    await gives(200, bridge.transact(forms.order('na', to(eva), 'W2', SODIUM)));
    expect(await bridge.responseTo('W1')).toMatchObject({
      status: 'rejected',
      statusReason: { text: 'formulary: not on the list' },
    });
    const held = await bridge.fhir('ServiceRequest/na');
    expect(held.status).toBe('on-hold');
    await bridge.settled();
    expect(filler.received).toEqual([]);

    await gives(200, bridge.put({ ...held, status: 'active' }));
    await bridge.settled();
    expect(gist(filler.received)).toEqual(['OML NW W2']);

    expect(field(await bridge.send(order()), 'ORC-1')).toBe('UA');
    expect((await runReplay({ data }, { dryRun: true })).findings).toEqual([]);
  }, 120_000);
});
