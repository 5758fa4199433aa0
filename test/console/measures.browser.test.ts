import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { testBridge } from '../support/bridge.js';
import { minute, order, response, result } from '../support/messages.js';
import { openConsole, shows, visit } from './browser.js';
import { ask } from './support.js';

const modules = fileURLToPath(new URL('../../samples/modules', import.meta.url));
const REJECTIONS = '[aria-label="Order rejection rate"]';
const TURNAROUND = '[aria-label="Stat turnaround"]';

const stat = (message: string) => message.replace('\rOBR', '\rTQ1|1||||||||S\rOBR');

it.each(['dstu2', 'r4'] as const)(
  'charts each measure of a %s store over the chosen days, and says which rule holds an order',
  async (fhir) => {
    const bridge = await testBridge({ fhir, modules });
    const parts = (n: number) => ({ placer: `P${n}`, filler: `F${n}`, patient: `100${n}` });
    // Three stat orders, reported after 30 minutes, after 45 and never; and a routine one, rejected.
    for (const n of [1, 2, 3]) await bridge.send(stat(order(parts(n))));
    await bridge.send(order(parts(4)));
    await bridge.send(result({ ...parts(1), at: minute(30) }));
    await bridge.send(result({ ...parts(2), at: minute(45) }));
    await bridge.send(response({ ...parts(4), control: 'UA' }));

    const { page } = await openConsole(
      bridge,
      'measures?periodStart=2026-03-01&periodEnd=2026-03-31',
    );
    await shows(page, '.score', [
      '25% Proportion Lower is better',
      '37.5 min Median Lower is better',
    ]);
    await shows(page, `${REJECTIONS} figure`, [
      'Populations Initial population 4 Denominator 4 Numerator 1',
      'By priority, on a scale to 100% stat 0% n = 3 routine 100% n = 1',
    ]);
    await shows(page, `${TURNAROUND} figure:last-child`, ['By test Potassium 37.5 min n = 2']);
    const bars = await page
      .locator(`${REJECTIONS} .track div`)
      .evaluateAll((all) => all.map(({ style }) => style.width));
    expect(bars).toEqual(['100%', '100%', '25%', '0%', '100%']);

    await page.getByLabel('First day').fill('2026-03-03');
    await page.getByRole('button', { name: 'Apply' }).click();
    await shows(page, '.state strong', Array(2).fill('Nothing in this period counts toward it'));

    // A rule's verdict is the order's status, and no warning beside it.
    await bridge.send(order({ ...parts(3), placer: 'AGAIN', filler: '' }));
    const [{ id }] = (await ask(bridge, 'orders', { status: 'review' })).items;
    await visit(page, `orders/${id}`);
    await shows(page, '.banner', [
      expect.stringMatching(/^Held for review\. Duplicate order .* P3$/),
    ]);
    await shows(page, '.record dt', ['Order status', 'Reply', 'Versions']);
  },
);

it('takes a measure’s days in the zone that the page shows its times in', async () => {
  const bridge = await testBridge({ modules, timezone: 'Pacific/Honolulu' });
  // This is 2 March in UTC, the browser's zone, and still 1 March in the bridge's.
  await bridge.send(order());
  const { page } = await openConsole(
    bridge,
    'measures?periodStart=2026-03-02&periodEnd=2026-03-02',
  );
  await shows(page, `${REJECTIONS} .score strong`, ['0%']);
  await shows(page, '.heading p', [expect.stringContaining('midnight to midnight in UTC')]);
});
