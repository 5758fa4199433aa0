import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folderWith } from '../mapping/converting.js';
import { spawnCommand } from '../support/bridge.js';
import { message, order, pid, result } from '../support/messages.js';

function run(args, { files = {}, stdin = '', env = {} } = {}) {
  const folder = folderWith(files);
  const { child, ended } = spawnCommand(['convert', ...args], env, folder);
  child.stdin.on('error', () => {}).end(stdin);
  return ended.then((outcome) => ({ ...outcome, folder }));
}
const placersIn = (ndjson) =>
  ndjson
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line).entry[0].resource.identifier[0].value);
const numbered = (...placers) => placers.map((placer) => order({ placer })).join('');

test('standard input gives a transaction on stdout, and a summary on stderr', async () => {
  const { code, stdout, stderr } = await run([], { stdin: result({ values: ['4.10'] }) });
  expect(JSON.parse(stdout)).toMatchObject({ resourceType: 'Bundle', type: 'transaction' });
  expect(stdout).toContain('"value": 4.10');
  expect([code, stderr]).toEqual([0, '1 converted, 0 skipped, 0 failed, 0 warnings\n']);
});

test('a Node that cannot use the saved bytecode gives the same bytes', async () => {
  const stdin = result({ values: ['4.10'] });
  // V8 refuses bytecode that was saved under other flags, as it does that of another version.
  const other = await run([], { stdin, env: { NODE_OPTIONS: '--jitless' } });
  expect(other.stdout).toContain('"value": 4.10');
  expect(other.stdout).toBe((await run([], { stdin })).stdout);
});

test("a fault in a site's table stops the run, though no message needs that table", async () => {
  const files = { 'site/blood.yaml': 'Transfusion:\n  elements:\n    colour: BTX-1\n' };
  const { code, stdout, stderr } = await run(['--mappings', 'site'], { files, stdin: order() });
  expect([code, stdout]).toEqual([1, '']);
  expect(stderr).toMatch(/blood\.yaml:3: .*"colour"/);
});

test('files, folders and - are read in the order given, a Bundle a line', async () => {
  const files = {
    'one.hl7': numbered('A'),
    'in/b.hl7': numbered('D'),
    'in/a.txt': numbered('B', 'C'),
  };
  const args = ['--format', 'ndjson', 'one.hl7', 'in', '-'];
  const { stdout } = await run(args, { files, stdin: numbered('E') });
  expect(placersIn(stdout)).toEqual([...'ABCDE']);
});

test('--out writes a file for each message, and files of one name do not collide', async () => {
  const files = { 'a/x.hl7': numbered('A', 'B'), 'b/x.hl7': numbered('C') };
  const { stdout, folder } = await run(['a', 'b', '--out', 'out', '--format', 'xml'], { files });
  expect(stdout).toBe('');
  expect(readdirSync(join(folder, 'out')).sort()).toEqual(['x-1.xml', 'x-2.xml', 'x~2-1.xml']);
  expect(readFileSync(join(folder, 'out/x-2.xml'), 'utf8')).toMatch(
    /<Bundle xmlns="http:\/\/hl7.org\/fhir">.*<value value="B"\/>/s,
  );
});

test('a message that fails is named, the others are converted, and the exit code is 1', async () => {
  const files = { 'in.hl7': numbered('A') + message({}, pid()) + numbered('B') };
  const { code, stdout, stderr } = await run(['in.hl7', '--format', 'ndjson'], { files });
  expect([code, placersIn(stdout)]).toEqual([1, ['A', 'B']]);
  expect(stderr).toMatch(/^failed: in\.hl7, message 2, ORC: /);
});

test('a message that is not about orders is skipped and named, and is no failure', async () => {
  const { code, stdout, stderr } = await run([], { stdin: message({ type: 'ADT^A01' }, pid()) });
  expect([code, stdout]).toEqual([0, '']);
  expect(stderr).toMatch(/^skipped: stdin, message 1, MSH-9: "ADT\^A01"/);
});

test.each([
  [['empty.hl7'], 1, /empty\.hl7: there is no v2 message/],
  [['missing.hl7'], 1, /missing\.hl7: cannot be read/],
  [['--mappings', 'site'], 1, /site.a\.yaml:1: .*did you mean "Patient"/],
  [['--out', 'empty.hl7/out'], 1, /cannot be written/],
  [['--format', 'csv'], 2, /json, ndjson, xml/],
  [['--fhir', 'r9'], 2, /dstu2/],
  [['--timezone', 'Mars/Olympus'], 2, /no time zone/],
  [['--charset', 'klingon'], 2, /no character set/],
])('%j exits with %i', async (args, expected, reason) => {
  const files = { 'empty.hl7': '', 'site/a.yaml': 'Patiant: { elements: {} }' };
  const { code, stdout, stderr } = await run(args, { files, stdin: order() });
  expect([code, stdout]).toEqual([expected, '']);
  expect(stderr).toMatch(reason);
});

test("the bytes do not depend on the host's zone, and --timezone counts", async () => {
  const stdin = order({ at: '202607011200' });
  const [tokyo, lima, set] = await Promise.all([
    run([], { stdin, env: { TZ: 'Asia/Tokyo' } }),
    run([], { stdin, env: { TZ: 'America/Lima' } }),
    run(['--timezone', 'Europe/Berlin'], { stdin }),
  ]);
  expect(tokyo.stdout).toContain('2026-07-01T12:00:00Z');
  expect(lima.stdout).toBe(tokyo.stdout);
  expect(set.stdout).toContain('2026-07-01T12:00:00+02:00');
});

test('a reader that stops early ends the run quietly', async () => {
  const folder = folderWith({ 'many.hl7': order().repeat(2000) });
  const { child, ended } = spawnCommand(['convert', 'many.hl7'], {}, folder);
  await once(child.stdout, 'data');
  child.stdout.destroy();
  expect(await ended).toMatchObject({ code: 0, stderr: '' });
});

test('a long run, which other threads share, keeps its order and names its failure', async () => {
  const placers = Array.from({ length: 1500 }, (_, n) => `P${n}`);
  const note = `NTE|1||${'long '.repeat(2000)}\r`;
  const messages = placers.map((placer) => order({ placer }) + note);
  messages.splice(1400, 0, message({}, pid()));
  const files = { 'many.hl7': messages.join('') };
  const { code, stdout, stderr } = await run(['many.hl7', '--format', 'ndjson'], { files });
  expect([code, placersIn(stdout)]).toEqual([1, placers]);
  expect(stderr).toMatch(/^failed: many\.hl7, message 1401, ORC: .*\n1500 converted/);
});

test('a message on an open pipe is written as soon as the next one starts', async () => {
  const { child, ended } = spawnCommand(['convert', '--format', 'ndjson']);
  child.stdin.write(numbered('A', 'B'));
  const [first] = await once(child.stdout, 'data');
  expect(placersIn(String(first))).toEqual(['A']);
  child.stdin.end();
  expect((await ended).code).toBe(0);
});
