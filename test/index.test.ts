import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import * as library from '../src/index.js';

const { BridgeError, convert, readMessages } = library;
const ORDER = readFileSync('samples/1-ordered.hl7', 'utf8');

describe('the library', () => {
  it('exports what its page lists, and nothing else', () => {
    const table = readFileSync('docs/library.md', 'utf8').split('\n');
    const listed = table
      .filter((line) => line.startsWith('| `'))
      .flatMap((line) => [...line.split(' | ')[0].matchAll(/`(\w+)[(`]/g)].map(([, name]) => name));
    expect(Object.keys(library).sort()).toEqual(listed.sort());
  });

  const examples = [...readFileSync('docs/library.md', 'utf8').matchAll(/```js\n(.*?)```/gs)];
  it.each(examples.map(([, code], n) => [n + 1, code]))(
    'prints what example %i says',
    (_, code) => {
      const folder = mkdtempSync(join(tmpdir(), 'orderbridge-'));
      onTestFinished(() => rmSync(folder, { recursive: true }));
      mkdirSync(join(folder, 'node_modules'));
      symlinkSync(resolve('.'), join(folder, 'node_modules/orderbridge'));
      symlinkSync(resolve('samples'), join(folder, 'samples'));
      const printed = execFileSync(process.execPath, ['--input-type=module', '-e', code], {
        cwd: folder,
        encoding: 'utf8',
        env: { ...process.env, FORCE_COLOR: '0' },
      });
      const promised = [...code.matchAll(/; \/\/ (.*)/g)].map(([, output]) => output);
      expect(printed.trim().split('\n')).toEqual(promised);
    },
  );

  it('names a wrong release or zone', () => {
    expect(() => convert(ORDER, { fhir: 'r5' })).toThrow('"r5" is none of dstu1, 0.4.0, dstu2, r4');
    expect(() => convert(ORDER, { timezone: 'Mars/Olympus' })).toThrow('is no time zone');
  });

  it('reads on past a broken message, and reports a wrong count', async () => {
    const batch = `BHS|^~\\&\n${ORDER}MSH|^|broken\n${ORDER}BTS|9\n`;
    const items = [];
    for await (const item of readMessages([Buffer.from(batch)])) items.push(item);
    expect(
      items.map((item) =>
        item instanceof BridgeError ? item.location.segment : item.get('MSH-10'),
      ),
    ).toEqual(['W-1', 'MSH', 'W-1', 'BTS']);
  });
});
