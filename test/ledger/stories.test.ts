/** Whole stories from imaging, the pharmacy and the blood bank, read as the patient's doctor would. */
import { describe, expect, it } from 'vitest';
import { message, minute, order, pid, response, result } from '../support/messages.js';
import { playStory } from '../support/stories.js';
import {
  doses,
  fromFiller,
  fromPlacer,
  identifiersOf,
  orderStatuses,
  requests,
} from './story-views.js';

describe('a plain order', () => {
  it('is placed, accepted and completed, with no warning', async () => {
    const story = await playStory([order(), response(), result()]);
    expect(story.outcomes).toEqual(['accepted', 'accepted', 'accepted']);
    expect(story.warnings).toEqual([[], [], []]);
    const [task] = story.all('Task');
    expect([task.status, story.follow(task.focus).status]).toEqual(['completed', 'completed']);
    await story.expectReplayAgrees();
  });
});

describe('imaging', () => {
  const report = (at: number, numbers: string, code: string, status: string, text: string) =>
    fromFiller(
      at,
      'ORU^R01',
      `ORC|RE|${numbers}\nOBR|1|${numbers}|${code}${'|'.repeat(21)}${status}\nOBX|1|TX|&IMP||${text}||||||${status}`,
    );

  it('an MRI is scheduled, moved, begun, read twice, and then too late to cancel', async () => {
    const mri = (orc: string, start: number) =>
      `ORC|${orc}\nTQ1|1||||||${minute(start)}\nOBR|1|P1|A1|MRB^MRI brain^EAP`;
    const story = await playStory([
      fromPlacer(0, mri('NW|P1', 60)),
      fromFiller(5, 'OMG^O19', mri('SC|P1|A1||SC', 60)),
      fromFiller(10, 'OMG^O19', mri('XX|P1|A1||SC', 120)),
    ]);
    expect(story.all('Task')[0].status).toBe('accepted');
    expect(story.all('ServiceRequest')[0].occurrenceTiming.repeat.boundsPeriod.start).toMatch(
      /T10:00/,
    );
    await story.send([
      fromFiller(121, 'OMG^O19', 'ORC|SC|P1|A1||IP'),
      report(150, 'P1|A1', 'MRB', 'P', 'No bleed.'),
    ]);
    expect(story.all('Task')[0].status).toBe('in-progress');
    await story.send([
      report(200, 'P1|A1', 'MRB', 'F', 'Small subdural bleed.'),
      fromPlacer(210, 'ORC|CA|P1'),
    ]);
    expect([requests(story), orderStatuses(story)]).toEqual([['MRB completed'], ['completed']]);
    expect(story.all('DiagnosticReport')).toMatchObject([
      { status: 'final', conclusion: 'Small subdural bleed.' },
    ]);
    expect(story.replies.at(-1)).toContain('ORC|UC');
    expect(story.warnings.flat()).toEqual([]);
  });

  it('the wrong knee is put right, and the radiographer adds a view under the same accession', async () => {
    const story = await playStory([
      fromPlacer(0, 'ORC|NW|P1\nOBR|1|P1||XKL^XR knee left^EAP'),
      fromFiller(2, 'ORM^O01', 'ORC|SC|P1|A1||SC\nOBR|1|P1|A1|XKL^XR knee left^EAP'),
      fromFiller(
        20,
        'ORM^O01',
        `ORC|XO|P1|A1||IP${'|'.repeat(11)}^Wrong side ordered\nOBR|1|P1|A1|XKR^XR knee right^EAP`,
      ),
      fromFiller(25, 'ORM^O01', 'ORC|SN||A1\nOBR|1||A1|XPR^XR patella right^EAP', { id: 'SN1' }),
      fromPlacer(26, 'ORC|NA|P2', { type: 'ORR^O02' }).replace('\rPID', '\rMSA|AA|SN1\rPID'),
      report(60, 'P1|A1', 'XKR', 'F', 'No fracture.'),
      report(61, '|A1', 'XPR', 'F', 'Patellar fracture.'),
    ]);
    expect(requests(story)).toEqual(['XKL ended', 'XKR completed', 'XPR completed']);
    expect(
      story.all('Task').map((task) => [story.follow(task.focus).code.coding[0].code, task.status]),
    ).toEqual([
      ['XKR', 'completed'],
      ['XPR', 'completed'],
    ]);
    expect(identifiersOf(story.all('Task')[1])).toContain('P2');
    expect(
      story
        .all('DiagnosticReport')
        .map(({ basedOn }) => story.follow(basedOn[0]).code.coding[0].code),
    ).toEqual(['XKR', 'XPR']);
    await story.expectReplayAgrees();
  });
});

