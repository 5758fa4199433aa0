import { describe, expect, it } from 'vitest';
import { httpPeer, mllpPeer } from '../support/peers.js';
import { eventually, testBridge } from '../support/bridge.js';
import { message, minute, order, pid, response, result } from '../support/messages.js';
import { openConsole, settled, shows, visit } from './browser.js';
import { ask, bridgeWithDeadLetter } from './support.js';

const TOKEN = 'a-token-that-is-long-enough';
const containing = (text: string) => expect.stringContaining(text);

describe('finding an order', () => {
  it('goes from a name to the timeline and a message by keyboard, with the name in no address', async () => {
    const bridge = await testBridge();
    await bridge.send(order());
    await bridge.send(order({ placer: 'P2', patient: pid('2002', 'Berg^Nils', '19600101') }));
    await bridge.send(response());
    await bridge.send(result({ values: ['6.10'] }));
    await bridge.send(result({ values: ['4.20'], status: 'C', at: minute(50) }));
    const { page, addresses } = await openConsole(bridge);

    await page.keyboard.type('/lindq\n');
    await shows(page, 'tbody tr', [
      containing('P1 Filler F1 Lindqvist, Maja 1001 Potassium Completed 2026-03-02 08:00:00'),
    ]);
    await page.keyboard.type('j\n');
    await shows(page, '.timeline h2', [
      'ORM^O01 from CPOE · NORTH',
      'ORR^O02 from LIS · CITYLAB',
      'ORU^R01 from LIS · CITYLAB',
      'ORU^R01 from LIS · CITYLAB',
    ]);
    await shows(page, '.timeline tbody tr', [
      'Potassium 6.10 mmol/L Final Superseded FHIR v1',
      'Potassium 4.20 mmol/L Amended FHIR v2',
    ]);
    await page.keyboard.type('j\n');
    await shows(page, '.v2-field:has-text("PID-5")', [
      'PID-5 Patient Name Lindqvist 1 Family Name Maja 2 Given Name',
    ]);

    await page.goBack();
    await page.goBack();
    await shows(page, 'tbody .row-link', ['P1']);
    expect([...addresses, await page.title()].join()).not.toMatch(/lindq/i);
  });

  it('shows a refused order beside the patient’s earlier ones', async () => {
    const bridge = await testBridge();
    await bridge.send(order());
    await bridge.send(order({ placer: 'P2', type: 'ZZZ^O01', id: 'LOST' }));
    const { page } = await openConsole(bridge);
    await page.keyboard.type('/lindq\n');
    await shows(page, 'tbody tr', [
      containing('ZZZ^O01 LOST CPOE · NORTH Refused'),
      containing('P1 Lindqvist'),
    ]);
  });

  it('says at the top of an order what holds it up, until nothing does', async () => {
    let status = 503;
    const peer = await httpPeer(() => ({
      status,
      body: { resourceType: 'Bundle', type: 'transaction-response' },
    }));
    const bridge = await testBridge({ fhirTarget: `http://127.0.0.1:${peer.port}/fhir` });
    await bridge.send(order());
    const [{ id }] = (await ask(bridge, 'orders', {})).items;
    const undelivered = async () => (await ask(bridge, `orders/${id}`)).order.undelivered;
    await eventually(async () => expect((await undelivered())[0].reason).toContain('503'));
    const { page } = await openConsole(bridge, `orders/${id}`);
    await shows(page, '.banner', [
      expect.stringMatching(/^Waiting to go to fhir\. Queued .*HTTP 503/),
      containing('No answer from LIS · CITYLAB yet.'),
    ]);

    // This one waits behind the first, and has had no attempt of its own.
    await bridge.send(order({ placer: 'P2' }));
    await visit(page, `orders/${(await ask(bridge, 'orders', { text: 'P2' })).items[0].id}`);
    await shows(page, '.banner.warn', [
      expect.stringMatching(/^Waiting to go to fhir\..*HTTP 503/),
    ]);
    await visit(page, `orders/${id}`);

    status = 200;
    await bridge.send(response());
    await eventually(async () => expect(await undelivered()).toEqual([]));
    await page.reload();
    await shows(page, 'h1 .badge', ['Accepted']);
    await shows(page, '.banner', []);
  });

  it.each(['dstu2', 'r4'] as const)(
    'says at the top why an order is held or rejected, in %s',
    async (fhir) => {
      const bridge = await testBridge({ fhir });
      const because = (text: string, reason: string) =>
        text.replace(/ORC[^\r]*/, (orc) => {
          const fields = orc.split('|');
          return Array.from({ length: 17 }, (_, n) => (n === 16 ? `^${reason}` : fields[n])).join(
            '|',
          );
        });
      await bridge.send(order());
      await bridge.send(because(response({ control: 'OH' }), 'Awaiting consent'));
      const [{ id }] = (await ask(bridge, 'orders', {})).items;
      const { page } = await openConsole(bridge, `orders/${id}`);
      await shows(page, '.banner', ['Held for review. Awaiting consent']);
      await bridge.send(because(response({ control: 'UA', at: minute(40) }), 'Clotted'));
      await page.reload();
      await shows(page, '.banner', ['Rejected. Clotted']);
    },
  );

  it('gives a long value and the lines of a note the width of their table', async () => {
    const bridge = await testBridge({ fhir: 'r4' });
    const text = 'No acute disease. '.repeat(6).trim();
    const report = result({ values: [text] })
      .replace('|NM|', '|TX|')
      .replace('mmol/L^^UCUM', '');
    await bridge.send(`${report}NTE|1||Read by\rNTE|2||the registrar\r`);
    const [{ id }] = (await ask(bridge, 'orders', {})).items;
    const { page } = await openConsole(bridge, `orders/${id}`);
    await shows(page, '.timeline td[colspan] p', [text, 'Read by the registrar']);
  });

  it('keeps filters in a link that another browser can open, and pages through a long list', async () => {
    const bridge = await testBridge();
    for (let n = 1; n <= 52; n++) await bridge.send(order({ placer: `P${n}`, at: minute(n) }));
    await bridge.send(response({ control: 'UA', placer: 'P7', at: minute(60) }));
    const { page } = await openConsole(bridge, 'orders');
    await page.getByRole('button', { name: 'Show more' }).click();
    await shows(
      page,
      'tbody .row-link',
      Array.from({ length: 52 }, (_, n) => `P${52 - n}`),
    );

    await page.getByLabel('From').fill('2026-03-02T08:06');
    await page.getByLabel('Before').fill('2026-03-02T08:09');
    await page.getByLabel('Status').selectOption('unanswered');
    await shows(page, 'tbody .row-link', ['P8', 'P6']);
    const colleague = await openConsole(bridge, page.url().split('#/')[1]);
    await shows(colleague.page, 'tbody .row-link', ['P8', 'P6']);
  });

  it('filters messages by sender, type and outcome', async () => {
    const bridge = await testBridge();
    await bridge.send(order());
    await bridge.send(result());
    await bridge.send(message({ type: 'SIU^S12' }, pid()));
    const { page } = await openConsole(bridge, 'messages');
    await page.getByLabel('Application').selectOption('CPOE');
    await shows(page, '.row-link', ['SIU^S12', 'ORM^O01']);
    await page.getByLabel('Outcome').selectOption('refused');
    await shows(page, '.row-link', ['SIU^S12']);
    await page.getByRole('link', { name: 'Clear' }).click();
    await shows(page, '.row-link', ['SIU^S12', 'ORU^R01', 'ORM^O01']);
    await page.getByLabel('Type').fill('oru');
    await page.keyboard.press('Enter');
    await shows(page, '.row-link', ['ORU^R01']);
  });
});

