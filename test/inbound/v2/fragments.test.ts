import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { RELEASES } from '../../../src/fhir/resource.js';
import { convert, serialize } from '../../../src/index.js';
import { runReplay } from '../../replay/support.js';
import { eventually, spawnCommand, temporaryFolder, testBridge } from '../../support/bridge.js';
import { field } from '../../support/messages.js';
import { caseMessages, playStory } from '../../support/stories.js';
import { lookInto } from '../files/support.js';
import { testIntake } from './support.js';

const [FIRST, LAST] = caseMessages('continued-message');
const valueOf = (observation) => observation.valueString ?? Number(observation.valueQuantity.value);

describe.each(RELEASES)('in %s', (fhir) => {
  test('continued segments and a continued message say what the sender meant', async () => {
    const [segments] = caseMessages('continued-segment');
    const story = await playStory([segments, FIRST, LAST], { fhir });
    expect(story.codes).toEqual(['AA', 'AA', 'AA']);
    const reports = story.all('DiagnosticReport');
    const results = reports.map((report) => report.result.map(story.follow));
    expect(results.map((each) => each.map(valueOf))).toEqual([
      ['Carcinoma is not present.', 120],
      [139, 7.1],
    ]);
    expect(JSON.stringify(results[0][1].interpretation)).toContain('"H"');
    expect(results[1][1].subject).toEqual(reports[1].subject);
    await story.expectReplayAgrees();

    const converted = [segments, FIRST + LAST].map((text) =>
      convert(text, { fhir })
        .resources.filter(({ resourceType }) => resourceType === 'Observation')
        .map((resource) => valueOf(JSON.parse(serialize(resource, fhir, 'json')))),
    );
    expect(converted).toEqual(results.map((each) => each.map(valueOf)));
  });
});

test('a fragment changes nothing and needs attention until its continuation comes', async () => {
  const before = await testIntake();
  expect((await before.receive(FIRST)).codes).toEqual(['AA']);
  expect(await before.current('DiagnosticReport')).toEqual([]);
  expect(await before.store.log.unresolved()).toEqual({ flagged: 1, refused: 0 });
  await before.store.close();

  const after = await testIntake({ data: before.data });
  const { reply } = await after.receive(LAST);
  expect([field(reply, 'MSA-1'), field(reply, 'MSA-2')]).toEqual(['AA', 'D2']);
  expect((await after.current('Observation')).map(valueOf)).toEqual([139, 7.1]);
  expect(await after.store.log.unresolved()).toEqual({ flagged: 0, refused: 0 });
});

test('fragments may be in flight together, share one pointer, and be sent twice', async () => {
  const { receive, versions, store } = await testIntake();
  const middle = `${LAST.replace('D2', 'D9').replace('K^Potassium', 'CL^Chloride').replace('7.1', '99')}DSC|PTR1\r`;
  const all = [FIRST, FIRST, middle, middle, LAST, LAST, FIRST, middle, LAST];
  const receipts = await Promise.all(all.map((text) => receive(text)));
  expect(receipts.flatMap(({ codes }) => codes)).toEqual(all.map(() => 'AA'));
  expect((await versions('Observation')).map(valueOf).sort()).toEqual([139, 7.1, 99]);
  expect(await store.log.unresolved()).toEqual({ flagged: 0, refused: 0 });
});

test('a continuation never joins another patient’s message', async () => {
  const { receive, current } = await testIntake();
  const other = (text: string) => text.replaceAll(/D([12])\b/g, 'E$1').replace('7.1', '3.9');
  expect((await receive(LAST)).reply).toMatch(/MSA\|AE\|D2\|MSH-14: this continues a message/);
  await receive(FIRST);
  await receive(LAST);
  // The other patient's first fragment was lost, and the pointer is used up.
  expect((await receive(other(LAST))).codes).toEqual(['AE']);

  const third = (text: string) => text.replaceAll(/D([12])\b/g, 'G$1');
  await receive(third(FIRST));
  await receive(other(FIRST));
  expect((await receive(third(LAST))).reply).toContain('two unfinished messages');
  expect((await current('Observation')).map(valueOf)).toEqual([139, 7.1]);
  await receive(other(FIRST));
  expect((await receive(other(LAST))).codes).toEqual(['AA']);
});