describe('pharmacy', () => {
  const prescribe = (at: number, control: string, drug: string) =>
    fromPlacer(at, `ORC|${control}|R1\nRXO|${drug}\nRXR|PO`, { type: 'OMP^O09' });
  const give = (at: number, n: number, drug: string, rest = 'CP') =>
    fromFiller(
      at,
      'RAS^O17',
      `ORC|RE|R1|X1\nRXA|0|${n}|${minute(at)}|${minute(at)}|${drug}${'|'.repeat(13)}${rest}\nRXR|PO`,
    );

  it('warfarin is given, held for a high INR, resumed at a lower dose and stopped', async () => {
    const story = await playStory([
      prescribe(0, 'NW', 'WARF^Warfarin|5||mg'),
      fromFiller(5, 'RDE^O11', 'ORC|OK|R1|X1\nRXE||WARF^Warfarin|5||mg\nRXR|PO'),
      give(60, 1, 'WARF^Warfarin|5|mg'),
      fromPlacer(100, `ORC|HD|R1${'|'.repeat(14)}^INR 5.2`, { type: 'OMP^O09' }),
      give(120, 2, 'WARF^Warfarin|0|mg', 'NA'),
    ]);
    // Charting a dose that was not given does not end the hold.
    expect([requests(story), story.all('Task')[0].statusReason.text]).toEqual([
      ['WARF on-hold'],
      'INR 5.2',
    ]);
    await story.send([
      give(210, 3, 'WARF^Warfarin|3|mg'),
      prescribe(200, 'XO', 'WARF^Warfarin|3||mg'),
      fromPlacer(201, 'ORC|RL|R1', { type: 'OMP^O09' }),
    ]);
    // The change arrived after the dose that was given by it, and still counts.
    expect([requests(story), doses(story)]).toEqual([['WARF active'], [3]]);
    await story.send([
      fromPlacer(300, 'ORC|DC|R1', { type: 'OMP^O09' }),
      give(310, 4, 'WARF^Warfarin|3|mg'),
    ]);
    expect([requests(story), orderStatuses(story)]).toEqual([['WARF ended'], ['aborted']]);
    expect(story.all('MedicationAdministration').map(({ status }) => status)).toEqual([
      'completed',
      'not-done',
      'completed',
      'completed',
    ]);
    expect(story.warnings.flat()).toEqual([]);
    await story.expectReplayAgrees();
  });

  it('an antibiotic is changed for an allergy, and each dose stays with the drug that it was of', async () => {
    const story = await playStory([
      prescribe(0, 'NW', 'AMOX^Amoxicillin|500||mg'),
      give(30, 1, 'NDC1^Amoxicillin capsule|500|mg'),
      prescribe(60, 'XO', 'DOXY^Doxycycline|100||mg'),
      give(90, 2, 'NDC2^Doxycycline tablet|100|mg'),
      // The first dose is charted again, with its site.
      give(95, 1, 'NDC1^Amoxicillin capsule|500|mg').replaceAll(
        `|${minute(95)}|${minute(95)}|`,
        `|${minute(30)}|${minute(30)}|`,
      ),
    ]);
    expect([requests(story), doses(story)]).toEqual([
      ['AMOX ended', 'DOXY active'],
      [500, 100],
    ]);
    const given = story
      .all('MedicationAdministration')
      .map((each) => [
        each.medicationCodeableConcept.coding[0].code,
        story.follow(each.request).medicationCodeableConcept.coding[0].code,
      ]);
    expect(given).toEqual([
      ['NDC1', 'AMOX'],
      ['NDC2', 'DOXY'],
    ]);
  });
});

