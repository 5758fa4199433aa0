import { expect, it } from 'vitest';
import { eventually, testBridge } from '../support/bridge.js';
import { order } from '../support/messages.js';
import { openConsole, shows, visit } from './browser.js';
import { ask, bridgeWithDeadLetter, bridgeWithServer, TOKENS, unsupported } from './support.js';

it('clears 60 dead letters by cause and by selection, and shows how each batch went', async () => {
  let isMended = false;
  const { bridge } = await bridgeWithServer((body) => {
    if (/"P(1|2|3)"/.test(body)) return [400, 'bad profile'];
    return isMended ? [200] : [422, 'the encounter is closed'];
  });
  for (let n = 1; n <= 60; n++) await bridge.send(order({ placer: `P${n}`, patient: `1${n}` }));
  await eventually(async () => expect((await ask(bridge, 'attention')).dead).toBe(60));
  const { page } = await openConsole(bridge, 'attention');
  await shows(page, '.cause', [
    'fhir HTTP 422: the encounter is closed',
    'fhir HTTP 400: bad profile',
  ]);

  isMended = true;
  await page.getByRole('link', { name: 'the encounter is closed' }).click();
  await page.getByRole('button', { name: 'Retry all 57' }).click();
  await shows(page, 'dialog [role=status]', ['57 of 57 done 57 delivered']);
  await page.getByRole('button', { name: 'Close' }).click();

  await page.getByRole('link', { name: 'Show all 3' }).click();
  await page.getByLabel('Select 3').check();
  await page.getByLabel('Select 1').check();
  await page.getByRole('button', { name: 'Retry 2 selected' }).click();
  await shows(page, 'dialog .outcome', ['2 refused again For example: HTTP 400: bad profile']);
  await page.getByRole('button', { name: 'Close' }).click();

  await page.getByRole('button', { name: 'Dismiss all 3' }).click();
  await page.getByRole('dialog').getByRole('button', { name: 'Dismiss' }).click();
  await shows(page, 'dialog .outcome', ['3 dismissed']);
  await shows(page, '.state strong', ['No dead letters']);
});

it('says that a retry failed again, and goes on listing it', async () => {
  const { bridge } = await bridgeWithDeadLetter();
  const { page } = await openConsole(bridge, 'attention');
  await page.getByRole('button', { name: 'Retry' }).click();
  await shows(page, '.notice.bad', [
    'Delivery 1 to fhir: refused again. HTTP 422: the encounter is closed.',
  ]);
  await shows(page, '.items td[data-name=Queued] .minor', ['2 attempts']);
});

it('shows no action to someone who may only read', async () => {
  const bridge = await testBridge({ http: { tokens: TOKENS } });
  await bridge.send(unsupported());
  await bridge.send(unsupported());
  const { page } = await openConsole(bridge, 'attention');
  await page.keyboard.type(`${TOKENS[0].token}\n`);
  await shows(page, '.items .row-link', ['SIU^S12', 'SIU^S12']);
  await shows(page, 'main button, main input', []);
  await visit(page, 'messages/1');
  await shows(page, '.heading button', ['Download']);
});
