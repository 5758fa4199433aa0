/** Whole stories from microbiology and pathology, read as the patient's doctor would read them. */
import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { brokenInvariants } from '../../scripts/conformance/invariants.js';
import { modelOf } from '../../src/fhir/model.js';
import { RELEASES } from '../../src/fhir/resource.js';
import { allVersions } from '../replay/support.js';
import { message, pid, segment } from '../support/messages.js';
import { caseMessages, playStory } from '../support/stories.js';
import { antibiogramOf, oru, reportOf, textOf, valuesOf, withdrawnIn } from './reading.js';

const pdf = (words) => Buffer.from(`%PDF-1.4\n% ${words}\n%%EOF\n`).toString('base64');

const BLOOD = { 4: '600-7^Blood culture^LN', 24: 'MB' };
const MIC = (subId) => ({ 4: 'MIC^MIC panel^L', 26: `600-7&&LN^${subId}` });
const BLOOD_CULTURE = [
  oru(8, 'P', ['ST|RES^Result||No growth at 24 hours'], BLOOD),
  oru(9, 'P', ['ST|GRAM^Gram stain||Cocci in clusters||AA', 'NTE|1||Phoned to the ward'], BLOOD),
  oru(10, 'P', ['CE|600-7^Bacteria|1|^S. aureus', MIC(1), 'ST|OXA^Oxacillin||0.5|ug/mL|S'], BLOOD),
  oru(
    11,
    'F',
    [
      'ST|GRAM^Gram stain||Cocci in clusters||AA',
      'CE|600-7^Bacteria|1|^S. aureus',
      MIC(1),
      'ST|OXA^Oxacillin||0.5|ug/mL|S',
      'NTE|1||Flucloxacillin is advised',
      'ST|VAN^Vancomycin||<=1|ug/mL|S',
    ],
    BLOOD,
  ),
  oru(12, 'C', ['ST|OXA^Oxacillin||>2|ug/mL|R'], { ...BLOOD, ...MIC(1) }),
];

const WOUND = { 4: 'WC^Wound culture^L', 24: 'MB' };
const WOUND_CULTURE = [
  oru(
    8,
    'P',
    [
      'ST|CULT^Culture|1|Coliform',
      'ST|CIP^Ciprofloxacin|1.1|S',
      'ST|CULT^Culture|2|S. pyogenes',
      'ST|PEN^Penicillin|2.1|S',
    ],
    WOUND,
  ),
  oru(
    9,
    'F',
    ['ST|CULT^Culture|1|S. pyogenes', 'ST|PEN^Penicillin|1.1|S', 'ST|ERY^Erythromycin|1.2|R'],
    WOUND,
  ),
];

const SKIN = { 4: 'SURG^Surgical pathology^L', 24: 'SP' };
const DIAGNOSIS = '22637-3^Final diagnosis^LN';
const GROSS = '22634-0^Gross description^LN';
const TWO_SPECIMENS = [
  oru(
    8,
    'F',
    [
      `FT|${GROSS}|1|A. Left arm, 4 mm`,
      `FT|${DIAGNOSIS}|1|A. Melanoma.`,
      `FT|${DIAGNOSIS}|1|Margin involved.`,
      `FT|${GROSS}|2|B. Back, 9 mm`,
      `FT|${DIAGNOSIS}|2|B. Naevus.`,
    ],
    SKIN,
  ),
  oru(9, 'F', ['FT|ADD^Addendum||BRAF V600E is not detected.'], SKIN),
  oru(10, 'C', [`FT|${DIAGNOSIS}|1|A. Spitz naevus.`], SKIN),
];

const MARROW = { 4: 'BM^Bone marrow^L', 24: 'SP' };
const cut = (data) => [`ZEF|1|${data.slice(0, 21)}`, `ZEF|2|${data.slice(21)}`];
const SIGNED_PDF = [
  oru(8, 'P', ['ED|PDF^Report||^AP^PDF^Base64^', ...cut(pdf('Draft: suspicious'))], MARROW),
  oru(
    9,
    'F',
    ['NM|BL^Blasts||2|%', `ED|PDF^Report||^AP^PDF^Base64^${pdf('Signed: reactive')}`],
    MARROW,
  ),
  oru(10, 'C', ['NM|BL^Blasts||3|%'], MARROW),
  oru(11, 'F', [`ED|CYTO^Karyotype||^AP^PDF^Base64^${pdf('Wrong patient')}`], MARROW),
  oru(12, 'C', ['ED|CYTO^Karyotype|||||W'], MARROW),
];

