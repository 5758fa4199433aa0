import { describe, expect, it } from 'vitest';
import { modelOf } from '../../src/fhir/model.js';
import { fromJson } from '../../src/fhir/json.js';
import { validate } from '../../src/fhir/validate.js';
import { convertMessage } from '../../src/mapping/convert.js';
import { loadMapper } from '../../src/mapping/load.js';
import { parse } from '../../src/v2/parse.js';
import { runReplay } from '../replay/support.js';
import { eventually, testBridge } from '../support/bridge.js';
import { message, minute, order, pid, result, segment } from '../support/messages.js';
import { caseMessages, playStory, type Story } from '../support/stories.js';
import { EACH_RELEASE, identifiersOf, orderStatuses } from './story-views.js';

const adt = (at: number, event: string, ...segments: string[]) =>
  message({ type: `ADT^${event}`, at: minute(at) }, `EVN|${event}|${minute(at)}`, ...segments);
const merge = (at: number, from: string, to: string, event = 'A40') =>
  adt(at, event, pid(to), `MRG|${from}^^^NORTH^MR`);
const visit = (number: string, ward = 'ED', more = {}) =>
  segment('PV1', { 2: 'I', 3: ward, 19: number, ...more });
const inVisit = (number: string, patient = '1001', ward = 'ED') =>
  `${pid(patient)}\r${visit(number, ward)}`;

const living = (story: Story) => story.all('Patient').filter(({ active }) => active !== false);
/** The first identifier of the patient of each of these resources. */
const subjects = (story: Story, type: string) =>
  story.all(type).map((each) => identifiersOf(story.follow(each.subject ?? each.for))[0]);

describe('a merge', () => {
  it("keeps the survivor's name when an update comes under the merged number", async () => {
    const unknown = pid('9001', 'Doe^Jane', '19000101');
    const story = await playStory([
      order(),
      order({ placer: 'P2', patient: unknown }),
      merge(5, '9001', '1001'),
      adt(10, 'A08', unknown),
    ]);
    expect(living(story)).toMatchObject([
      { name: [{ family: 'Lindqvist' }], birthDate: '1980-02-14' },
    ]);
    expect(story.warnings[3]).toEqual([
      expect.stringContaining('Doe'),
      expect.stringContaining('1900-01-01'),
    ]);

    await story.send([adt(15, 'A08', pid('9001^^^NORTH^MR~1001', 'Berg^Maja'))]);
    expect(living(story)).toMatchObject([{ name: [{ family: 'Berg' }] }]);
    await story.expectReplayAgrees();
  });

  it.each(EACH_RELEASE)(
    'patient-merged: leaves one living patient with the order and its result, in %s',
    async (fhir) => {
      const story = await playStory(caseMessages('patient-merged'), { fhir, timezone: 'UTC' });
      expect([story.codes, story.warnings.flat()]).toEqual([['AA', 'AA', 'AA'], []]);
      const [retired, survivor] = story.all('Patient');
      expect(living(story)).toEqual([survivor]);
      expect(identifiersOf(survivor)).toEqual(['311222', '900001']);
      expect(retired.link).toEqual([
        {
          type: fhir === 'r4' ? 'replaced-by' : 'replace',
          other: { reference: `Patient/${survivor.id}` },
        },
      ]);
      const others = Object.values(story.resources).filter(
        ({ resourceType }) => resourceType !== 'Patient',
      );
      expect(JSON.stringify(others)).not.toContain(`Patient/${retired.id}`);
      expect([subjects(story, 'Observation'), orderStatuses(story)]).toEqual([
        ['311222'],
        ['completed'],
      ]);
      for (const patient of [retired, survivor])
        expect(validate(fromJson(JSON.stringify(patient)), modelOf(fhir))).toEqual([]);
      await story.expectReplayAgrees();
    },
  );

  it('applies the result that came before it, is found by the old number, and reaches a destination', async () => {
    const target = await testBridge({ fhir: 'r4' });
    const early = result({ patient: '2002', values: ['6.9'] });
    const stranger = result({ patient: '3003', values: ['1.0'] });
    const story = await playStory([order(), early, stranger, merge(40, '1001', '2002')], {
      fhirTarget: `${target.url}/fhir`,
    });
    expect(story.outcomes).toEqual(['accepted', 'flagged', 'flagged', 'accepted', 'accepted']);
    expect((await story.store.log.list({ unresolved: true })).items.map(({ id }) => id)).toEqual([
      3,
    ]);
    expect(await story.bridge.search('Observation?patient.identifier=1001')).toMatchObject([
      { valueQuantity: { value: 6.9 } },
    ]);
    expect((await story.store.orders.list({ text: '2002' })).items).toHaveLength(1);
    await story.expectReplayAgrees();
    const [retired] = story.all('Patient');
    await eventually(async () =>
      expect(await target.fhir(`Patient/${retired.id}`)).toMatchObject({ active: false }),
    );
  });

  it('leaves one living patient when it is chained, repeated, reversed or of a patient into itself', async () => {
    const orders = ['1001', '2002', '3003'].map((patient) =>
      order({ placer: `P${patient}`, patient: inVisit(`V${patient}`, patient) }),
    );
    const story = await playStory([
      ...orders,
      merge(1, '1001', '2002'),
      merge(2, '2002', '3003', 'A34'),
      merge(3, '1001', '2002', 'A18'),
      merge(4, '3003', '1001'),
      merge(5, '3003', '3003'),
      // The laboratory has not heard of any of it.
      result({ placer: 'P1001', patient: `${pid('1001', 'Trauma^Alpha')}\r${visit('V1001')}` }),
    ]);
    expect(living(story)).toMatchObject([{ name: [{ family: 'Lindqvist' }] }]);
    expect(identifiersOf(living(story)[0]).sort()).toEqual(['1001', '2002', '3003']);
    const survivor = `Patient/${living(story)[0].id}`;
    for (const each of story.all('Observation', 'Encounter', 'ServiceRequest'))
      expect(each.subject.reference).toBe(survivor);
    expect(story.all('Encounter')).toHaveLength(3);
    expect(story.warnings[6]).toEqual([expect.stringMatching(/merged the other way/)]);
    await story.expectReplayAgrees();
  });

  it('is remembered for patients who have not been seen', async () => {
    const story = await playStory([merge(0, '1001', '2002')]);
    expect(story.resources).toEqual({});
    await story.send([order(), result({ patient: '2002' })]);
    expect([story.outcomes, story.all('Patient').length]).toEqual([
      ['accepted', 'accepted', 'accepted'],
      1,
    ]);
    await story.expectReplayAgrees();
  });

  it('that was only logged is applied by a replay with adt: true', async () => {
    const story = await playStory([order(), merge(1, '1001', '2002')], {
      senders: [{ otherTypes: 'log' }],
    });
    expect(story.outcomes).toEqual(['accepted', 'skipped']);
    await runReplay({ data: story.bridge.data, senders: [{ otherTypes: 'log', adt: true }] });
    await story.send([]);
    expect([story.outcomes, subjects(story, 'Task'), living(story).length]).toEqual([
      ['accepted', 'accepted'],
      ['2002'],
      1,
    ]);
  });
});

