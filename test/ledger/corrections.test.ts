/** Messages that correct or call off a dose, a dispense, a test, a value or a priority. */
import { describe, expect, it } from 'vitest';
import { minute, segment } from '../support/messages.js';
import { playStory, type Story } from '../support/stories.js';
import { EACH_RELEASE, fromFiller, fromPlacer, orderStatuses } from './story-views.js';

const DRUG = 'OXY^Oxycodone^L';
const prescribed = fromPlacer(0, `ORC|NW|P1\nRXE||${DRUG}|10||mg`, { type: 'RDE^O11' });

/** An RAS that is sent at one minute, for a dose at another. */
function dose(sent: number, at: number, fields: Record<number, string> = {}, orc = 'RE|P1') {
  const rxa = segment('RXA', {
    1: '0',
    2: '1',
    3: minute(at),
    5: DRUG,
    6: '10',
    7: 'mg',
    ...fields,
  });
  return fromFiller(sent, 'RAS^O17', `ORC|${orc}\n${rxa}`);
}

/** `HH:MM outcome` for each administration, in the same words in every release. */
function charted(story: Story): string[] {
  return story.all('MedicationAdministration').map((each) => {
    const time = each.effectiveDateTime ?? each.effectiveTimeDateTime ?? each.whenGiven.start;
    const outcome = each.wasNotGiven ? 'not-done' : each.status.replaceAll(' ', '-');
    return `${time.slice(11, 16)} ${outcome}`;
  });
}

describe('an administration', () => {
  it.each(EACH_RELEASE)('shows once when RXA-21 U corrects its time, in %s', async (fhir) => {
    const story = await playStory(
      [
        prescribed,
        dose(11, 10),
        dose(31, 30, { 2: '2' }),
        dose(40, 5, { 21: 'U' }),
        dose(50, 7, { 21: 'U' }),
      ],
      { fhir },
    );
    expect(charted(story)).toEqual([
      '08:10 entered-in-error',
      '08:30 completed',
      '08:05 entered-in-error',
      '08:07 completed',
    ]);
    expect(story.warnings[3]).toEqual([expect.stringContaining('RXA-21: taken to correct')]);
    await story.expectReplayAgrees();
  });

  it.each([
    ['two doses have its counters', [dose(11, 10), dose(31, 30)]],
    ['the sender marks every dose U', [dose(11, 10, { 21: 'U' })]],
    ['the update is late', [dose(50, 10)]],
  ])('is added with a warning when %s', async (_, earlier) => {
    const story = await playStory([prescribed, ...earlier, dose(40, 35, { 21: 'U' })]);
    expect(charted(story).filter((each) => each.endsWith('completed'))).toHaveLength(
      earlier.length + 1,
    );
    expect(story.warnings.at(-1)).toEqual([expect.stringContaining('may show twice')]);
  });

  it.each(EACH_RELEASE)('is deleted only under its own time, in %s', async (fhir) => {
    const story = await playStory([prescribed, dose(11, 10), dose(20, 5, { 21: 'D' })], { fhir });
    expect(charted(story)[0]).toBe('08:10 completed');
    expect(story.warnings[2]).toEqual([expect.stringContaining('none is withdrawn')]);
    await story.send([dose(30, 10, { 21: 'D' })]);
    expect([charted(story)[0], story.warnings[3]]).toEqual(['08:10 entered-in-error', []]);
  });

  it.each(EACH_RELEASE)('stays not given until RXA-20 says otherwise, in %s', async (fhir) => {
    const story = await playStory([prescribed, dose(11, 10, { 20: 'NA' }), dose(20, 10)], { fhir });
    expect(charted(story)).toEqual(['08:10 not-done']);
    expect(story.warnings[2]).toEqual([expect.stringContaining('stays "not given"')]);
    await story.send([dose(30, 10, { 20: 'CP' })]);
    expect(charted(story)).toEqual(['08:10 completed']);
    await story.send([dose(40, 10, { 20: 'RE' }), dose(50, 10, { 20: '""' })]);
    expect(charted(story)).toEqual(['08:10 completed']);
  });
});

