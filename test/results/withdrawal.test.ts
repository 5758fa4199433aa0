import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { decodeEntry } from '../../src/ledger/cache.js';
import '../support/seed.js';
import { playStory } from '../support/stories.js';
import { antibiogramOf, oru, reportOf, textOf, valuesOf, withdrawnIn } from './reading.js';

const K = 'NM|K||4.1|mmol/L';
const NA = 'NM|NA||140|mmol/L';
const lines = (code, ...texts) => texts.map((text) => `TX|${code}||${text}`);
const numbered = (code, from, ...texts) => texts.map((text, n) => `TX|${code}|${from + n}|${text}`);
const textIn = (story) => reportOf(story).presentedForm?.map(textOf);
const sender = (results) => ({ senders: [{ application: 'LIS', results }] });

describe('an observation that a later version leaves out', () => {
  test.each([
    ['auto', 'P', 'F', ['140 mmol/L'], 0],
    ['auto', 'P', 'P', [], 0],
    ['auto', 'F', 'C', [], 1],
    ['auto', 'F', 'P', [], 0],
    ['snapshot', 'F', 'C', ['140 mmol/L'], 0],
    ['snapshot', 'P', 'P', ['140 mmol/L'], 0],
    ['snapshot', 'F', 'P', [], 0],
    ['incremental', 'P', 'F', [], 0],
  ])('under %s, from %s to %s', async (results, first, second, withdrawn, warnings) => {
    const story = await playStory([oru(8, first, [K, NA]), oru(9, second, [K])], sender(results));
    expect(withdrawnIn(story)).toEqual(withdrawn);
    expect(valuesOf(story)).toHaveLength(2 - withdrawn.length);
    expect(story.warnings[1].filter((each) => each.includes('leaves out'))).toHaveLength(warnings);
    await story.expectReplayAgrees();
  });

  test('stays if the message has no OBX, or is final only because its OBX are', async () => {
    const story = await playStory([
      oru(8, 'P', [K, NA]),
      oru(9, '', [`${K}||F`]),
      oru(10, 'F', []),
    ]);
    expect(withdrawnIn(story)).toEqual([]);
  });

  test('is withdrawn by a final report that comes after its correction', async () => {
    const story = await playStory([oru(8, 'P', [K, NA]), oru(10, 'C', [K]), oru(9, 'F', [K])]);
    expect([valuesOf(story), withdrawnIn(story)]).toEqual([['4.1 mmol/L'], ['140 mmol/L']]);
    await story.expectReplayAgrees();
  });

  test('stays if it is newer than a late final report', async () => {
    const story = await playStory([oru(10, 'C', [K, `${NA}||P`]), oru(9, 'F', [K])]);
    expect(withdrawnIn(story)).toEqual([]);
  });

  test('comes back when it is sent again, and gets no new version while it is not', async () => {
    const story = await playStory([oru(8, 'P', [K, NA]), oru(9, 'F', [K]), oru(10, 'F', [K])]);
    const [, { id }] = story.all('Observation');
    expect((await story.bridge.fhir(`Observation/${id}`)).meta.versionId).toBe('2');
    await story.send([oru(11, 'C', [K, NA])]);
    expect([valuesOf(story), withdrawnIn(story)]).toEqual([['4.1 mmol/L', '140 mmol/L'], []]);
  });
});