describe('a change of identifier', () => {
  it("keeps the patient, and is flagged if the new number is someone else's", async () => {
    const story = await playStory([
      order(),
      order({ placer: 'P2', patient: '3003' }),
      merge(1, '1001', '2002', 'A47'),
      result({ patient: '2002' }),
    ]);
    expect(story.all('Patient')[0].identifier).toMatchObject([
      { value: '2002' },
      { value: '1001', use: 'old' },
    ]);
    expect([story.all('Patient').length, subjects(story, 'Observation')]).toEqual([2, ['2002']]);
    await story.send([merge(2, '2002', '3003', 'A47')]);
    expect([story.outcomes.at(-1), living(story).length]).toEqual(['flagged', 2]);
    await story.expectReplayAgrees();
  });
});

describe('an update', () => {
  it('outranks the placer and the filler, and changes nothing if it is late', async () => {
    const story = await playStory([
      order(),
      adt(10, 'A08', pid('1001', 'Berg^Maja')),
      adt(5, 'A31', pid('1001', 'Older^Maja')),
      order({ placer: 'P2', at: minute(20) }),
    ]);
    expect(story.all('Patient')).toMatchObject([{ name: [{ family: 'Berg' }] }]);
    expect(story.warnings.map((each) => each.length)).toEqual([0, 0, 1, 1]);
    expect((await story.store.orders.list({ patient: 'berg' })).items).toHaveLength(2);
    await story.expectReplayAgrees();
  });

  it('of an unknown patient or visit is answered AA and writes nothing', async () => {
    const story = await playStory([adt(0, 'A01', inVisit('V1')), adt(1, 'A20', pid())]);
    expect([story.codes, story.outcomes, story.resources]).toEqual([
      ['AA', 'AA'],
      ['skipped', 'skipped'],
      {},
    ]);
    await story.send([order(), adt(2, 'A01', inVisit('V1'))]);
    expect(story.all('Encounter', 'Location')).toEqual([]);
  });

  it('follows a visit through a transfer, a discharge and their cancellations', async () => {
    const story = await playStory([order({ patient: inVisit('V1') })]);
    const after = async (text: string) => {
      await story.send([text]);
      const [{ status, location, period }] = story.all('Encounter');
      return [
        status,
        /ED|ICU/.exec(JSON.stringify(story.follow(location[0].location)))?.[0],
        period?.end !== undefined,
      ];
    };
    expect(await after(adt(1, 'A02', inVisit('V1', '1001', 'ICU')))).toEqual([
      'in-progress',
      'ICU',
      false,
    ]);
    expect(await after(adt(2, 'A12', inVisit('V1')))).toEqual(['in-progress', 'ED', false]);
    expect(await after(adt(4, 'A03', inVisit('V1')))).toEqual(['finished', 'ED', true]);
    // Neither a late transfer, nor an update, nor a result admits the patient again.
    expect(await after(adt(3, 'A02', inVisit('V1', '1001', 'ICU')))).toEqual([
      'finished',
      'ED',
      true,
    ]);
    expect(await after(adt(5, 'A08', inVisit('V1')))).toEqual(['finished', 'ED', true]);
    expect(await after(result({ patient: inVisit('V1', '1001', 'ICU') }))).toEqual([
      'finished',
      'ED',
      true,
    ]);
    expect(await after(adt(40, 'A13', inVisit('V1')))).toEqual(['in-progress', 'ED', false]);
    expect(await after(adt(41, 'A11', inVisit('V1')))).toEqual(['cancelled', 'ED', false]);
    await story.expectReplayAgrees();
  });
});

