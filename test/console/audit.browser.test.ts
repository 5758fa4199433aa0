import { expect, it } from 'vitest';
import { testBridge } from '../support/bridge.js';
import { openConsole } from './browser.js';

it('offers the actions of subscriptions and of backfill in the filter of the audit log', async () => {
  const { page } = await openConsole(await testBridge(), 'audit?action=notify');
  expect(await page.locator('#action').inputValue()).toBe('notify');
  expect(await page.locator('#action option').allInnerTexts()).toEqual(
    expect.arrayContaining(['Delete', 'Backfill']),
  );
});
