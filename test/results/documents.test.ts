import { describe, expect, test } from 'vitest';
import { modelOf } from '../../src/fhir/model.js';
import { RELEASES } from '../../src/fhir/resource.js';
import { validate } from '../../src/fhir/validate.js';
import { convert } from '../mapping/converting.js';
import { runReplay, tables } from '../replay/support.js';
import { message, minute, order, pid, response, segment } from '../support/messages.js';
import { playStory } from '../support/stories.js';
import { textOf } from './reading.js';

const PDF = Buffer.from('%PDF-1.4\n%%EOF\n').toString('base64');

/** An MDM from a transcription service, at that minute. */
function mdm(
  event,
  at,
  txa,
  { text, patient = pid(), before = [], from = 'DICTATE|TYPISTS' } = {},
) {
  const header = { type: `MDM^${event}`, from, to: 'CPOE|NORTH', at: minute(at) };
  const lines = text?.split('\n').map((line) => `OBX||TX|RPT^Report||${line}||||||F`) ?? [];
  const head = segment('TXA', { 1: '1', 2: 'DI', 9: '55^Roentgen^Will', 17: 'LA', ...txa });
  return message(header, patient, ...before, head, ...lines);
}

function attachmentsOf({ content, extension }) {
  const inExtensions = extension.flatMap((each) => each.valueAttachment ?? []);
  return content?.map((each) => each.attachment ?? each) ?? inExtensions;
}

/** Each document as its number, status and text, and what it does to which other. */
function documentsIn(story) {
  return story
    .all('DocumentReference')
    .map((each) => {
      const status = each.status.replace('superceded', 'superseded').replaceAll(' ', '-');
      const links = (each.relatesTo ?? []).map(
        ({ code, target }) => `${code} ${story.follow(target).masterIdentifier.value}`,
      );
      return [each.masterIdentifier.value, status, ...attachmentsOf(each).map(textOf), ...links];
    })
    .sort();
}

const LIFE = [
  mdm('T02', 10, { 12: 'D1', 14: 'P1', 17: 'PA' }, { text: 'Nodule.\n\nBiopsy.' }),
  mdm('T04', 11, { 12: 'D1' }),
  mdm('T10', 12, { 12: 'D2', 13: 'D1', 14: 'P1' }, { text: 'Granuloma.' }),
  mdm('T06', 13, { 12: 'D3', 13: 'D2' }, { text: 'Wrong addendum.' }),
  mdm('T11', 14, { 12: 'D3' }),
];
const END = [
  ['D1', 'superseded', 'Nodule.\n\nBiopsy.'],
  ['D2', 'current', 'Granuloma.', 'replaces D1'],
  ['D3', 'entered-in-error', 'Wrong addendum.', 'appends D2'],
];

describe.each(RELEASES)('in %s', (fhir) => {
  test.each([
    ['in order', LIFE],
    ['backwards', LIFE.toReversed()],
  ])('a document is signed, replaced, added to and cancelled, %s', async (_, messages) => {
    const story = await playStory([order(), response(), ...messages], { fhir });
    expect(documentsIn(story)).toEqual(END);
    expect(story.warnings.flat()).toEqual([]);
    const [request] = story.all('ServiceRequest', 'DiagnosticOrder');
    const first = story
      .all('DocumentReference')
      .find((each) => each.masterIdentifier.value === 'D1');
    expect(JSON.stringify(first)).toContain(`${request.resourceType}/${request.id}`);
    expect(JSON.stringify(first.docStatus)).toContain('final');
    expect(validate(first, modelOf(fhir))).toEqual([]);
    expect(story.all('Task', 'OrderResponse')).toHaveLength(1);
    expect(story.all('Patient')).toHaveLength(1);
    await story.expectReplayAgrees();
  });
});

const ORDERED = ['ORC|RE|P1', segment('OBR', { 2: 'P1', 4: '2823-3^Potassium^LN', 25: 'F' })];

test("a filler's document completes its order, and another system's does not", async () => {
  const story = await playStory([
    order(),
    response(),
    mdm('T02', 10, { 12: 'D1' }, { before: ORDERED }),
  ]);
  expect(story.all('Task').map(({ status }) => status)).toEqual(['accepted']);
  await story.send([mdm('T02', 11, { 12: 'D1' }, { before: ORDERED, from: 'LIS|CITYLAB' })]);
  const [task, ...others] = story.all('Task');
  expect([task.status, others]).toEqual(['completed', []]);
  expect(await story.bridge.search(`DocumentReference?related=Task/${task.id}`)).toHaveLength(2);
});

test('a document follows its patient through a merge, and can still be replaced', async () => {
  const survivor = pid('2002');
  const story = await playStory([
    mdm('T02', 1, { 12: 'D1' }, { text: 'First.' }),
    order({ patient: survivor }),
    message({ type: 'ADT^A40', at: minute(2) }, survivor, 'MRG|1001^^^NORTH^MR'),
    mdm('T10', 3, { 12: 'D2', 13: 'D1' }, { text: 'Second.', patient: survivor }),
    mdm('T04', 4, { 12: 'D1' }, { patient: survivor }),
  ]);
  expect(story.outcomes).toEqual(Array(5).fill('accepted'));
  const subjects = story.all('DocumentReference').map(({ subject }) => story.follow(subject));
  expect(subjects.map(({ active }) => active === false)).toEqual([false, false]);
  expect(documentsIn(story).map(([, status]) => status)).toEqual(['superseded', 'current']);
  await story.expectReplayAgrees();
});