describe('a message beside its FHIR', () => {
  it('marks each from the other, by pointer and by keyboard', async () => {
    const bridge = await testBridge();
    await bridge.send(result({ values: ['4.1', '1.50'] }));
    const { page } = await openConsole(bridge, 'messages/1');

    await page.locator('.piece', { hasText: '1.50' }).hover();
    await shows(page, '.line.marked', ['"value": 1.50,']);
    await page.locator('.line', { hasText: '"Maja"' }).hover();
    await shows(page, '.piece.marked', ['Maja 2 Given Name']);
    await shows(page, '.readout', [
      expect.stringMatching(/^Patient\.name\.given ← PID-5\.2.*\.yaml:\d+$/),
    ]);

    await page.getByRole('group', { name: 'Fields', exact: true }).focus();
    for (let n = 0; n < 3; n++) await page.keyboard.press('ArrowDown');
    await shows(page, '.v2-field.marked', ['MSH-3 Sending Application LIS']);
    await page
      .locator('.v2-field', { hasText: 'PID-7' })
      .evaluate((row) => Object.assign(row, { tabIndex: -1 }).focus());
    await page.keyboard.press('ArrowRight');
    await shows(page, '.line:focus', [containing('"birthDate": "1980-02-14"')]);
  });

  it('has warnings and unread fields in view, and leads from each to its field', async () => {
    const bridge = await testBridge();
    await bridge.send(`${order({ patient: pid('1', 'Berg^Nils', '19801341') })}ZPI|bed 4\r`);
    const { page } = await openConsole(bridge, 'messages/1');
    await page
      .getByRole('region', { name: 'Problems' })
      .getByRole('button', { name: 'PID-7' })
      .click();
    await shows(page, '.v2-field.troubled:focus', [containing('19801341')]);
    await page
      .getByRole('region', { name: 'Unread fields' })
      .getByRole('button', { name: 'ZPI-1' })
      .click();
    await shows(page, '.v2-field:focus', ['ZPI-1 unread bed 4']);
  });

  it('shows a long message in parts, each with its own FHIR', async () => {
    const bridge = await testBridge();
    await bridge.send(result({ values: Array.from({ length: 400 }, (_, n) => `${n + 1}.25`) }));
    const { page } = await openConsole(bridge, 'messages/1');
    await page.getByLabel('Segments').selectOption('301 to 404');
    await page.locator('.piece', { hasText: '400.25' }).hover();
    await shows(page, '.line.marked', ['"value": 400.25,']);
    await shows(page, '.readout', [containing('OBX[400]-5 Observation Value')]);
  });
});

