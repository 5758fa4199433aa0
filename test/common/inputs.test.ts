import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { inputsOf } from '../../src/common/inputs.js';

function folderWith(...names) {
  const folder = mkdtempSync(join(tmpdir(), 'inputs-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const name of names) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), name);
  }
  return folder;
}

async function all(paths) {
  const inputs = [];
  for await (const input of inputsOf(paths)) inputs.push(input);
  return inputs;
}

test('a folder gives its files in sorted order, without hidden ones or link loops', async () => {
  const folder = folderWith('c.hl7', 'b/2.hl7', 'b/1.hl7', 'a.hl7', '.hidden', '.git/x');
  symlinkSync(folder, join(folder, 'b', 'back'));
  const names = (await all([folder])).map(({ name }) => relative(folder, name));
  expect(names).toEqual(['a.hl7', 'b/1.hl7', 'b/2.hl7', 'c.hl7']);
});

test('a file that is named is read, hidden or not', async () => {
  const [input] = await all([join(folderWith('.hidden'), '.hidden')]);
  expect([input.size, await text(input.open())]).toEqual([7, '.hidden']);
});

test('a dash, or no path, is standard input', async () => {
  expect([...(await all([])), ...(await all(['-']))].map(({ name }) => name)).toEqual([
    'stdin',
    'stdin',
  ]);
});

test('a missing file fails by name when it is opened, and the others still come', async () => {
  const folder = folderWith('a.hl7', 'b.hl7');
  const [missing, gone, there] = await all([join(folder, 'nowhere'), folder]);
  rmSync(gone.name);
  expect(() => missing.open()).toThrow(`${missing.name}: cannot be read: no such file or folder`);
  await expect(text(gone.open())).rejects.toThrow(`${gone.name}: cannot be read`);
  expect(await text(there.open())).toBe('b.hl7');
});
