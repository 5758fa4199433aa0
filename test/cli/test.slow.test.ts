import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { active, folderOf, library, placed, reported } from '../cds/support.js';
import { spawnCommand } from '../support/bridge.js';

const STORY = placed('1', { number: 'K1' }) + reported('1', { number: 'K1', minute: 30 }, '6.10');
const run = (folder: string, ...args: string[]) =>
  spawnCommand(['test', '.', '--fhir', 'r4', ...args], {}, folder).ended;
const savedIn = (folder: string, name: string) =>
  readFileSync(join(folder, `${name}.expected.json`), 'utf8');

test('saves a story as one ledger leaves it, passes it again, and shows what an overlay changes', async () => {
  const folder = folderOf({ 'k.hl7': STORY, 'notes.md': 'Not a story' });
  expect(await run(folder)).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('no result is saved yet'),
  });
  expect(await run(folder, '--update')).toMatchObject({
    code: 0,
    stdout: 'saved   k.hl7\n\n0 passed, 0 failed, 1 saved\n',
  });

  const { messages, resources } = JSON.parse(savedIn(folder, 'k.hl7'));
  expect(messages.map(({ outcome }) => outcome)).toEqual(['accepted', 'accepted']);
  const tasks = Object.values(resources).filter(({ resourceType }) => resourceType === 'Task');
  expect(tasks).toMatchObject([{ status: 'completed', authoredOn: '2026-03-02T08:00:00Z' }]);
  expect(savedIn(folder, 'k.hl7')).toContain('"value": 6.10');
  expect(await run(folder)).toMatchObject({
    code: 0,
    stdout: 'passed  k.hl7\n\n1 passed, 0 failed\n',
  });

  const tables = folderOf({ 'site.yaml': 'Patient: { elements: { gender: { value: other } } }' });
  const { code, stdout } = await run(folder, '--mappings', tables);
  expect(code).toBe(1);
  expect(stdout).toMatch(
    /^failed {2}k.hl7\n {4}Patient\/\w+\n {6}.*gender.*"female".*"other"\n\n0 passed, 1 failed\n$/,
  );
});

test('fails a file with no message or a broken result, and goes on with the rest', async () => {
  const folder = folderOf({
    'a.hl7': 'hello',
    'b.hl7': STORY,
    'b.hl7.expected.json': '{ "messages": ',
  });
  writeFileSync(join(folder, 'gone.hl7.expected.json'), '{}');
  const { code, stdout, stderr } = await run(folder);
  expect(code).toBe(1);
  expect(stdout).toMatch(
    /failed {2}a.hl7\n {4}.*no v2 message.*\nfailed {2}b.hl7\n {4}b.hl7.expected.json/,
  );
  expect(stderr).toContain('gone.hl7.expected.json has no file of messages beside it');
});

test("shows each verdict with the values that it rested on, at the story's own time", async () => {
  const folder = folderOf({
    'k.hl7':
      reported('1', { number: 'K0' }, '6.1') +
      placed('1', { number: 'K1', minute: 60 }) +
      placed('2', { number: 'K3', minute: 61 }),
    'high.json': {
      resourceType: 'DecisionSupportServiceModule',
      moduleMetadata: active({ status: 'draft' }),
      trigger: [{ type: 'named-event', eventName: 'order-received' }],
      parameter: [{ name: 'verdict', use: 'out', type: 'code' }],
    },
    'high.cql': library(
      'High',
      `define Recent: Last(Ledger.Results R where R.time > Now() - 2 hours).quantity
       define verdict: if Recent > 6 'mmol/L' then 'review' else null`,
    ),
  });
  const { stdout } = await run(folder, '--modules', '.', '--update');
  expect(
    stdout
      .split('\n')
      .slice(1, 5)
      .map((line) => line.trim()),
  ).toEqual([
    'message 2, order K1: review: high (in shadow)',
    'Recent = 6.1 mmol/L',
    'message 3, order K3: no verdict from high (in shadow)',
    'Recent = null',
  ]);
  expect(JSON.parse(savedIn(folder, 'k.hl7')).messages[1].verdicts).toMatchObject([
    { order: 'K1', status: 'review', shadow: true },
  ]);
});
