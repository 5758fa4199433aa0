import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { temporaryFolder, testBridge } from '../support/bridge.js';
import { order, pid, result } from '../support/messages.js';
import { ask, unsupported } from './support.js';

it('gives a sender its own traffic, warnings, unread fields and unmapped codes', async () => {
  const bridge = await testBridge();
  await bridge.send(`${order()}ZOR|other\r`);
  for (const born of ['19801341', '19801342']) {
    await bridge.send(
      `${result({ patient: pid('1001', 'Lindqvist^Maja', born), values: ['4.1', '7'] })}ZPI|bed 4\r`,
    );
  }
  const page = await ask(bridge, 'sender?application=LIS&facility=CITYLAB');
  expect(page.traffic.buckets.reduce((sum, { counts }) => sum + (counts.accepted ?? 0), 0)).toBe(2);
  expect(page.warnings.items).toMatchObject([{ place: 'PID-7', messages: 2, messageId: 3 }]);
  expect(page.unread.items).toContainEqual({ field: 'ZPI-1', name: '', messages: 2, messageId: 3 });
  expect(page.codes.items).toMatchObject([
    { code: 'T1', system: 'L', text: 'Analyte 1', count: 2 },
  ]);
  expect(page.codesCsv).toContain('LIS,CITYLAB,2,OBX-3,T1');
  expect(JSON.stringify(page)).not.toMatch(/ZOR|1980134|bed 4/);
  expect((await ask(bridge, 'sender?application=LIS')).httpStatus).toBe(404);
});

it('leaves a quiet sender quiet when one of its old messages is retried', async () => {
  vi.useFakeTimers({ toFake: ['Date'], now: Date.UTC(2026, 2, 2, 8) });
  onTestFinished(() => void vi.useRealTimers());
  const bridge = await testBridge();
  await bridge.send(unsupported());
  vi.setSystemTime(Date.UTC(2026, 2, 2, 12));
  expect((await ask(bridge, 'messages/1/retry', {})).messageId).toBe(2);
  expect((await ask(bridge, 'overview')).senders).toMatchObject([{ isQuiet: true, messages: 1 }]);
});

it('lists reloads on the overview, newest first, with the fault of one that failed', async () => {
  const tables = temporaryFolder();
  writeFileSync(join(tables, 'site.yaml'), 'Patient: { elements: { birthDate: PID-7 } }');
  const bridge = await testBridge({ mappings: [tables] });
  await bridge.reload();
  writeFileSync(join(tables, 'broken.yaml'), 'Patient: { elements: { nothing: PID-5 } }');
  await expect(bridge.reload()).rejects.toThrow();
  expect((await ask(bridge, 'overview')).reloads).toEqual([
    { at: expect.any(Number), fault: expect.stringContaining('broken.yaml') },
    { at: expect.any(Number) },
  ]);
});
