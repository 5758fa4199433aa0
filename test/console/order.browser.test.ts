import fc from 'fast-check';
import { expect, it } from 'vitest';
import { testBridge } from '../support/bridge.js';
import { minute, order, pid, response, result } from '../support/messages.js';
import { openConsole, shows, visit } from './browser.js';
import { storyOf, storyShapes } from './clinical-values.js';
import { orderPage, reportWith } from './support.js';

const containing = (text: string) => expect.stringContaining(text);
const openOrder = async (bridge) =>
  openConsole(bridge, `orders/${(await orderPage(bridge)).order.id}`);

it('has every clinical value in view above the timeline, with nothing to unfold', async () => {
  const bridge = await testBridge({ fhir: 'r4' });
  const { page } = await openConsole(bridge, 'workbench');
  let made = 0;
  const property = fc.asyncProperty(storyShapes, async (shape) => {
    const placer = `P${++made}`;
    const { messages, values } = storyOf(shape, placer);
    for (const each of messages) await bridge.send(each);
    await visit(page, `orders/${(await orderPage(bridge, placer)).order.id}`);
    // The lines of a text are in view as the text. Only their own names are folded away.
    await page
      .locator('.lines-of-text')
      .evaluateAll((all) => all.forEach((each) => (each.open = true)));
    const shown = await page.locator('.contents').innerText();
    expect(values.filter((value) => !new RegExp(`\\b${value}\\b`).test(shown))).toEqual([]);
  });
  await fc.assert(property, { numRuns: 10 });
});

it('shows a note of the order under its request, and a note of the report only under the report', async () => {
  const bridge = await testBridge({ fhir: 'r4' });
  await bridge.send(`${order()}NTE|1||Repeat\r`);
  await bridge.send(
    reportWith('NTE|1||Haemolysed', 'NTE|2||Repeat advised', 'OBX|1|NM|K^K||4||||||F'),
  );
  const { page } = await openOrder(bridge);
  await shows(page, '[aria-label=Requested] .note', ['Repeat']);
  await shows(page, '.report .note', [expect.stringMatching(/^Haemolysed\sRepeat advised$/)]);
});

it('shows flags, units, comments, a cancelled test, a refusal, a correction and a withdrawal', async () => {
  const bridge = await testBridge({ fhir: 'r4' });
  const sodium = '2951-2^Sodium^LN';
  await bridge.send(order() + order({ test: sodium }).split('\r').slice(2).join('\r'));
  await bridge.send(response({ control: 'OC', test: sodium }));
  await bridge.send(order({ control: 'XO', id: 'CHANGE', at: minute(10) }));
  await bridge.send(
    response({ control: 'UX', answers: 'CHANGE', at: minute(15) }).replace(
      /ORC[^\r]*/,
      '$&|||||||^Already running',
    ),
  );
  await bridge.send(
    reportWith(
      'NTE|1||Grossly haemolysed',
      'OBX|1|NM|2823-3^Potassium^LN||2.1|mmol/L||D~LL|||F',
      'NTE|1||Phoned',
      'OBX|2|ST|EGFR^eGFR^L||>90|mL/min|||||F',
    ),
  );
  const { page } = await openOrder(bridge);
  await shows(page, '[aria-label=Requested] h3', [
    'Potassium Completed 2823-3',
    'Sodium Cancelled 2951-2',
  ]);
  await shows(page, '.banner', [
    expect.stringMatching(/^The filler refused a change\. .*Already running/),
  ]);
  await shows(page, '.report .note', ['Grossly haemolysed']);
  await shows(page, '.report [data-name=Value]', [
    '2.1 mmol/L LL · critically low D · significantly down',
    '>90 mL/min',
  ]);
  await shows(page, '.report .critical', ['LL · critically low']);

  const correction = result({ values: ['4.2'], status: 'C', at: minute(50) });
  await bridge.send(`${correction}OBX|2|ST|EGFR^eGFR^L||>90|mL/min|||||W\r`);
  await page.reload();
  await shows(page, '.report tbody', [containing('Potassium 4.2 mmol/L Corrected')]);
  expect(await page.locator('.contents').innerText()).not.toContain('Phoned');
  await shows(page, '.contents tr:has(.withdrawn)', [expect.stringMatching(/^eGFR .*Withdrawn/)]);
});