test('in enhanced mode the one application reply cites the first fragment', async () => {
  const { receive } = await testIntake({ defaults: { bothReplies: true } });
  const answers = async (text: string) =>
    (await receive(text)).texts.map((reply) => `${field(reply, 'MSA-1')} ${field(reply, 'MSA-2')}`);
  expect(await answers(FIRST.replace('2.5.1', '2.5.1|||AL|AL'))).toEqual(['CA D1']);
  expect(await answers(LAST.replace('PTR1', 'PTR1|AL|AL'))).toEqual(['CA D2', 'AA D1']);
});

test('the size limit applies to the fragments together', async () => {
  const { receive } = await testIntake({ limits: { messageBytes: FIRST.length + 10 } });
  await receive(FIRST);
  expect((await receive(LAST)).reply).toMatch(/MSA\|AR\|.*messageBytes/);
});

test('ignoreContinuation takes a message with a DSC as whole', async () => {
  const { receive, current } = await testIntake({ defaults: { ignoreContinuation: true } });
  await receive(FIRST);
  expect((await current('Observation')).map(valueOf)).toEqual([139]);
});

test('convert joins fragments across files, and fails one that is left over', async () => {
  const folder = temporaryFolder();
  const files = [FIRST, LAST, FIRST.replace('PTR1', 'PTR2')];
  files.forEach((text, index) => writeFileSync(join(folder, `${index}.hl7`), text));
  const { code, stdout, stderr } = await spawnCommand(['convert', folder]).ended;
  const resources = JSON.parse(stdout).entry.map(({ resource }) => resource);
  expect(resources.filter((each) => each.valueQuantity).map(valueOf)).toEqual([139, 7.1]);
  expect(stderr).toMatch(/failed: .*2\.hl7, message 1, DSC-1: the message is incomplete/);
  expect(code).toBe(1);
});

test('replay joins fragments that were once applied one by one', async () => {
  const { bridge, store, send, all, follow } = await playStory([FIRST, LAST], {
    senders: [{ ignoreContinuation: true }],
  });
  expect(all('DiagnosticReport')[0].result).toHaveLength(1);
  await runReplay({ fhir: 'r4', data: bridge.data }, {});
  await send([]);
  expect(all('DiagnosticReport').map(({ result }) => result.map(follow).map(valueOf))).toEqual([
    [139, 7.1],
  ]);
  expect(all('Observation').filter(({ subject }) => !subject)).toEqual([]);
  expect((await store.log.unresolved()).flagged).toBe(0);
  expect((await runReplay({ fhir: 'r4', data: bridge.data }, { dryRun: true })).findings).toEqual(
    [],
  );
});

test('a waiting fragment is carried into a new store', async () => {
  const { bridge } = await playStory([FIRST]);
  const data = temporaryFolder();
  await runReplay({ fhir: 'r4', data: bridge.data }, { into: data });
  expect((await playStory([LAST], { data })).all('Observation').map(valueOf)).toEqual([139, 7.1]);
});

test('a dropped file may hold all the fragments, or some', async () => {
  const drop = lookInto(temporaryFolder());
  const bridge = await testBridge({ drop: { folder: drop.folder, settleSeconds: 0.02 } });
  const other = (text: string) => text.replaceAll(/D([12])\b/g, 'E$1').replace('PTR1', 'PTR2');
  drop.write('a.hl7', FIRST + other(FIRST) + LAST);
  drop.write('b.hl7', other(LAST));
  await eventually(() => expect(drop.list('done')).toEqual(['a.hl7', 'b.hl7']));
  expect(drop.read('replies/a.hl7.ack').match(/MSA\|AA\|\w+/g)).toEqual([
    'MSA|AA|D1',
    'MSA|AA|E1',
    'MSA|AA|D2',
  ]);
  expect((await bridge.search('DiagnosticReport')).map(({ result }) => result.length)).toEqual([
    2, 2,
  ]);
});