describe('transfusion', () => {
  const RBC = 'BPO|1|RBC^Red cells||2';
  const blood = (at: number, type: string, segments: string) =>
    fromFiller(at, type, `ORC|SC|B1|T1||IP\n${RBC}\n${segments}`);
  const issued = (at: number, unit: string, status = 'DS') =>
    blood(at, 'BPS^O29', `BPX|1|${status}|F|${minute(at)}|${unit}|E0336^Red cells||||||||1`);
  const transfused = (at: number, unit: string, status: string, more = '') =>
    blood(at, 'BTS^O31', `BTX|1|${unit}|E0336^Red cells|||||1|||${status}|F|${minute(at)}${more}`);
  const statusesOf = (story: Awaited<ReturnType<typeof playStory>>, kind: string) =>
    story
      .all('Task')[0]
      .output.filter(({ type }) => type.text === kind)
      .map(({ valueReference }) => story.follow(valueReference).status);

  it('of two units the second is stopped for a reaction, and the order is discontinued', async () => {
    const story = await playStory([
      fromPlacer(0, `ORC|NW|B1\n${RBC}`, { type: 'OMB^O27' }),
      issued(20, 'W1'),
      transfused(30, 'W1', 'TS'),
      transfused(120, 'W1', 'TX'),
      issued(125, 'W2'),
      transfused(130, 'W2', 'TS'),
    ]);
    expect([story.all('Task')[0].status, statusesOf(story, 'Administration')]).toEqual([
      'in-progress',
      ['completed', 'in-progress'],
    ]);
    // The ward stops the order before the blood bank has charted the reaction.
    await story.send([
      fromPlacer(150, 'ORC|DC|B1', { type: 'OMB^O27' }),
      transfused(145, 'W2', 'TI', '|||||FEVER^Febrile reaction'),
    ]);
    expect([orderStatuses(story), statusesOf(story, 'Administration')]).toEqual([
      ['aborted'],
      ['completed', 'stopped'],
    ]);
    expect(JSON.stringify(story.resources)).toContain('Febrile reaction');
    await story.expectReplayAgrees();
  });

  it('an unidentified patient gets emergency blood, is identified, and the unit follows the merge', async () => {
    const asTrauma = (text: string) => text.replace(pid(), pid('9001', 'Trauma^Alpha', '19000101'));
    const story = await playStory([
      asTrauma(fromPlacer(0, `ORC|NW|B1\n${RBC}`, { type: 'OMB^O27' })),
      asTrauma(issued(2, 'W1')),
      transfused(30, 'W1', 'TX'),
      message({ type: 'ADT^A40', at: minute(31) }, pid(), 'MRG|9001^^^NORTH^MR'),
      asTrauma(fromFiller(40, 'ORB^O28', 'MSA|AA|X\nORC|SC|B1|T1||CM')),
    ]);
    expect([orderStatuses(story), statusesOf(story, 'Administration')]).toEqual([
      ['completed'],
      ['completed'],
    ]);
    const [task] = story.all('Task');
    const patients = [
      task.for,
      ...task.output
        .map(({ valueReference }) => story.follow(valueReference))
        .map((each) => each.subject ?? each.patient),
    ];
    expect(patients.map((each) => story.follow(each).name[0].family)).toEqual([
      'Lindqvist',
      'Lindqvist',
      'Lindqvist',
    ]);
    await story.expectReplayAgrees();
  });
});