describe('a cancellation', () => {
  it.each(EACH_RELEASE)('in an RAS is of the dose alone, in %s', async (fhir) => {
    const story = await playStory([prescribed, dose(11, 10), dose(20, 10, {}, 'CA|P1')], { fhir });
    expect([charted(story), orderStatuses(story)]).toEqual([
      ['08:10 entered-in-error'],
      ['accepted'],
    ]);
    expect(story.warnings[2]).toEqual([]);
  });

  it.each(EACH_RELEASE)(
    'in an RDS is of the dispense, unless ORC-5 says CA, in %s',
    async (fhir) => {
      const dispense = (sent: number, orc: string) =>
        fromFiller(sent, 'RDS^O13', `ORC|${orc}\nRXD|1|${DRUG}|${minute(10)}|20|TAB`);
      const story = await playStory([prescribed, dispense(11, 'RE|P1'), dispense(20, 'OC|P1')], {
        fhir,
      });
      const [{ status, dispense: items }] = story.all('MedicationDispense');
      expect(status ?? items[0].status).toBe(fhir === 'r4' ? 'cancelled' : 'stopped');
      expect(orderStatuses(story)).toEqual(['accepted']);
      await story.send([dispense(30, 'OC|P1|||CA')]);
      expect(orderStatuses(story)).toEqual(['cancelled']);
      expect(story.warnings[3]).toEqual([
        expect.stringContaining('cancels the whole of order "P1"'),
      ]);
    },
  );

  it.each([
    ['BPS^O29', `BPX|1|RA|F|${minute(10)}|W0001|RBC^Red cells^L||||||||1`],
    ['BTS^O31', `BTX|1|W0001|RBC^Red cells^L|||||1|||RA|F|${minute(10)}`],
  ])('in a %s is of the blood order, and a warning says so', async (type, unit) => {
    const product = 'BPO|1|RBC^Red cells^L||2';
    const story = await playStory([
      fromPlacer(0, `ORC|NW|P1\n${product}`, { type: 'OMB^O27' }),
      fromFiller(10, type, `ORC|OC|P1\n${product}\n${unit}`),
    ]);
    expect(orderStatuses(story)).toEqual(['cancelled']);
    expect(story.warnings[1]).toEqual([expect.stringMatching(/whole of order "P1".*one unit/)]);
  });

  it('of a dose ends no hold', async () => {
    const hold = fromPlacer(15, 'ORC|HD|P1', { type: 'RDE^O11' });
    const story = await playStory([prescribed, dose(11, 10), hold, dose(20, 10, {}, 'CA|P1')]);
    expect(orderStatuses(story)).toEqual(['review']);
  });

  const ordered = fromPlacer(0, 'ORC|NW|P1\nOBR|1|P1||K^Potassium^L');
  const cancelled = fromPlacer(20, 'ORC|CA|P1\nOBR|1|P1||CRP^CRP^L');

  it.each(EACH_RELEASE)('that names another test is flagged, in %s', async (fhir) => {
    const story = await playStory([ordered, cancelled], { fhir });
    expect([orderStatuses(story), story.codes[1], story.outcomes[1]]).toEqual([
      ['cancelled'],
      'AA',
      'flagged',
    ]);
    expect(story.warnings[1]).toEqual([expect.stringMatching(/has no "CRP".*"K" is ended/)]);
  });

  it("under the filler's code for the test draws no warning", async () => {
    const answer = fromFiller(10, 'ORM^O01', 'ORC|SC|P1|F1||IP\nOBR|1|P1|F1|CRP^CRP^L');
    const story = await playStory([ordered, answer, cancelled]);
    expect([orderStatuses(story), story.warnings[2]]).toEqual([['cancelled'], []]);
  });
});

it.each(EACH_RELEASE)('a value that is cleared with "" loses its flag, in %s', async (fhir) => {
  const result = (at: number, status: string, fields: Record<number, string>) => {
    const obr = segment('OBR', { 2: 'P1', 4: 'K^Potassium^L', 25: 'F' });
    const obx = segment('OBX', { 2: 'NM', 3: 'K^Potassium^L', 11: status, ...fields });
    return fromFiller(at, 'ORU^R01', `${obr}\n${obx}`);
  };
  const story = await playStory([result(0, 'P', { 5: '7', 8: 'HH' }), result(5, 'U', {})], {
    fhir,
  });
  expect(story.all('Observation')[0]).toHaveProperty('interpretation');
  await story.send([result(10, 'C', { 5: '""' })]);
  expect(story.all('Observation')[0]).not.toHaveProperty('valueQuantity');
  expect(story.all('Observation')[0]).not.toHaveProperty('interpretation');
});

describe('a priority', () => {
  const order = (at: number, control: string, timing: string) =>
    fromPlacer(at, `ORC|${control}|P1\n${timing}OBR|1|P1||K^Potassium^L`, { type: 'OML^O21' });
  const priorities = (story: Story) =>
    story.all('ServiceRequest', 'DiagnosticOrder', 'Task').map(({ priority }) => priority);

  it('reaches the Task when XO raises it, and is put back when the filler refuses', async () => {
    const story = await playStory([
      order(0, 'NW', 'TQ1|1||||||||R\n'),
      order(5, 'XO', 'TQ1|1||||||||S\n'),
    ]);
    expect(priorities(story)).toEqual(['stat', 'stat']);
    await story.send([fromFiller(10, 'ORM^O01', 'ORC|UX|P1')]);
    expect(priorities(story)).toEqual(['routine', 'routine']);
  });

  it.each(EACH_RELEASE)('is no longer stat once XO makes it PRN, in %s', async (fhir) => {
    const story = await playStory(
      [
        order(0, 'NW', 'TQ1|1||||||||S\n'),
        fromFiller(2, 'ORM^O01', 'ORC|SC|P1|F1||IP'),
        order(5, 'XO', 'TQ1|1||||||||PRN\n'),
      ],
      { fhir },
    );
    expect(new Set(priorities(story))).toEqual(new Set([undefined]));
    await story.send([fromFiller(10, 'ORM^O01', 'ORC|UX|P1')]);
    expect(new Set(priorities(story))).toEqual(new Set(['stat']));
  });

  it.each(EACH_RELEASE)(
    'is routine once XO restates its timing with no priority, in %s',
    async (fhir) => {
      const story = await playStory([order(0, 'NW', 'TQ1|1||||||||S\n'), order(5, 'XO', '')], {
        fhir,
      });
      expect(new Set(priorities(story))).toEqual(new Set(['stat']));
      await story.send([order(10, 'XO', `TQ1|1||||||${minute(600)}\n`)]);
      expect(new Set(priorities(story))).toEqual(new Set(['routine']));
      expect(story.all('Order').filter(({ when }) => when.code)).toEqual([]);
    },
  );
});
