import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, onTestFinished, test, vi } from 'vitest';
import { temporaryFolder } from './support/bridge.js';

const DEMO = fileURLToPath(new URL('../scripts/demo.js', import.meta.url));

test('the demo tells its story, shows a FHIR answer arriving as v2, and ends', async () => {
  const TMPDIR = temporaryFolder();
  const env = { ...process.env, TMPDIR };
  const { stdout, stderr } = await promisify(execFile)(process.execPath, [DEMO], { env });
  expect(stderr).toBe('');
  expect(stdout).toMatch(/3-resulted.hl7 .* 1001 completed\n[^]*7-refused.hl7 .* 1003 rejected\n/);
  expect(stdout).toMatch(/MSH\|.*\|WARDS\|NORTHFIELD\|.*\|ORR\^O02/);
  expect(stdout).toMatch(/ORC\|OK\|1004\^WARDS\|.*Collection booked/);
  expect(readdirSync(TMPDIR).filter((name) => name.includes('demo'))).toEqual([]);
});

test('with --stay it has orders in many states to browse, until it is interrupted', async () => {
  const env = { ...process.env, TMPDIR: temporaryFolder() };
  const demo = spawn(process.execPath, [DEMO, '--stay'], { env });
  onTestFinished(() => void demo.kill('SIGKILL'));
  let output = '';
  for (const stream of [demo.stdout, demo.stderr]) stream.on('data', (text) => (output += text));
  await vi.waitFor(() => expect(output).toContain('The console is at'), { timeout: 110_000 });
  const [, url] = /The console is at (\S+)/.exec(output);
  const json = async (path: string) => (await fetch(url + path)).json();

  const { entry } = await json('fhir/OrderResponse?_count=100');
  expect(entry.map(({ resource }) => resource.orderStatus)).toEqual(
    expect.arrayContaining(['pending', 'accepted', 'completed', 'rejected', 'cancelled']),
  );
  const { messages } = await json('messages?_count=200');
  expect(messages.map(({ outcome }) => outcome)).toEqual(
    expect.arrayContaining(['accepted', 'flagged', 'refused']),
  );
  demo.kill('SIGINT');
  expect(await once(demo, 'close')).toEqual([0, null]);
});
