/** What a later message takes away from a stored result or prescription, and the warnings for it. */
import { describe, expect, it } from 'vitest';
import { EACH_RELEASE, fromFiller, fromPlacer } from '../ledger/story-views.js';
import { minute, segment } from '../support/messages.js';
import { playStory } from '../support/stories.js';

/** A troponin report that is sent ten minutes after its time of observation. */
function troponin(at: number, status: string, result?: Record<number, string>): string {
  const obr = segment('OBR', { 2: 'P1', 3: 'F1', 4: 'TNT^Troponin^L', 7: minute(at), 25: status });
  const fields = { 2: 'NM', 3: 'TNT^Troponin^L', 6: 'ng/L', 11: status, ...result };
  return fromFiller(at + 10, 'ORU^R01', `${obr}\n${result ? segment('OBX', fields) : ''}`);
}

describe('a final result', () => {
  it.each(EACH_RELEASE)('is quoted when one of another time replaces it, in %s', async (fhir) => {
    const series = [troponin(0, 'F', { 5: '900' }), troponin(180, 'F', { 5: '12' })];
    const { warnings } = await playStory(series, { fhir });
    expect(warnings).toEqual([
      [],
      [expect.stringMatching(/"12 ng\/L" of .*T11:00.* the final "900 ng\/L" of .*T08:00/)],
    ]);
  });

  it('draws no warning when it follows a preliminary one, or has only its time or value corrected', async () => {
    const { warnings } = await playStory([
      troponin(0, 'P', { 5: '800' }),
      troponin(10, 'F', { 5: '900' }),
      troponin(20, 'C', { 5: '900' }),
      troponin(30, 'C', { 5: '90', 14: minute(20) }),
    ]);
    expect(warnings.flat()).toEqual([]);
  });

  it.each(['X', 'D'])('is warned of when OBR-25 %s leaves it standing', async (status) => {
    const story = await playStory([troponin(0, 'F', { 5: '900' }), troponin(10, status)]);
    expect(story.warnings[1]).toEqual([expect.stringContaining('its final results stay')]);
    await story.send([troponin(20, status, { 11: 'D' })]);
    expect([story.all('Observation')[0].status, story.warnings[2]]).toEqual([
      'entered-in-error',
      [],
    ]);
  });

  it.each(EACH_RELEASE)('loses its flag when it is cancelled, in %s', async (fhir) => {
    const story = await playStory([troponin(0, 'F', { 5: '900', 8: 'HH' })], { fhir });
    expect(story.all('Observation')[0]).toHaveProperty('interpretation');
    await story.send([troponin(10, 'C', { 11: 'X' })]);
    expect(story.all('Observation')[0]).not.toHaveProperty('interpretation');
  });
});

describe("a prescription's dosage", () => {
  const drug = (dose: number) => `RXE||OXY^Oxycodone^L|${dose}||mg`;
  const prescribed = fromPlacer(
    0,
    `ORC|NW|P1\n${drug(10)}||^At most 3 a day\nTQ1|1||Q6H||||||PRN\nRXR|PO`,
    { type: 'RDE^O11' },
  );
  const given = `RXA|0|1|${minute(30)}||OXY^Oxycodone^L|10|mg`;
  const dispensed = `RXD|1|OXY^Oxycodone^L|${minute(30)}|20|TAB`;
  const TYPES = ['MedicationRequest', 'MedicationOrder', 'MedicationPrescription'];

  it.each(EACH_RELEASE)(
    'stays whole when the pharmacy repeats it in short, in %s',
    async (fhir) => {
      const story = await playStory([prescribed], { fhir });
      const [{ dosageInstruction }] = story.all(...TYPES);
      expect(JSON.stringify(dosageInstruction)).toMatch(/At most 3 a day.*Q6H/);
      await story.send([
        fromFiller(20, 'RDS^O13', `ORC|RE|P1\n${drug(10)}\nRXR|PO\n${dispensed}`),
        fromFiller(35, 'RAS^O17', `ORC|RE|P1\n${drug(10)}\n${given}`),
      ]);
      expect(story.all(...TYPES)[0].dosageInstruction).toEqual(dosageInstruction);
      expect(story.warnings.slice(1).flat()).toEqual([]);
    },
  );

  it.each(EACH_RELEASE)('names the parts that a change leaves out, in %s', async (fhir) => {
    const change = fromPlacer(10, `ORC|XO|P1\n${drug(5)}`, { type: 'RDE^O11' });
    const { warnings } = await playStory([prescribed, change], { fhir });
    expect(warnings[1]).toEqual([
      expect.stringContaining('dosageInstruction: the message restates this without its timing'),
      expect.stringContaining('dosageInstruction: the message restates this without its route'),
    ]);
  });

  it.each(EACH_RELEASE)(
    'stays changed when a dose from before is charted late, in %s',
    async (fhir) => {
      const rest = 'TQ1|1||Q6H\nRXR|PO';
      const change = fromPlacer(40, `ORC|XO|P1\n${drug(5)}\n${rest}`, { type: 'RDE^O11' });
      const story = await playStory([prescribed, change], { fhir });
      await story.send([fromFiller(50, 'RAS^O17', `ORC|RE|P1\n${drug(10)}\n${rest}\n${given}`)]);
      const dosage = JSON.stringify(story.all(...TYPES)[0].dosageInstruction);
      expect(dosage).toContain('"doseQuantity":{"value":5,');
      expect(JSON.stringify(story.all('MedicationAdministration'))).toContain('{"value":10,');
      expect(story.warnings[2]).toEqual([
        expect.stringContaining('is not what the prescription was changed to'),
      ]);
      await story.expectReplayAgrees();
    },
  );

  it('is no longer "as needed" when a change restates the rest without that', async () => {
    const change = `ORC|XO|P1\n${drug(10)}\nTQ1|1||Q6H\nRXR|PO`;
    const story = await playStory([prescribed, fromPlacer(10, change, { type: 'RDE^O11' })]);
    expect(story.all(...TYPES)[0].dosageInstruction[0]).not.toHaveProperty('asNeededBoolean');
    expect(story.warnings.flat()).toEqual([]);
  });
});
