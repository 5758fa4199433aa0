import { appendFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Scanner } from '../../../src/inbound/files/scanner.js';
import { order } from '../../mllp/support.js';

function watching(content) {
  const folder = mkdtempSync(join(tmpdir(), 'scan-'));
  const file = join(folder, 'a.hl7');
  writeFileSync(file, content);
  const clock = vi.spyOn(performance, 'now');
  onTestFinished(() => {
    clock.mockRestore();
    rmSync(folder, { recursive: true });
  });
  const scanner = new Scanner(2000);
  async function isWholeAt(seconds) {
    clock.mockReturnValue(seconds * 1000);
    return (await scanner.scan([folder])).whole.length === 1;
  }
  return { file, isWholeAt };
}

test.each([
  ['ends with a line', order(1), 2],
  ['is a closed batch', `BHS|^~\\&\r${order(1)}BTS|1\r`, 2],
  ['is UTF-16', Buffer.from(`\ufeff${order(1)}`, 'utf16le'), 2],
  ['is XML', '<ORM_O01></ORM_O01>', 2],
  ['is empty', '', 6],
  ['stops in a line', order(1).slice(0, -3), 6],
  ['is a batch with no trailer', `BHS|^~\\&\r${order(1)}`, 30],
])('a file that %s is whole after its own time', async (_, content, seconds) => {
  const { isWholeAt } = watching(content);
  expect(await isWholeAt(0)).toBe(false);
  expect(await isWholeAt(seconds - 0.1)).toBe(false);
  expect(await isWholeAt(seconds)).toBe(true);
});

test('each write starts the wait again', async () => {
  const { file, isWholeAt } = watching(order(1));
  await isWholeAt(0);
  appendFileSync(file, order(2));
  expect([await isWholeAt(5), await isWholeAt(6), await isWholeAt(7)]).toEqual([
    false,
    false,
    true,
  ]);
});