describe('a text', () => {
  test('loses the words of a line that is now blank', async () => {
    const story = await playStory([
      oru(8, 'F', lines('R', 'One', 'Recommend biopsy.', 'Three')),
      oru(9, 'C', lines('R', 'One', '', 'Three')),
    ]);
    expect([valuesOf(story), textIn(story)]).toEqual([['One', '', 'Three'], ['One\n\nThree']]);
  });

  test('is replaced when OBX-4 numbers the lines of the whole report', async () => {
    const story = await playStory([
      oru(8, 'F', [...numbered('&GDT', 1, 'a', 'b', 'c'), ...numbered('&IMP', 4, 'Malignant.')]),
      oru(9, 'C', [...numbered('&GDT', 1, 'd'), ...numbered('&IMP', 2, 'Benign.')]),
    ]);
    expect([valuesOf(story), reportOf(story).conclusion]).toEqual([['d', 'Benign.'], 'Benign.']);
  });

  test('keeps its other lines when one is corrected by its OBX-4', async () => {
    const story = await playStory([
      oru(8, 'F', numbered('R', 1, 'a', 'b', 'c')),
      oru(9, 'C', numbered('R', 2, 'B')),
    ]);
    expect(textIn(story)).toEqual(['a\nB\nc']);
  });

  test('is not made of two organisms', async () => {
    const story = await playStory([
      oru(8, 'F', ['ST|ORG^Organism|1|E. coli', 'ST|ORG^Organism|2|S. aureus']),
      oru(9, 'C', ['ST|ORG^Organism|1|K. pneumoniae']),
    ]);
    expect([valuesOf(story), textIn(story)]).toEqual([['K. pneumoniae', 'S. aureus'], undefined]);
  });

  test('is replaced in a report that version 0.1.0 stored', async () => {
    const story = await playStory([
      oru(8, 'F', [...numbered('&GDT', 1, 'a', 'b', 'c'), ...numbered('&IMP', 4, 'Malignant.')]),
    ]);
    // That version's entry is today's without its record of the texts.
    const key = `o:${reportOf(story).id.slice(0, 20)}`;
    const entry = (await story.store.entries([key])).get(key);
    const order = decodeEntry(entry.value);
    expect(order.reports[0].texts).toHaveLength(2);
    delete order.reports[0].texts;
    const value = JSON.stringify([JSON.parse(entry.value)[0], order]);
    await story.store.commit({
      entries: [{ key, value, version: entry.version + 1 }],
      resources: [],
    });

    await story.send([
      oru(9, 'C', [...numbered('&GDT', 1, 'd'), ...numbered('&IMP', 2, 'Benign.')]),
    ]);
    expect([valuesOf(story), textIn(story)]).toEqual([['d', 'Benign.'], ['d\nBenign.']]);
  });
});

test('a result that is sent again with only a new status keeps its value or document', async () => {
  const pdf = Buffer.from('%PDF-1.4 made up').toString('base64');
  const story = await playStory([
    oru(8, 'P', ['ST|HIV||Negative', `ED|PDF||^AP^PDF^Base64^${pdf}`]),
    oru(9, 'F', ['ST|HIV||', 'ED|PDF|||||U']),
  ]);
  expect([valuesOf(story)[0], textIn(story)]).toEqual(['Negative', ['%PDF-1.4 made up']]);
});

test('the susceptibilities of a withdrawn organism stay, with a warning', async () => {
  const culture = ['CE|ORG|1|^E. coli', 'CE|ORG|2|^S. aureus'];
  const story = await playStory([
    oru(8, 'P', [...culture, { 4: 'AST', 26: 'ORG^2' }, 'ST|OXA||S']),
    oru(9, 'F', culture.slice(0, 1)),
  ]);
  expect(story.warnings[1]).toEqual([expect.stringContaining('organism "2" is withdrawn')]);
  expect(valuesOf(story, 'AST')).toEqual(['S']);
});

test('a panel that comes before its culture is tied to the organism when that comes', async () => {
  const panel = oru(9, 'F', ['ST|AMP^Ampicillin||R'], { 4: 'AST', 26: 'ID^2' });
  const story = await playStory([panel], { fhir: 'dstu2' });
  expect(antibiogramOf(story)).toEqual([]);
  await story.send([oru(8, 'F', ['CE|ORG|1|^E. coli', 'CE|ID^Isolate|2|^S. aureus'])]);
  expect(antibiogramOf(story)).toEqual(['S. aureus: Ampicillin R']);
  expect(story.all('Observation')[0].valueString).toBe('R');
});

test('the versions of a report leave the same text and results in any order of arrival', async () => {
  const versions = (placer) =>
    [
      ['P', [...lines('&GDT', 'p1', 'p2', 'p3', 'p4'), 'CE|ORG|1|^A', 'CE|ORG|2|^B']],
      ['F', [...lines('&GDT', 'f1', 'f2', 'f3'), ...lines('&IMP', 'i1', 'i2'), 'CE|ORG|1|^A']],
      ['C', [...lines('&GDT', 'c1', ''), ...lines('&IMP', 'j1'), 'CE|ORG|1|^C']],
    ].map(([status, rows], n) => oru(8 + n, status, rows, { 2: placer, 3: placer, 4: placer }));
  const story = await playStory([]);
  let count = 0;
  const arrivals = fc.shuffledSubarray([0, 0, 1, 1, 2], { minLength: 5 });
  const property = fc.asyncProperty(arrivals, async (order) => {
    const name = `N${++count}`;
    await story.send(order.map((n) => versions(name)[n]));
    const { presentedForm, conclusion } = reportOf(story, name);
    expect([presentedForm.map(textOf), conclusion]).toEqual([['c1\n\nj1'], 'j1']);
    expect(valuesOf(story, name).sort()).toEqual(['', 'C', 'c1', 'j1']);
  });
  await fc.assert(property, { numRuns: 12 });
});
