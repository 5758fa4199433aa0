import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium, type Browser, type Page } from 'playwright-core';
import { expect, onTestFinished } from 'vitest';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];
const OFFLINE = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

// Test files share a process, and so this browser. It ends with the process.
let launched: Promise<Browser> | undefined;

function findChromium(): string {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const places = NAMES.flatMap((name) => folders.map((folder) => join(folder, name)));
  const found = process.env.CHROMIUM_PATH ?? places.find((place) => existsSync(place));
  if (found) return found;
  throw new Error('these tests need Chromium: put it on PATH, or set CHROMIUM_PATH');
}

/** The test fails if the page throws, breaks its security policy or asks another host for anything. */
export async function openConsole({ url }: { url: string }, place = '', width = 1280) {
  const browser = await (launched ??= chromium.launch({
    executablePath: findChromium(),
    args: OFFLINE,
  }));
  const context = await browser.newContext({ viewport: { width, height: 800 }, timezoneId: 'UTC' });
  context.setDefaultTimeout(30_000);
  const page = await context.newPage();
  const faults: string[] = [];
  const addresses: string[] = [];
  page.on('pageerror', (error) => faults.push(String(error)));
  page.on(
    'console',
    (line) => /Content Security|Trusted/.test(line.text()) && faults.push(line.text()),
  );
  page.on('request', (request) => addresses.push(request.url()));
  page.on('framenavigated', (frame) => addresses.push(frame.url()));
  onTestFinished(async () => {
    await context.close();
    expect(faults).toEqual([]);
    expect(addresses.filter((address) => !address.startsWith(`${url}/`))).toEqual([]);
  });
  await page.goto(`${url}/#/${place}`);
  await settled(page);
  return { page, addresses };
}

export async function settled(page: Page) {
  await page.locator('main:not([aria-busy]) > *').first().waitFor();
}

export async function visit(page: Page, place: string) {
  await page.evaluate((hash) => {
    const arrived = new Promise((resolve) => addEventListener('popstate', resolve, { once: true }));
    location.hash = hash;
    return arrived.then(() => undefined);
  }, `#/${place}`);
  await settled(page);
}

/** Waits until what is found has these texts, each with its white space folded. */
export async function shows(page: Page, selector: string, expected: unknown[]) {
  const texts = async () =>
    (await page.locator(selector).allInnerTexts()).map((text) => text.replace(/\s+/g, ' ').trim());
  await expect.poll(texts, { timeout: 30_000 }).toEqual(expected);
}
