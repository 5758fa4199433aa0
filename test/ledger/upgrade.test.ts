/**
 * The store in `released/` was written by version 0.1.0, in R4, from the start of several sample
 * cases: two messages of test-changed; one of specimen-collected, refusals, clock-ahead, training,
 * test-recoded, stale-name and patient-merged; the result of patient-merged, which it flagged; and
 * the test message of training under the order numbers 777 and the patient number 555.
 */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { isTestData } from '../../src/fhir/test-data.js';
import { runReplay } from '../replay/support.js';
import { temporaryFolder } from '../support/bridge.js';
import { caseMessages, playStory } from '../support/stories.js';
import { identifiersOf, requests } from './story-views.js';

it('applies the new rules to orders that version 0.1.0 stored, under the ids that they have', async () => {
  const data = temporaryFolder();
  writeFileSync(
    join(data, 'store.db'),
    gunzipSync(readFileSync(new URL('released/open-orders.db.gz', import.meta.url))),
  );
  const story = await playStory([], { data, timezone: 'UTC' });
  const storedIds = Object.keys(story.resources);
  const second = [
    'specimen-collected',
    'refusals',
    'clock-ahead',
    'training',
    'test-recoded',
    'stale-name',
    'patient-merged',
  ];
  const testAgain = caseMessages('training')[1]!
    .replaceAll('902', '777')
    .replace('7300415', '555')
    .replace('9.9', '8.8');
  await story.send([
    caseMessages('test-changed')[2]!,
    ...second.map((name) => caseMessages(name)[1]!),
    testAgain,
  ]);

  const task = (number: string) =>
    story.all('Task').filter((each) => identifiersOf(each).includes(number));
  const results = (number: string) =>
    task(number).map(
      ({ output }) =>
        story.follow(story.follow(output[0].valueReference).result[0]).valueQuantity.value,
    );
  const check = () => {
    expect(Object.keys(story.resources)).toEqual(expect.arrayContaining(storedIds));
    expect(requests(story)).toEqual(
      expect.arrayContaining(['IMG201 ended', 'IMG200 completed', 'XHIS completed']),
    );
    expect(story.all('Specimen')).toMatchObject([
      { collection: { collectedDateTime: expect.any(String) } },
    ]);
    expect(task('P903')).toMatchObject([
      { status: 'rejected', statusReason: { text: 'Unknown test code' } },
    ]);
    expect([results('P901'), results('P902'), results('P777'), results('6001')]).toEqual([
      [4.1],
      [4.1, 9.9],
      [8.8],
      [6.9],
    ]);
    expect([...task('P902'), ...task('P777')].map(isTestData)).toEqual([false, true, true]);
    expect(story.follow(task('9201')[0].for).birthDate).toBe('1975-01-01');
    expect(identifiersOf(story.follow(task('6001')[0].for))[0]).toBe('311222');
  };
  check();
  expect((await runReplay({ data, timezone: 'UTC' })).left).toEqual([]);
  await story.send([]);
  check();
});
