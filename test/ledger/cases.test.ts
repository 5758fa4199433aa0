import { describe, expect, it } from 'vitest';
import { isTestData } from '../../src/fhir/test-data.js';
import { convertMessage } from '../../src/mapping/convert.js';
import { loadMapper } from '../../src/mapping/load.js';
import { parse } from '../../src/v2/parse.js';
import { caseMessages, playStory } from '../support/stories.js';
import { EACH_RELEASE, identifiersOf, orderStatuses, requests } from './story-views.js';

describe.each(EACH_RELEASE)('the sample cases about orders, in %s', (fhir) => {
  async function play(name: string) {
    const story = await playStory(caseMessages(name), { fhir, timezone: 'UTC' });
    if (fhir === 'r4') await story.expectReplayAgrees();
    return story;
  }
  const convert = (text: string) =>
    convertMessage(loadMapper({ release: fhir }), parse(Buffer.from(text)), { timezone: 'UTC' });
  const RESPONSES = ['Task', 'OrderResponse'];

  it('test-changed: the contrast CT is revoked, and the plain CT completes the order', async () => {
    const story = await play('test-changed');
    expect(requests(story)).toEqual(['IMG201 ended', 'IMG200 completed']);
    expect(orderStatuses(story)).toEqual(['completed']);
    for (const task of story.all('Task')) {
      expect(story.follow(task.focus).code.coding[0].code).toBe('IMG200');
    }
  });

  it("test-recoded: the laboratory's own code makes no second test", async () => {
    const story = await play('test-recoded');
    expect([requests(story), orderStatuses(story)]).toEqual([['XHIS completed'], ['completed']]);
  });

  it('reflex: the added test is a child order with its own placer number', async () => {
    const story = await play('reflex');
    expect(requests(story)).toEqual(['LAB129 completed', 'FT4 completed']);
    expect(orderStatuses(story)).toEqual(['completed', 'completed']);
    const [parent, child] = story.all('Task', 'Order');
    expect(identifiersOf(child).sort()).toEqual(['5002', 'M4401']);
    expect(JSON.stringify(child.partOf ?? child.extension)).toContain(parent.id);
    expect(story.all('Patient')).toHaveLength(1);
  });

  it('add-on: the added test does not land on the cancelled order', async () => {
    const story = await play('add-on');
    expect(requests(story)).toEqual(['ESR ended', 'CRP completed']);
    expect(orderStatuses(story)).toEqual(['cancelled', 'completed']);
    expect(identifiersOf(story.all(...RESPONSES)[1])).toContain('P802');
    expect(story.warnings.flat()).toEqual([]);
  });

  it('order-split: a second OBR with no ORC is a second test of the order', async () => {
    const story = await play('order-split');
    expect([requests(story), orderStatuses(story)]).toEqual([
      ['NA completed', 'K completed'],
      ['completed'],
    ]);
    const { resources } = convert(caseMessages('order-split')[0]!);
    expect(resources.filter(({ resourceType }) => RESPONSES.includes(resourceType))).toHaveLength(
      1,
    );
  });

  it('group-number: ORC-4 as a pair gives each number with its authority', async () => {
    const [response] = (await play('group-number')).all(...RESPONSES);
    expect(response.identifier).toMatchObject([
      { value: 'E8' },
      { value: 'G1', system: 'urn:oid:1.2.3.4', assigner: { display: 'WARDS' } },
      { value: 'G2', assigner: { display: 'LIS' } },
    ]);
  });

  it('specimen-collected: the collection is of the specimen that was ordered', async () => {
    const specimens = (await play('specimen-collected')).all('Specimen');
    expect(specimens).toHaveLength(1);
    expect(specimens[0].collection.collectedDateTime).toMatch(/^2026-03-10T07:28/);
  });

  it('patient-split: a message with no facility is about the same patient', async () => {
    expect((await play('patient-split')).all('Patient')).toHaveLength(1);
  });

  it('refusals: each order is rejected, with its reason', async () => {
    const story = await play('refusals');
    expect(orderStatuses(story)).toEqual(['rejected', 'rejected', 'rejected']);
    expect(requests(story)).toEqual(['K ended', 'K ended', 'K ended']);
    const reasons = story
      .all(...RESPONSES)
      .map((each) => each.description ?? each.statusReason?.text);
    expect(reasons).toEqual(['Unknown test code', 'No such test here', 'Haemolysed sample']);
  });

  it('clock-behind: the order is accepted, and a Task is not changed before it was made', async () => {
    const story = await play('clock-behind');
    expect([orderStatuses(story), story.warnings.flat()]).toEqual([['accepted'], []]);
    for (const task of story.all('Task')) {
      expect(Date.parse(task.lastModified)).toBeGreaterThanOrEqual(Date.parse(task.authoredOn));
    }
  });

  it('drug-steps: every step and bag has its own dose and time', async () => {
    const story = await play('drug-steps');
    const types = ['MedicationRequest', 'MedicationOrder', 'MedicationPrescription'];
    const steps = story
      .all(...types)
      .map(({ dosageInstruction: [dosage] }) => [
        (dosage.doseAndRate?.[0] ?? dosage).doseQuantity.value,
        /2026-04-0\d(?:T\d\d)?/.exec(JSON.stringify(dosage))?.[0].replace('T00', ''),
      ]);
    expect(steps).toEqual([
      [2, '2026-04-03'],
      [1, '2026-04-06'],
      [250, '2026-04-03T10'],
      [50, '2026-04-03T14'],
    ]);
    expect(JSON.stringify(story.all('Medication'))).toContain('Ceftriaxone 2 g');
    expect(orderStatuses(story)).toEqual(['pending', 'pending']);
    const { resources } = convert(caseMessages('drug-steps')[1]!);
    expect(resources.filter(({ resourceType }) => types.includes(resourceType))).toHaveLength(2);
  });

  it('clock-ahead: a message dated 2062 does not silence its correction', async () => {
    const story = await play('clock-ahead');
    expect(story.all('Observation')).toMatchObject([{ valueQuantity: { value: 4.1 } }]);
    expect(story.warnings).toEqual([
      [expect.stringMatching(/^MSH-7: .*more than a day ahead/)],
      [],
    ]);
    expect(convert(caseMessages('clock-ahead')[0]!).warnings).toHaveLength(1);
  });

  it('training: a training message changes nothing real, and what it makes is labelled', async () => {
    const [real, training] = caseMessages('training') as [string, string];
    const story = await playStory([real], { fhir });
    const before = story.resources;
    await story.send([training]);
    expect(story.resources).toMatchObject(before);
    for (const [name, resource] of Object.entries(story.resources)) {
      expect([name, isTestData(resource)]).toEqual([name, !(name in before)]);
    }
    const [first, second] = story.all('Observation');
    expect([first.valueQuantity.value, second.valueQuantity.value]).toEqual([4.1, 9.9]);
    expect(second.subject).not.toEqual(first.subject);
    expect(convert(training).resources.every(isTestData)).toBe(true);
    await story.expectReplayAgrees();
  });

  it("stale-name: a laboratory's old copy of the patient is warned of, and changes nothing", async () => {
    const story = await play('stale-name');
    const [patient] = story.all('Patient');
    expect([[patient.name[0].family].flat(), patient.birthDate]).toEqual([
      ['Married-Longsurname'],
      '1975-01-01',
    ]);
    expect(JSON.stringify(patient.gender)).toMatch(/female|"F"/);
    expect(story.warnings[1]).toEqual(
      expect.arrayContaining([
        expect.stringMatching(/Patient.name: "MAIDEN JANE" differs from the stored "Married/),
        expect.stringMatching(
          /Patient.birthDate: "1975-01-10" differs from the stored "1975-01-01"/,
        ),
      ]),
    );
    expect(story.outcomes).toEqual(['accepted', 'accepted']);
  });
});