describe('attention', () => {
  it('retries a dead letter, which is then delivered and in the audit log', async () => {
    const { bridge, taken, mend } = await bridgeWithDeadLetter();
    const { page } = await openConsole(bridge, 'attention');
    await shows(page, '.reason', ['HTTP 422: the encounter is closed']);
    await page.getByRole('button', { name: 'Delivery 1' }).click();
    await shows(page, 'dialog pre', [expect.stringMatching(/\bOrder\/\S+\/_history\/1/)]);
    await page.keyboard.press('Escape');
    mend();
    await page.getByRole('button', { name: 'Retry' }).click();
    await page.getByText('No dead letters').waitFor();
    await eventually(() => expect(taken).toEqual([containing('Lindqvist')]));
    await visit(page, 'audit?action=retry');
    await shows(page, 'tbody tr', [containing('127.0.0.1 Retry delivery/1')]);
  });

  it('retries a dead letter from the top of its order', async () => {
    const { bridge, taken, mend } = await bridgeWithDeadLetter();
    const [{ id }] = (await ask(bridge, 'orders', {})).items;
    const { page } = await openConsole(bridge, `orders/${id}`);
    await shows(page, '.banner.bad p', ['Refused by fhir. HTTP 422: the encounter is closed']);
    mend();
    await page.locator('.banner').getByRole('button', { name: 'Retry' }).click();
    await eventually(() => expect(taken).toHaveLength(1));
  });

  it('dismisses a flagged message only once that is confirmed', async () => {
    const bridge = await testBridge();
    await bridge.send(order());
    await bridge.send(result({ patient: pid('2002', 'Berg^Nils', '19600101') }));
    const { page } = await openConsole(bridge, 'attention');
    await page.getByRole('button', { name: 'Dismiss' }).click();
    await page.keyboard.press('Escape');
    await page.locator('dialog').waitFor({ state: 'detached' });
    expect((await ask(bridge, 'attention')).flagged).toBe(1);
    await page.getByRole('button', { name: 'Dismiss' }).click();
    await page.getByRole('dialog').getByRole('button', { name: 'Dismiss' }).click();
    await page.getByText('No flagged message is open').waitFor();
    await visit(page, 'messages/2');
    await shows(page, 'h1 .badge', ['Flagged', 'Dismissed']);
  });
});