describe.each(['r4', 'dstu1'])('in %s', (fhir) => {
  test('a blood culture turns positive, and its oxacillin is corrected', async () => {
    const story = await playStory(BLOOD_CULTURE, { fhir });
    expect(valuesOf(story, 'Blood culture')).toEqual(['Cocci in clusters', 'S. aureus']);
    expect(withdrawnIn(story)).toEqual(['No growth at 24 hours']);
    expect(antibiogramOf(story)).toEqual([
      'S. aureus: Oxacillin >2 ug/mL',
      'S. aureus: Vancomycin <=1 ug/mL',
    ]);
    expect(JSON.stringify(story.all('Observation'))).not.toContain('Flucloxacillin');
    await story.expectReplayAgrees();
  });

  test('a wound culture renumbers its organisms, and no drug moves to another', async () => {
    const story = await playStory(WOUND_CULTURE.slice(0, 1), { fhir });
    expect(antibiogramOf(story)).toEqual([
      'Coliform: Ciprofloxacin S',
      'S. pyogenes: Penicillin S',
    ]);
    await story.send(WOUND_CULTURE.slice(1));
    expect(antibiogramOf(story)).toEqual([
      'S. pyogenes: Penicillin S',
      'S. pyogenes: Erythromycin R',
    ]);
    expect(reportOf(story).presentedForm).toBeUndefined();
  });

  test("an addendum and one specimen's amended diagnosis leave the rest of the report", async () => {
    const story = await playStory(TWO_SPECIMENS, { fhir });
    expect(reportOf(story).conclusion).toBe('A. Spitz naevus.\nB. Naevus.');
    expect(reportOf(story).presentedForm.map(textOf)).toEqual([
      [
        'Gross description:\nA. Left arm, 4 mm',
        'Final diagnosis:\nA. Spitz naevus.',
        'Gross description:\nB. Back, 9 mm',
        'Final diagnosis:\nB. Naevus.',
        'Addendum:\nBRAF V600E is not detected.',
      ].join('\n\n'),
    ]);
    expect(withdrawnIn(story)).toEqual(['Margin involved.']);
    await story.expectReplayAgrees();
  });

  test('a signed PDF replaces its draft, outlasts a correction, and a wrong one is taken away', async () => {
    const story = await playStory(SIGNED_PDF.slice(0, 1), { fhir });
    const documents = () =>
      reportOf(story).presentedForm.map((each) => textOf(each).split('\n')[1]);
    expect(documents()).toEqual(['% Draft: suspicious']);
    await story.send(SIGNED_PDF.slice(1, 4));
    expect(documents()).toEqual(['% Signed: reactive', '% Wrong patient']);
    await story.send([SIGNED_PDF[4], SIGNED_PDF[0].replace(/\|M\d+-/, '$&9')]);
    expect(documents()).toEqual(['% Signed: reactive']);
  });
});

/** Each message is valid by itself. Merged carelessly, they break obs-6, obs-7, per-1 and rng-2. */
const visit = (admitted, discharged) =>
  segment('PV1', { 2: 'I', 19: 'V1', 44: admitted, 45: discharged });
const withVisit = (text, pv1) => text.replace('\rOBR', `\r${pv1}\rOBR`);
const CHANGING_FORMS = [
  message(
    { type: 'OML^O21', at: '202603021300+0000' },
    pid(),
    visit('', '20260301'),
    'ORC|NW|P1',
    'OBR|1|P1||T^Test^L',
  ),
  withVisit(oru(8, 'P', ['NM|K|||||X'], { 7: '20260302', 8: '20260303' }), visit('20260302')),
  oru(9, 'F', ['NM|K||4.1|mmol/L'], { 7: '20260305' }),
  withVisit(oru(14, 'C', ['NM|K||4.1~4.2|mmol/L']), visit('20260304')),
  withVisit(oru(15, 'C', ['SN|K||^4^-^5|mmol/L']), visit('', '20260303')),
  oru(16, 'C', ['NM|K|||||X']),
  oru(7, 'P', ['NM|K||9|mmol/L', 'SN|R||^9^-^1']),
  oru(17, 'C', [`ED|K||^AP^PDF^Base64^${pdf('Report')}`]),
];

test.each(RELEASES)("every version of every resource keeps %s's invariants", async (fhir) => {
  const own = [BLOOD_CULTURE, WOUND_CULTURE, TWO_SPECIMENS, SIGNED_PDF, CHANGING_FORMS].flatMap(
    (messages, n) => messages.map((text) => text.replace(/\|([PF])1\b/g, `|$1S${n}`)),
  );
  const cases = readdirSync(new URL('../cases', import.meta.url))
    .filter((name) => name.endsWith('.hl7') && (fhir === 'r4' || /clock|units|statuses/.test(name)))
    .flatMap((name) => caseMessages(name.replace('.hl7', '')));
  const story = await playStory([...own, ...cases], { fhir });
  const versions = (await allVersions(story.store)).flatMap(({ json }) =>
    json ? JSON.parse(json) : [],
  );
  expect(versions.length).toBeGreaterThan(Object.keys(story.resources).length);
  expect(versions.flatMap((each) => brokenInvariants(each, modelOf(fhir)))).toEqual([]);
});

test.each([
  ['in time', [0, 1]],
  ['late', [1, 0]],
])("warns of a period's bound that a newer message contradicts, %s", async (_, arrival) => {
  const messages = [
    withVisit(oru(8, 'P', ['NM|K||4.0|mmol/L']), visit('20260302')),
    withVisit(oru(9, 'F', ['NM|K||4.0|mmol/L']), visit('', '20260301')),
  ];
  const story = await playStory(arrival.map((n) => messages[n]));
  expect(story.all('Encounter')[0].period).toEqual({ end: '2026-03-01' });
  expect(story.warnings[1]).toEqual([
    expect.stringContaining(
      'the start "2026-03-02" of an older message contradicts the newer end "2026-03-01"',
    ),
  ]);
  await story.expectReplayAgrees();
});

test('the checker finds each kind of broken invariant', () => {
  const observation = {
    ...{ resourceType: 'Observation', id: '1', dataAbsentReason: { text: 'Lost' } },
    effectivePeriod: { start: '2026-03-02', end: '2026-03-01' },
    valueRange: { low: { value: 9 }, high: { value: 1 } },
    referenceRange: [{ type: { text: 'Normal' } }],
  };
  const keys = brokenInvariants(observation, modelOf('r4')).map((each) => each.split(': ')[1]);
  expect(keys.sort()).toEqual(['obs-3', 'obs-6', 'per-1', 'rng-2']);
});
