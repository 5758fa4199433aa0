import { describe, expect, test } from 'vitest';
import { RELEASES } from '../../src/fhir/resource.js';
import { convert, folderWith } from '../mapping/converting.js';
import { caseMessages, playStory } from '../support/stories.js';
import {
  antibiogramOf,
  isWithdrawn,
  reportOf,
  textOf,
  valueOf,
  valuesOf,
  withdrawnIn,
} from './reading.js';

const PDF = '%PDF-1.4\n% made up for a test\n%%EOF\n';
const converted = (name, release) =>
  caseMessages(name).map((text) => convert(text, { release, timezone: 'UTC' }));

describe.each(RELEASES)('in %s', (fhir) => {
  const play = (name) => playStory(caseMessages(name), { fhir, timezone: 'UTC' });

  test('a corrected text has only its new lines', async () => {
    const story = await play('text-corrected');
    const lines = [
      'FINDINGS:',
      'Calcified granuloma, benign. No follow-up.',
      'IMPRESSION: Benign.',
    ];
    expect(valuesOf(story)).toEqual(lines);
    expect(reportOf(story).presentedForm.map(textOf)).toEqual([lines.join('\n')]);
    expect(reportOf(story).conclusion).toBe('IMPRESSION: Benign.');
    expect(withdrawnIn(story)).toEqual(['', 'No effusion.', 'Recommend biopsy.']);
    expect(story.warnings).toEqual([[], []]);
    await story.expectReplayAgrees();
  });

  test('a final culture drops an organism of the preliminary one', async () => {
    const story = await play('organism-dropped');
    expect(valuesOf(story, 'Urine culture')).toEqual(['E. coli']);
    expect(withdrawnIn(story)).toEqual(['S. aureus']);
    expect(antibiogramOf(story)).toEqual([
      'E. coli: Ampicillin >=32 ug/mL',
      expect.stringContaining('E. coli: TMP-SMX'),
      'E. coli: Cipro <=0.25 ug/mL',
    ]);
    expect(story.warnings).toEqual([[], []]);
    await story.expectReplayAgrees();
  });

  test('the lines of a text are joined, and the conclusion is the impression', () => {
    const [{ first, all }] = converted('text-lines', fhir);
    const report = first('DiagnosticReport');
    expect(report.presentedForm.map(textOf)).toEqual([
      'The lungs are clear. There is no\npneumothorax.\n\nHeart size normal.\nNo acute disease.',
    ]);
    expect(report.conclusion).toBe('No acute disease.');
    expect(report.extension[0].valueString).toBe('Can the patient stand?=Yes');
    expect(all('Observation')).toHaveLength(5);
  });

  test('each susceptibility is tied to its organism', () => {
    expect(antibiogramOf(converted('susceptibilities', fhir)[0])).toEqual([
      'Pseudomonas aeruginosa: Ampicillin R',
      'Streptococcus pyogenes: Ampicillin S',
    ]);
  });

  test('six spellings of a PDF give six reports with the whole PDF, once', () => {
    const conversions = converted('pdf-forms', fhir);
    expect(conversions).toHaveLength(6);
    for (const { first, json, warnings } of conversions) {
      const { presentedForm } = first('DiagnosticReport');
      expect(presentedForm.map((each) => [each.contentType, textOf(each)])).toEqual([
        ['application/pdf', PDF],
      ]);
      expect(json.match(/"data"|JVBER/g)).toEqual(['"data"', 'JVBER']);
      expect(JSON.stringify(first('Observation'))).toContain(presentedForm[0].hash);
      expect(warnings).toEqual([]);
    }
  });

  test('a number with units is a quantity, whatever its type', () => {
    const [{ all, warnings }] = converted('number-as-text', fhir);
    expect(all('Observation').map(valueOf)).toEqual(['6.8 mmol/L', '131 mmol/L', '<0.02 mU/L']);
    expect(all('Observation').every((each) => each.valueQuantity)).toBe(true);
    expect(warnings).toEqual([]);
  });

  test('units keep their text, and intervals that run backwards are warned of', () => {
    const [{ all, first, warnings }] = converted('units-and-ranges', fhir);
    const observations = all('Observation');
    expect(observations.map(valueOf)).toEqual([
      '5 10^9/L',
      '80 μmol/L',
      '<5 ng/L',
      '10-5',
      '4 mmol/L',
    ]);
    const ucum = ({ valueQuantity: { system, code } }) => [system, code];
    expect(observations.slice(0, 2).map(ucum)).toEqual([
      ['http://unitsofmeasure.org', '10^9/L'],
      [undefined, undefined],
    ]);
    expect(observations[4].status).toBe('final');
    const { effectiveDateTime, diagnosticDateTime } = first('DiagnosticReport');
    expect(effectiveDateTime ?? diagnosticDateTime).toBe('2026-04-02T08:00:00Z');
    expect(warnings.slice(0, 2)).toEqual([
      'OBR-8: "20260401080000" is an end before its start; left out',
      'OBX[2]-6: "μmol/L" is not a UCUM code; kept as text',
    ]);
  });

  test('a time of 16 digits is read to the second, with a warning', () => {
    const [{ first, warnings }] = converted('long-time', fhir);
    const { effectiveDateTime, diagnosticDateTime } = first('DiagnosticReport');
    expect(effectiveDateTime ?? diagnosticDateTime).toBe('2026-04-01T08:30:00Z');
    expect(warnings).toContainEqual(expect.stringMatching(/^OBR-7: .*more than 14 digits/));
  });

  test('no system is claimed that the message does not support', () => {
    const [{ first, json, warnings }] = converted('false-systems', fhir);
    expect(json).not.toMatch(/us-ssn|0078|Interpretation|0070/);
    expect([first('Observation').interpretation].flat()).toEqual([{ coding: [{ code: '*' }] }]);
    expect(first('Specimen').type.text).toBe('Catheter urine, left nephrostomy');
    const row = `gender: { codes: { W: ${fhir === 'dstu1' ? 'F' : 'female'} } }`;
    expect(warnings).toEqual([expect.stringContaining(row)]);
    const overlays = [folderWith({ 'site.yaml': row })];
    const mapped = convert(caseMessages('false-systems')[0], { release: fhir, overlays });
    expect(JSON.stringify(mapped.first('Patient').gender)).toMatch(/"(female|F)"/);
  });

  test('the ORC counts towards the status of a report', () => {
    const [some, deleted, accepted, complete, wrong] = converted('statuses', fhir);
    expect(some.first('DiagnosticReport').status).toBe('partial');
    expect(isWithdrawn(deleted.first('DiagnosticReport'))).toBe(true);
    expect(deleted.first('DiagnosticReport').presentedForm).toBeUndefined();
    const response = accepted.first('Task') ?? accepted.first('OrderResponse');
    expect(response.status ?? response.orderStatus ?? response.code).toBe('accepted');
    expect(complete.first('DiagnosticReport').status).toBe('final');
    expect(complete.first('Observation').status).toBe('final');
    expect(isWithdrawn(wrong.first('DiagnosticReport'))).toBe(true);
  });
});