describe('a visit', () => {
  const two = [order({ patient: inVisit('V1') }), order({ placer: 'P2', patient: inVisit('V2') })];
  const visitsOf = (story: Story) =>
    story.all('Task').map((task) => identifiersOf(story.follow(task.encounter))[0]);

  it('keeps its resource under a new number, and is merged into another', async () => {
    const story = await playStory([
      ...two,
      adt(1, 'A50', pid(), 'MRG|||||V1', visit('V9')),
      order({ placer: 'P3', patient: inVisit('V9') }),
    ]);
    expect([visitsOf(story), story.all('Encounter').length]).toEqual([['V9', 'V2', 'V9'], 2]);
    await story.send([adt(2, 'A42', pid(), 'MRG|||||V2', visit('V9'))]);
    expect([visitsOf(story), story.all('Encounter')[1].status]).toEqual([
      ['V9', 'V9', 'V9'],
      'cancelled',
    ]);
    await story.expectReplayAgrees();
  });

  it('moves to another patient with its orders alone, and a move that names none is flagged', async () => {
    const story = await playStory([
      ...two,
      adt(1, 'A44', pid('2002', 'Okafor^Ben'), 'MRG|1001^^^NORTH^MR||||V2'),
    ]);
    expect([subjects(story, 'Task'), subjects(story, 'Encounter'), living(story).length]).toEqual([
      ['1001', '2002'],
      ['1001', '2002'],
      2,
    ]);
    await story.send([
      result({ placer: 'P2' }),
      adt(2, 'A44', pid('2002', 'Okafor^Ben'), 'MRG|1001^^^NORTH^MR||A7'),
    ]);
    expect(story.outcomes.slice(-2)).toEqual(['flagged', 'flagged']);
    await story.expectReplayAgrees();
  });
});

describe('ADT', () => {
  it('is refused for a sender with otherTypes: refuse', async () => {
    const story = await playStory([adt(0, 'A08', pid())], { senders: [{ otherTypes: 'refuse' }] });
    expect(story.codes).toEqual(['AR']);
  });

  it('is refused if its MRG and identifiers multiply beyond the limit', () => {
    const identifiers = Array.from({ length: 150 }, (_, n) => `M${n}`).join('~');
    const large = adt(0, 'A45', `PID|1||${identifiers}`, ...Array(150).fill('MRG|||||V1'));
    const read = () => loadMapper({ release: 'r4' }).read(parse(Buffer.from(large)), { adt: true });
    expect(read).toThrow(/more than 20000 pairs/);
  });

  it('is converted only when asked for, under the ids that an order gives', () => {
    const convert = (text: string, adt?: boolean) =>
      convertMessage(loadMapper({ release: 'r4' }), parse(Buffer.from(text)), { adt }).resources;
    const admission = adt(0, 'A01', inVisit('V1'));
    expect(() => convert(admission)).toThrow(/not about orders/);
    const ids = convert(order({ patient: inVisit('V1') })).map(({ id }) => id);
    const converted = convert(admission, true);
    expect(converted.map(({ resourceType }) => resourceType)).toEqual([
      'Patient',
      'Encounter',
      'Location',
    ]);
    expect(ids).toEqual(expect.arrayContaining(converted.map(({ id }) => id)));
  });
});