it('leads to the results that the first page has no room for', async () => {
  const bridge = await testBridge();
  await bridge.send(result({ values: Array.from({ length: 260 }, (_, n) => `${n}.5`) }));
  const { page } = await openOrder(bridge);
  await page.getByRole('button', { name: 'This order has more results' }).click();
  await expect.poll(() => page.locator('.report [data-name=Value]').count()).toBe(260);
});

it('shows a report’s text, opens a PDF in a tab, and opens nothing that only claims to be one', async () => {
  const bridge = await testBridge();
  const document = (n: number, type: string, content: string) =>
    `OBX|${n}|ED|D${n}||^${type}^Base64^${Buffer.from(content).toString('base64')}||||||F`;
  const page = '<script>document.title = "ran"</script>';
  await bridge.send(
    reportWith(
      ...['OBX|1|TX|CXR||Lungs are||||||F', 'OBX|2|TX|CXR||<b>clear</b>.||||||F'],
      ...[
        document(3, 'application^pdf', '%PDF-1.4'),
        document(4, 'application^pdf', page),
        document(5, 'text^html', `${page} `),
      ],
    ),
  );
  const { page: tab } = await openOrder(bridge);
  expect(await tab.locator('.report-text').innerText()).toBe('Lungs are\n<b>clear</b>.');
  await shows(tab, '.document:has-text("text/html") button', ['Download']);

  await tab.evaluate(() => {
    window.opened = [];
    URL.createObjectURL = (blob) => blob;
    window.open = (blob, ...how) => void window.opened.push([blob.type, blob.size, ...how]);
  });
  const open = tab.getByRole('button', { name: 'Open' });
  await open.nth(1).click();
  await shows(tab, '.notice.bad', [containing('so it was not opened')]);
  await open.first().click();
  await expect
    .poll(() => tab.evaluate(() => window.opened))
    .toEqual([['application/pdf', 8, '_blank', 'noopener']]);
});

it('goes from the notice of a held result to the two patients, applies it, and finds that in the audit log', async () => {
  const bridge = await testBridge();
  await bridge.send(order());
  await bridge.send(result({ patient: pid('2002') }));
  const { page } = await openOrder(bridge);
  await page.getByRole('link', { name: 'Compare the patients' }).click();
  await shows(page, '[aria-label="Two patients"] tbody tr', [
    'Name Lindqvist, Maja Lindqvist, Maja Same',
    'Birth date 1980-02-14 1980-02-14 Same',
    'Sex female female Same',
    'Identifiers 1001 (NORTH) 2002 (NORTH) Differs',
  ]);
  await page.getByRole('button', { name: 'Same patient: apply' }).click();
  await page.getByRole('dialog').getByRole('button', { name: 'Same patient: apply' }).click();
  await shows(page, '.notice', ['Message 2 was taken in again as message 3: accepted.']);
  await page.getByRole('link', { name: 'Order P1' }).click();
  await shows(page, '.report [data-name=Value]', ['4.1 mmol/L']);

  await page.getByRole('link', { name: 'Who has seen it' }).click();
  await shows(page, 'tbody tr:has(.busy)', [containing('Same-patient message/2')]);
});

it('keeps what was typed into a search over a reload, and out of the address', async () => {
  const bridge = await testBridge();
  await bridge.send(order());
  await bridge.send(order({ placer: 'P2', patient: pid('2002', 'Berg^Nils') }));
  const { page, addresses } = await openConsole(bridge, 'workbench');
  await page.keyboard.type('/berg\n');
  await shows(page, '.row-link', ['P2']);
  await page.reload();
  await shows(page, '.row-link', ['P2']);
  expect(await page.getByLabel('Number or patient').inputValue()).toBe('berg');
  expect([...addresses, await page.evaluate(() => history.state)].join()).not.toContain('berg');
});
