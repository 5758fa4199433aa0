import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { testBridge } from '../support/bridge.js';
import { order } from '../support/messages.js';
import { openConsole, shows, visit } from './browser.js';

const modules = fileURLToPath(new URL('../cases/modules/experimental', import.meta.url));

it('shows what an experimental rule would have done, under Rules, on the order and on the message', async () => {
  const bridge = await testBridge({ modules });
  await bridge.send(order());
  const verdict = [
    expect.stringMatching(/^Would have rejected DecisionSupportServiceModule\/trial/),
  ];
  const { page } = await openConsole(bridge, 'rules');
  await shows(page, '.verdict', verdict);
  await page.getByRole('link', { name: 'Order', exact: true }).click();
  await shows(page, 'h1 .badge', ['Pending']);
  await shows(page, '.timeline .verdict', verdict);
  await visit(page, 'messages/1');
  await shows(page, '.verdict', verdict);
});
