/** Which messages are kept apart, and which are brought together, by their patient and their MSH-11. */
import { describe, expect, it } from 'vitest';
import { isTestData } from '../../src/fhir/test-data.js';
import { filled } from '../replay/support.js';
import { field, minute, order, pid, result } from '../support/messages.js';
import { playStory } from '../support/stories.js';
import { ADA, group, id, party, placed } from './facts.js';
import { MemoryLedger } from './memory-ledger.js';
import { orderStatuses } from './story-views.js';

const as = (processingId: string, text: string) =>
  text.replace('|P|2.5.1', `|${processingId}|2.5.1`);

describe('a patient whose messages name no facility', () => {
  const from = (facility: string, patient = ADA) =>
    placed(0, group('NW', 'CBC'), {
      sender: party('EHR', facility),
      placer: id(`P${facility}`),
      patient,
    });
  const count = (...messages: ReturnType<typeof from>[]) =>
    new Set(new MemoryLedger(...messages).orders.map(({ patientId }) => patientId)).size;

  it('is the one with that identifier, name and birth date, whichever comes first', () => {
    expect([count(from(''), from('NORTH')), count(from('NORTH'), from(''))]).toEqual([1, 1]);
  });

  it('is another if the name or the birth date differs', () => {
    expect(count(from('NORTH'), from('', { ...ADA, name: 'rowan eva' }))).toBe(2);
    expect(count(from('NORTH'), from('', { ...ADA, birthDate: '' }))).toBe(2);
  });

  it("does not join two hospitals' patients, and is neither's if both fit", () => {
    expect(count(from(''), from('NORTH'), from('SOUTH'))).toBe(2);
    expect(count(from('NORTH'), from('SOUTH'), from(''))).toBe(3);
  });
});

describe('test traffic', () => {
  it('that comes first is not continued by a real order, whose doctor loses the label', async () => {
    const story = await playStory([
      as('T', order({ doctor: '77^Okafor^Ada^^^Trainee' })),
      as('D', result({ values: ['9.9'] })),
    ]);
    expect([orderStatuses(story), Object.values(story.resources).every(isTestData)]).toEqual([
      ['completed'],
      true,
    ]);
    await story.send([
      order(),
      as('T', order({ placer: 'P2', doctor: '77^Okafor^Ada^^^Trainee' })),
    ]);
    expect([orderStatuses(story), story.all('Patient').map(isTestData)]).toEqual([
      ['completed', 'pending', 'pending'],
      [true, false],
    ]);
    const doctors = story.all('Practitioner');
    expect([doctors.map(({ name }) => name[0].prefix), doctors.map(isTestData)]).toEqual([
      [undefined],
      [false],
    ]);
    await story.expectReplayAgrees();
  });

  it('is refused with processingId: P', async () => {
    const story = await playStory(
      [order(), ...['T', 'D', 'N', 'V'].map((each) => as(each, result()))],
      { processingId: 'P' },
    );
    expect(story.codes).toEqual(['AA', 'AR', 'AR', 'AR', 'AR']);
    expect([field(story.replies[1], 'ERR-3'), story.all('Observation')]).toEqual([
      expect.stringMatching(/^202/),
      [],
    ]);
    await story.expectReplayAgrees();
  });
});

it("applies a result to its order's patient once an operator says so, and links no identifier", async () => {
  const mistyped = pid('1010', 'Lindquist^Maja');
  const flagged = result({ patient: mistyped });
  const { receive, current, outcomes, log, replay } = await filled([order(), flagged], {
    release: 'r4',
  });
  const [before] = await current('Patient');
  const [, held] = await log();
  expect(held.problems).toMatchObject([{ kind: 'other-patient', orderId: held.orderIds[0] }]);

  await receive(flagged, { isRetry: true, samePatient: true });
  await receive(result({ patient: mistyped, status: 'C', values: ['5.0'], at: minute(40) }));
  await receive(order({ placer: 'P2', patient: mistyped }));
  expect(await outcomes()).toEqual(['accepted', 'flagged', 'accepted', 'accepted', 'accepted']);
  expect(await current('Observation')).toMatchObject([
    { subject: { reference: `Patient/${before.id}` }, valueQuantity: { value: 5 } },
  ]);
  expect(await current('Patient')).toEqual([before, expect.objectContaining({ version: 1 })]);
  expect((await replay({}, { dryRun: true })).findings).toEqual([]);
});
