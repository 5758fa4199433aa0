import { expect, test } from 'vitest';
import { folderWith, obx, oml, orc, report } from '../mapping/converting.js';
import { spawnCommand } from '../support/bridge.js';
import { message, pid } from '../support/messages.js';

const run = (args, files) =>
  spawnCommand(['explain', ...args], {}, files && folderWith(files)).ended;
const FEED = {
  'feed/a.hl7': oml('SFT|Acme', orc('NW')) + oml('SFT|Other', orc('NW'), 'ZOR|x'),
  'feed/b.hl7': message({ type: 'ADT^A01' }, pid()),
};

test('a line gives the element, its value, its field and its row, in columns', async () => {
  const { code, stdout } = await run([
    'samples/overlay/order.hl7',
    '--mappings',
    'samples/overlay/tables',
  ]);
  expect(code).toBe(0);
  const [gender] = /^ {2}gender +female +PID-8 +patient\.yaml:\d+$/m.exec(stdout);
  const [flag] = /^ {2}extension\(interpreter-needed\)\S+ +true +ZPI-1 +site\.yaml:15$/m.exec(
    stdout,
  );
  expect(gender.indexOf('PID-8')).toBe(flag.indexOf('ZPI-1'));
  expect(stdout).toMatch(
    /by the rule ORC-1 = NW.*: pending \(order-status\.yaml:\d+\); ORC-1 is NW/,
  );
  expect(stdout).toMatch(/Not read by any row\n(.*\n)* {2}ZPI-3 +Prefers mornings\n/);
});

test('a long text takes one line, and sends the terminal no commands', async () => {
  const { stdout } = await run(['a'], { a: report(obx('TX', `\\X1B\\[2Ja~b${'c'.repeat(500)}`)) });
  expect(stdout).toMatch(/valueString +\S+a⏎bc+… +OBX-5, OBX-5\[2\] /);
  expect(stdout).not.toContain('\x1b');
});

test('JSON names the file and the message, and keeps the digits of a decimal', async () => {
  const { stdout } = await run(['a', '--format', 'json'], { a: report(obx('NM', '4.10')) });
  const { file, message: number, resources } = JSON.parse(stdout);
  expect([file, number]).toEqual(['a', 1]);
  expect(resources.flatMap(({ elements }) => elements)).toContainEqual(
    expect.objectContaining({ path: 'valueQuantity.value', value: '4.10' }),
  );
});

test('a folder gives a summary of the unread fields', async () => {
  const { code, stdout, stderr } = await run(['feed'], FEED);
  expect(stdout.split('\n').map((line) => line.trim().split(/ {2,}/))).toEqual([
    ['Not read by any row, in 2 messages'],
    [''],
    ['Field', 'Name', 'Messages', 'Example', 'Found in'],
    ['SFT-1', 'Software Vendor Organization', '2', 'Acme', 'feed/a.hl7, message 1'],
    ['ZOR-1', '1', 'x', 'feed/a.hl7, message 2'],
    [''],
  ]);
  expect(code).toBe(0);
  expect(stderr).toContain('2 explained, 1 skipped, 0 failed');
});

test('--summary and --no-summary override what the input is', async () => {
  const summed = await run(['feed/a.hl7', '--summary', '--format', 'json'], FEED);
  expect(JSON.parse(summed.stdout).messages).toBe(2);
  const each = await run(['feed', '--no-summary', '--format', 'ndjson'], FEED);
  expect(
    each.stdout
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line).message),
  ).toEqual([1, 2]);
});

test('a failure exits with 1, and wrong usage with 2', async () => {
  expect((await run(['a'], { a: oml(pid()) })).code).toBe(1);
  expect((await run(['--format', 'xml'])).code).toBe(2);
});

test('--codes lists the local codes as a CSV file, with the columns to fill in left empty', async () => {
  const { stdout } = await run(['a.hl7', '--codes'], { 'a.hl7': report(obx('NM', '4')) });
  expect(stdout.replace('\ufeff', '').split('\r\n')).toEqual([
    'Sending application,Sending facility,Count,Fields,Local code,Local system,Text,System,Code,Display',
    expect.stringMatching(/^LIS,CITYLAB,2,OB[RX]-\d OB[RX]-\d,K,L,Potassium,,,$/),
    '',
  ]);
});