describe('a write through the FHIR API', () => {
  const put = (bridge, path: string, body: string) =>
    bridge.get(`/fhir/${path}`, {
      method: 'PUT',
      headers: { 'content-type': 'application/json' },
      body,
    });

  it('is in its order’s timeline with the v2 that it caused, and in Messages as JSON', async () => {
    const placer = await mllpPeer();
    const bridge = await testBridge({ placer: `127.0.0.1:${placer.port}` });
    await bridge.send(order());
    const [pending] = await bridge.search('OrderResponse');
    const rejection = { ...pending, orderStatus: 'rejected', description: '<b>Clotted</b>' };
    await put(bridge, `OrderResponse/${pending.id}`, JSON.stringify(rejection));
    const [{ id }] = (await ask(bridge, 'orders', {})).items;
    const { page } = await openConsole(bridge, `orders/${id}`);
    await shows(page, '.timeline li:nth-child(2) article', [
      expect.stringMatching(/^PUT OrderResponse .*FHIR API.* Rejected <b>Clotted<\/b> .* placer /),
    ]);
    await page.getByRole('button', { name: 'Delivery 1' }).click();
    await shows(page, 'dialog pre', [containing('ORC|UA|P1')]);
    await page.keyboard.press('Escape');

    await visit(page, 'messages?type=PUT+OrderResponse');
    await page.keyboard.type('j\n');
    await shows(page, '.verbatim', [containing('"description": "<b>Clotted</b>"')]);
    const download = page.waitForEvent('download');
    await page.getByRole('button', { name: 'Download' }).click();
    expect((await download).suggestedFilename()).toBe('message-2.json');
  });

  it('is shown as it came when it was refused, and cannot be retried', async () => {
    const bridge = await testBridge();
    await put(bridge, 'Patient/a', '{"resourceType":"Patient",');
    const { page } = await openConsole(bridge, 'messages/1');
    await shows(page, '.verbatim', ['{"resourceType":"Patient",']);
    await shows(page, 'button:disabled', ['Retry']);
  });
});

it('converts in the workbench to the chosen release, and shows the reply', async () => {
  const bridge = await testBridge();
  const { page } = await openConsole(bridge, 'workbench');
  await page.getByRole('textbox', { name: 'Message' }).fill(order({ id: 'W1' }));
  await page.keyboard.press('Control+Enter');
  await shows(page, '.reply pre', [containing('MSA|AA|W1')]);
  await page.locator('.lines h3', { hasText: 'OrderResponse' }).waitFor();
  await page.getByLabel('FHIR release').selectOption('R4');
  await page.locator('.lines h3', { hasText: 'ServiceRequest' }).waitFor();
});

