import { describe, expect, test } from 'vitest';
import { usCoreFaults } from '../../scripts/conformance/us-core.js';
import { checkBridge } from '../../src/app/check.js';
import { settingsOf } from '../../src/app/settings.js';
import { convert, toV2 } from '../../src/index.js';
import { folderWith } from '../mapping/converting.js';
import { temporaryFolder } from '../support/bridge.js';
import { message, minute, order, pid, result, segment } from '../support/messages.js';
import { caseMessages, playStory } from '../support/stories.js';
import { oru } from './reading.js';

const canonicalBase = 'https://fhir.example.org/';
const US_CORE = { fhir: 'r4', profile: 'us-core', canonicalBase };
const plain = (text, options) => JSON.parse(JSON.stringify(convert(text, options).resources));
const claimsOf = ({ meta }) => meta?.profile?.map((url) => url.replace(/.*us-core-/, '')) ?? [];

describe('a canonical base', () => {
  const sent = oru(8, 'F', ['NTE|1||Haemolysed', 'NM|K^^99LAB|1|4.1|mmol/L']);

  test('names our extensions and code systems, and the way back reads them', () => {
    const { bundle } = convert(sent, { fhir: 'r4', canonicalBase });
    const json = JSON.stringify(bundle);
    expect(json).not.toMatch(/urn:orderbridge|hl7.org\/fhir\/order-status/);
    for (const path of [
      'StructureDefinition/note',
      'CodeSystem/99LAB',
      'CodeSystem/order-status',
    ]) {
      expect(json).toContain(`"https://fhir.example.org/${path}"`);
    }
    const [text] = toV2(bundle, { fhir: 'r4', canonicalBase }).messages;
    expect(text).toMatch(/NTE\|1\|\|Haemolysed\rOBX\|1\|NM\|K\^\^99LAB\|1\|4.1/);
  });

  test('leaves an overlay its names for the rows', () => {
    const mappings = folderWith({
      'site.yaml':
        'Observation: { elements: { "extension(urn:orderbridge:extension:sub-id)": none } }',
    });
    expect(JSON.stringify(plain(sent, { canonicalBase, mappings }))).not.toContain('sub-id');
  });

  test('must be a plain URL', () => {
    expect(() => convert(sent, { canonicalBase: 'urn:x' })).toThrow('not a plain http');
    expect(() => settingsOf({ canonicalBase: 'https://x/?a' })).toThrow('canonicalBase');
  });

  test.each([
    [{ fhir: 'r4' }, 1],
    [{ fhir: 'r4', canonicalBase }, 0],
    [{ fhir: 'dstu2' }, 0],
  ])('check, with a FHIR server and %j, asks for one %i times', async (options, count) => {
    const settings = { ...options, data: temporaryFolder(), fhirTarget: 'http://127.0.0.1:1/fhir' };
    const { warnings } = await checkBridge(settingsOf(settings));
    expect(warnings.filter(({ reason }) => reason.includes('--canonical-base'))).toHaveLength(
      count,
    );
  });
});

describe('US Core', () => {
  test('is for R4 alone', () => {
    expect(() => convert(order(), { profile: 'us-core' })).toThrow('add --fhir r4');
  });

  test('gives a patient race, ethnicity and a system on each identifier', () => {
    const patient = segment('PID', {
      ...{ 3: '1001^^^NORTH^MR', 5: 'Quill^Nora', 22: 'H' },
      10: '2028-9^Asian^CDCREC~2036-2^Filipino^CDCREC',
    });
    const resource = plain(order({ patient }), US_CORE).find(
      (each) => each.resourceType === 'Patient',
    );
    const parts = (name) =>
      resource.extension
        .find(({ url }) => url.endsWith(`us-core-${name}`))
        .extension.map(({ url, valueCoding, valueString }) => [
          url,
          valueCoding?.code ?? valueString,
        ]);
    expect(parts('race')).toEqual([
      ['ombCategory', '2028-9'],
      ['detailed', '2036-2'],
      ['text', 'Asian, Filipino'],
    ]);
    expect(parts('ethnicity')[0]).toEqual(['ombCategory', '2135-2']);
    expect(resource.identifier[0].system).toBe('urn:orderbridge:identifier:NORTH:NORTH:MR');
    expect([resource.gender, claimsOf(resource), usCoreFaults(resource)]).toEqual([
      'unknown',
      ['patient'],
      [],
    ]);
  });

  test('sends no made-up system to a v2 peer', () => {
    const { bundle } = convert(order(), US_CORE);
    expect(toV2(bundle, US_CORE).messages.join()).not.toContain('urn:');
  });

  test.each([
    ['1234567893', ['practitioner']],
    ['1234567890', []],
  ])('a doctor with the NPI %s claims %j', (npi, claims) => {
    const resources = plain(order({ doctor: `${npi}^Okafor^^^^^^^NPI` }), US_CORE);
    expect(claimsOf(resources.find((each) => each.resourceType === 'Practitioner'))).toEqual(
      claims,
    );
  });

  test('a resource claims a profile only while it meets it', async () => {
    const story = await playStory([oru(8, 'P', ['NM|K||4.1|mmol/L'])], US_CORE);
    const claims = () => story.all('DiagnosticReport', 'Observation').map(claimsOf);
    expect(claims()).toEqual([[], ['observation-lab']]);
    await story.send([oru(9, 'F', ['NM|K||4.1|258813002^mmol/L^SCT'], { 7: '20260302' })]);
    expect(claims()).toEqual([['diagnosticreport-lab'], []]);
    await story.send([oru(10, 'C', ['NM|K||4.2|mmol/L^^UCUM'])]);
    expect(claims()).toEqual([['diagnosticreport-lab'], ['observation-lab']]);
    await story.expectReplayAgrees();
  });

  test('an ADT leaves a patient one identifier, and their claim', async () => {
    const update = message({ type: 'ADT^A08', at: minute(5) }, pid('1001', 'Berg^Maja'));
    const [patient] = (await playStory([order(), update], US_CORE)).all('Patient');
    expect([patient.name[0].family, patient.identifier.length]).toEqual(['Berg', 1]);
    expect(claimsOf(patient)).toEqual(['patient']);
  });

  test('what the stories claim passes an independent check, which a false claim fails', async () => {
    const cases = ['text-corrected', 'organism-dropped', 'pdf-forms', 'training', 'drug-steps'];
    const visit = message(
      {},
      'PID|1||9||Doe',
      'PV1|1|O|||||||||||||||||V1',
      'ORC|NW|V',
      'OBR|1|V||K',
    );
    const story = await playStory(
      [order(), result(), visit, ...cases.flatMap(caseMessages)],
      US_CORE,
    );
    const resources = Object.values(story.resources);
    expect(resources.flatMap(usCoreFaults)).toEqual([]);
    expect(resources.flatMap(claimsOf)).toEqual(
      expect.arrayContaining(['patient', 'encounter', 'servicerequest', 'diagnosticreport-note']),
    );
    const [{ gender, ...patient }] = story.all('Patient');
    expect([gender, usCoreFaults(patient).length]).toEqual(['female', 2]);
  });
});