test('replay mends a document that has no order', async () => {
  const story = await playStory([mdm('T02', 1, { 12: 'D1', 25: 'Letter' })]);
  const mappings = tables('DocumentReference: { elements: { description: none } }');
  const { findings } = await runReplay({ data: story.bridge.data, mappings }, { dryRun: true });
  expect(findings).toMatchObject([{ differences: [{ path: 'description', before: 'Letter' }] }]);
});

test('a document with no order makes none', async () => {
  const story = await playStory([
    mdm('T02', 1, { 12: 'D1', 14: 'UNKNOWN' }, { text: 'Discharged.' }),
  ]);
  const [{ subject, context }] = story.all('DocumentReference');
  expect(story.follow(subject).name[0].family).toBe('Lindqvist');
  expect([context.related, story.all('Task')]).toEqual([
    [{ identifier: { value: 'UNKNOWN' } }],
    [],
  ]);
});

test.each([
  ['number', { 12: 'D1' }],
  ['parent', { 12: 'D2', 13: 'D1' }],
  ['order', { 12: 'D2', 14: 'P1' }],
])("a document whose %s is another patient's is flagged, and changes nothing", async (_, txa) => {
  const story = await playStory([order(), mdm('T02', 1, { 12: 'D1' }, { text: 'Hers.' })]);
  await story.send([
    mdm('T10', 2, txa, { text: 'His.', patient: pid('2', 'Okafor^Ben', '19750607') }),
  ]);
  expect([story.outcomes[2], documentsIn(story)]).toEqual([
    'flagged',
    [['D1', 'current', 'Hers.']],
  ]);
});

test.each([
  [{ otherTypes: 'refuse' }, 'refused'],
  [{ otherTypes: 'log' }, 'skipped'],
  [{ otherTypes: 'log', mdm: true }, 'accepted'],
  [{ mdm: false }, 'refused'],
])('with the settings %j an MDM is %s', async (settings, outcome) => {
  const story = await playStory([LIFE[0]], { senders: [{ application: 'DICTATE', ...settings }] });
  expect(story.outcomes).toEqual([outcome]);
});

test('convert reads an MDM only if asked, with its order, its PDF and its lost values', () => {
  const text = `${mdm('T10', 1, { 12: 'D2', 13: 'D1' }, { before: ORDERED })}OBX||ED|R||${PDF}\rOBX||NM|DOSE||12\r`;
  expect(() => convert(text)).toThrow('is not about orders');
  const { first, follow, warnings } = convert(text, { release: 'r4', mdm: true });
  const { content, context, relatesTo } = first('DocumentReference');
  expect(content).toMatchObject([{ attachment: { contentType: 'application/pdf', data: PDF } }]);
  expect(context.related.map((each) => follow(each).resourceType)).toEqual([
    'ServiceRequest',
    'Task',
  ]);
  expect(relatesTo).toEqual([{ code: 'replaces', target: { identifier: { value: 'D1' } } }]);
  expect(warnings).toContain('OBX[2]-5: the result "12" reaches no resource; left out');
  expect(() => convert(mdm('T02', 1, {}), { mdm: true })).toThrow('TXA-12');
});

test.each(['r4', 'dstu2', 'dstu1'])(
  'in %s, a study is found by accession, UID and modality',
  async (fhir) => {
    const obr = (placer, more) => segment('OBR', { 2: placer, 4: 'IMG^Imaging', ...more });
    const ct = [
      obr('P1', { 18: 'A1', 24: 'CT' }),
      'OBX|1|TX|&IMP||Normal.||||||F',
      'ZDS|1.2.3^^Application^DICOM',
    ];
    const story = await playStory(
      [
        message({ type: 'ORU^R01' }, pid(), ...ct),
        message({ type: 'OMI^O23' }, pid(), 'ORC|NW|P2', obr('P2'), 'IPC|A2|R2|1.2.4|S2|MR'),
        message({ type: 'ORM^O01' }, pid(), 'ORC|NW|P3', obr('P3', { 18: 'A1', 24: 'HM' })),
      ],
      { fhir },
    );
    const found = async (type, query) => {
      const { entry = [] } = await story.bridge.fhir(`${type}?${query}`);
      return entry.map((each) => /"(P\d)"/.exec(JSON.stringify(each))[1]);
    };
    const searches = ['identifier=A1', 'identifier=urn:dicom:uid|urn:oid:1.2.3', 'modality=CT'];
    const request = fhir === 'r4' ? 'ServiceRequest' : 'DiagnosticOrder';
    for (const query of searches) expect(await found(request, query), query).toEqual(['P1']);
    for (const query of ['identifier=A2', 'identifier=urn:oid:1.2.4', 'modality=MR']) {
      expect(await found(request, query), query).toEqual(['P2']);
    }
    for (const query of searches.slice(fhir === 'dstu1' ? 2 : 0)) {
      expect(await found('DiagnosticReport', query), query).toEqual(['P1']);
    }
  },
);