it('leads from the overview to overdue orders and to the messages of a bar', async () => {
  const bridge = await testBridge();
  await bridge.send(order({ at: '20200102030400+0000' }));
  await bridge.send(message({ type: 'SIU^S12' }, pid()));
  const { page } = await openConsole(bridge);
  await shows(page, '.tile strong', ['2', '1', '0', '1']);
  await shows(page, '[aria-label="Unanswered orders"] .row-link', ['P1']);
  await page.locator('.bar:has(.refused)').click();
  await page.getByRole('link', { name: 'SIU^S12' }).waitFor();
  expect(page.url()).toMatch(/#\/messages\?since=.*&before=/);
});

it('keeps the overview fresh, down to which orders are overdue', async () => {
  const bridge = await testBridge();
  await bridge.send(order({ at: '20200102030400+0000' }));
  const { page } = await openConsole(bridge, 'orders');
  await page.clock.install();
  await visit(page, 'overview');
  await shows(page, '[aria-label="Unanswered orders"] .row-link', ['P1']);
  await bridge.send(response());
  await bridge.send(order({ placer: 'P2', at: '20200102030500+0000' }));
  await page.clock.fastForward(10_000);
  await shows(page, '[aria-label="Unanswered orders"] .row-link', ['P2']);
});

it('shows markup in a name, a note, a sender and a peer’s reason as text, on a narrow screen too', async () => {
  const tag = (name: string) => `<img src=x id=${name}>`;
  const report = result({ from: `${tag('sender')}|LAB`, patient: pid('1', `${tag('name')}^Maja`) });
  const { bridge } = await bridgeWithDeadLetter(tag('reason'), `${report}NTE|1||${tag('note')}\r`);
  const [{ id }] = (await ask(bridge, 'orders', {})).items;
  const { page } = await openConsole(bridge, 'workbench', 390);
  const screens = {
    overview: ['sender'],
    orders: ['name'],
    [`orders/${id}`]: ['name', 'note', 'sender', 'reason'],
    messages: ['sender'],
    'messages/1': ['name', 'note', 'sender', 'reason'],
    attention: ['reason'],
    [`messages/${tag('link')}`]: [],
  };
  for (const [place, names] of Object.entries(screens)) {
    await visit(page, place);
    const text = await page.locator('main').innerText();
    for (const name of names) expect(text, place).toContain(tag(name));
    expect(await page.locator('main img').count(), place).toBe(0);
    expect(await page.evaluate(() => document.documentElement.scrollWidth), place).toBe(390);
  }
});

it('asks for the token, keeps it out of every address, and forgets it on signing out', async () => {
  const bridge = await testBridge({ http: { token: TOKEN } });
  await bridge.send(order());
  const { page, addresses } = await openConsole(bridge, 'orders');
  await page.keyboard.type('not-the-token\n');
  await shows(page, '[role=alert]', ['The bridge did not accept that token.']);
  await page.keyboard.type(`${TOKEN}\n`);
  await shows(page, '.row-link', ['P1']);
  await page.reload();
  await shows(page, '.row-link', ['P1']);
  await page.getByRole('button', { name: 'Sign out' }).click();
  await page.getByRole('heading', { name: 'Sign in' }).waitFor();
  expect(await page.evaluate(() => sessionStorage.length)).toBe(0);
  expect(addresses.join()).not.toContain(TOKEN);
});

it('says when there is nothing, when a link leads nowhere and when the bridge is away', async () => {
  const bridge = await testBridge();
  const { page } = await openConsole(bridge, 'orders');
  await shows(page, '.state strong', ['No orders yet']);
  expect(await page.getByRole('link', { name: 'Measures' }).count()).toBe(0);
  await visit(page, 'messages/7');
  await shows(page, '[role=alert]', [containing('The log has no message "7"')]);
  await visit(page, 'orders?status=lost');
  await shows(page, '[role=alert]', [containing('Status "lost" is not one of')]);
  await bridge.close();
  await page.getByRole('link', { name: 'Messages' }).click();
  await settled(page);
  await shows(page, '[role=alert]', ['No connection The bridge does not answer. Try again']);
});
