import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { testBridge } from './support/bridge.js';

const README = readFileSync('README.md', 'utf8');
const PAGES = readdirSync('docs')
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);

const blocks = (language) =>
  [...README.matchAll(new RegExp(`\`\`\`${language}\\n(.*?)\\n\`\`\``, 'gs'))].map(
    ([, text]) => text,
  );

test("the README's message, resource and reply are real", async () => {
  const [sent, answered] = blocks('hl7').map((text) => text.split('\n'));
  const sample = readFileSync('samples/1-ordered.hl7', 'utf8');
  expect(sample.split(/[\r\n]+/)).toEqual(expect.arrayContaining(sent));

  const bridge = await testBridge();
  expect((await bridge.send(sample)).split('\r')).toEqual(expect.arrayContaining(answered));
  const found = await bridge.search('OrderResponse?identifier=1001');
  expect(found).toMatchObject([JSON.parse(blocks('json')[0])]);
});

test('the README leads to every page', () => {
  expect(PAGES.filter((page) => !README.includes(`(${page})`))).toEqual([]);
});

function anchorsOf(page) {
  return [...readFileSync(page, 'utf8').matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

test.each(['README.md', ...PAGES])('the links of %s lead somewhere', (page) => {
  const links = readFileSync(page, 'utf8').matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)\s]+))?\)/g);
  const broken = [...links].filter(([, path, anchor]) => {
    const target = path === '' ? page : join(dirname(page), path);
    return !existsSync(target) || (anchor !== undefined && !anchorsOf(target).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});
