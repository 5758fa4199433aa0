import { expect, it } from 'vitest';
import { eventually, testBridge } from '../support/bridge.js';
import { order, pid, result } from '../support/messages.js';
import { openConsole, shows, visit } from './browser.js';
import { ask, bridgeWithServer } from './support.js';

/** The overview, with the page's timers under the test's control. */
async function openOverview(bridge) {
  const { page } = await openConsole(bridge, 'workbench');
  await page.clock.install();
  await visit(page, 'overview');
  return page;
}

it('shows an outage, with its start, cause and backlog, while a select has the focus', async () => {
  const { bridge, peer } = await bridgeWithServer(() => [200]);
  const page = await openOverview(bridge);
  await page.getByLabel('Quiet after').focus();
  await peer.stop();
  await bridge.send(order());
  await eventually(async () =>
    expect((await ask(bridge, 'overview')).destinations[0].state).toBe('down'),
  );

  await page.clock.fastForward(10_000);
  await shows(page, '.banner.bad', [
    expect.stringMatching(
      /^Destination fhir has been down since \d{4}-[\d :-]+\. ECONNREFUSED\. 1 delivery waiting, the oldest for \d+ s\.$/,
    ),
  ]);
  expect(await page.evaluate(() => document.activeElement.id)).toBe('quiet');
});

it('says since when a hung bridge has not answered, until it answers again', async () => {
  const page = await openOverview(await testBridge());
  await page.route('**/console/api/**', () => {});
  await page.clock.runFor(16_000);
  await shows(page, '[role=alert]', [expect.stringMatching(/^No answer since \d{4}-[\d :-]+\./)]);
  expect(await page.locator('.stale .tile').count()).toBe(4);

  await page.unroute('**/console/api/**');
  await page.clock.fastForward(10_000);
  await shows(page, '[role=alert], .stale', []);
});

it('leads from the overview to a sender’s warnings, unread fields and unmapped codes', async () => {
  const bridge = await testBridge();
  const patient = pid('1001', 'Lindqvist^Maja', '19801341');
  await bridge.send(`${result({ patient, values: ['4.1', '7'] })}ZPI|bed 4\r`);
  const { page } = await openConsole(bridge);
  await page.getByRole('link', { name: 'LIS · CITYLAB' }).click();
  await shows(page, '[aria-label="Most frequent warnings"] .place', ['PID-7']);
  await shows(page, '[aria-label="Unread fields"] tbody tr', ['ZPI-1 1 Message 1']);
  await shows(page, '[aria-label="Unmapped codes"] tbody tr', ['T1 Analyte 1 L OBX-3 1']);
  const download = page.waitForEvent('download');
  await page.getByRole('button', { name: 'Download as CSV' }).click();
  expect((await download).suggestedFilename()).toBe('local-codes.csv');
});
