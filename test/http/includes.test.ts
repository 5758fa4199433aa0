import { describe, expect, test } from 'vitest';
import { modelOf } from '../../src/fhir/model.js';
import { RELEASES } from '../../src/fhir/resource.js';
import { validate } from '../../src/fhir/validate.js';
import { testBridge } from '../support/bridge.js';
import { minute, order, result } from '../support/messages.js';
import { playStory } from '../support/stories.js';

const resourcesIn = (bundle) => (bundle.entry ?? []).map((each) => each.resource ?? each.content);
const typesIn = (bundle) =>
  resourcesIn(bundle)
    .map(({ resourceType }) => resourceType)
    .sort();
const modesIn = (bundle) =>
  bundle.entry.map(({ search, resource }) => `${search.mode} ${resource.resourceType}`);

/** A potassium, and a second analyte, from a specimen taken at some minute. */
const potassium = (n: number, taken: number, values: string[], more = {}) =>
  result({ placer: `P${n}`, filler: `F${n}`, values, at: minute(500), ...more }).replace(
    minute(10),
    minute(taken),
  );

test('includes follow references forwards, backwards and onwards, each resource once', async () => {
  const { bridge } = await playStory([order(), result({ values: ['4.1', '140'] })]);
  const { fhir } = bridge;
  const report = await fhir('DiagnosticReport?_include=DiagnosticReport:result');
  expect([report.total, modesIn(report)]).toEqual([
    1,
    ['match DiagnosticReport', 'include Observation', 'include Observation'],
  ]);
  expect(
    modesIn(
      await fhir('Observation?_include=Observation:patient&_revinclude=DiagnosticReport:result'),
    ),
  ).toEqual([
    'match Observation',
    'match Observation',
    'include Patient',
    'include DiagnosticReport',
  ]);
  expect(
    typesIn(await fhir('Task?_include=Task:focus&_include:iterate=ServiceRequest:requester')),
  ).toEqual(['Practitioner', 'ServiceRequest', 'Task']);
  expect(typesIn(await fhir('Observation?_include=Observation:subject:Device'))).not.toContain(
    'Patient',
  );
  expect(typesIn(await fhir('DiagnosticReport?_include=*'))).toContain('ServiceRequest');

  // Each page has its own includes.
  const first = await fhir('Observation?_include=Observation:subject&_count=1');
  const second = await (await bridge.get(first.link[1].url)).json();
  expect([first, second].map(typesIn)).toEqual(Array(2).fill(['Observation', 'Patient']));

  for (const [query, reason] of [
    ['_include=Observation:subjet', 'did you mean \\"subject\\"'],
    ['_include=Observation:code', 'names no reference'],
    ['_include=subject', 'Type:parameter'],
    ['_include=Task:focus', 'does not apply'],
    ['_revinclude=Task:patient', 'does not apply'],
  ]) {
    const response = await bridge.get(`/fhir/Observation?${query}`);
    expect([response.status, await response.text()]).toEqual([
      400,
      expect.stringContaining(reason),
    ]);
  }
});

test('_elements and _summary give a tagged part that keeps the status', async () => {
  const { bridge, all } = await playStory([result()]);
  const [{ id }] = all('Observation');
  const part = await bridge.fhir(`Observation/${id}?_elements=value`);
  expect(Object.keys(part).sort()).toEqual([
    'code',
    'id',
    'meta',
    'resourceType',
    'status',
    'valueQuantity',
  ]);
  expect(part.meta.tag).toContainEqual({
    system: 'http://terminology.hl7.org/CodeSystem/v3-ObservationValue',
    code: 'SUBSETTED',
  });
  const [summary] = await bridge.search('DiagnosticReport?_summary=true');
  expect([summary.subject, summary.result]).toEqual([
    all('DiagnosticReport')[0].subject,
    undefined,
  ]);
  const [text] = await bridge.search('Observation?_summary=text');
  expect(Object.keys(text).sort()).toEqual(['code', 'id', 'meta', 'resourceType', 'status']);
  const [, patient] = await bridge.search(
    'Observation?_elements=subject&_include=Observation:subject',
  );
  expect(patient.name[0].family).toBe('Lindqvist');
  expect((await bridge.get('/fhir/Observation?_elements=valu')).status).toBe(400);
  expect((await bridge.get('/fhir/Observation?_elements=id&_summary=true')).status).toBe(400);
});

test('lenient handling ignores an unknown parameter and says so, but not a wrong value', async () => {
  const { bridge } = await playStory([result()]);
  const lenient = { headers: { prefer: 'return=minimal, handling=lenient' } };
  const bundle = await (
    await bridge.get('/fhir/Observation?colour=red&status=final', lenient)
  ).json();
  expect([bundle.total, modesIn(bundle)]).toEqual([
    1,
    ['match Observation', 'outcome OperationOutcome'],
  ]);
  expect(bundle.entry[1].resource.issue[0].diagnostics).toContain('"colour" was ignored');
  expect(bundle.link[0].url).toMatch(/Observation\?status=final$/);
  expect((await bridge.get('/fhir/Observation?colour=red')).status).toBe(400);
  for (const query of ['date=soon', 'patient=', 'code:sounds-like=K']) {
    expect((await bridge.get(`/fhir/Observation?${query}`, lenient)).status).toBe(400);
  }
});

describe.each(RELEASES)('in %s', (release) => {
  test('$everything and $lastn give one patient’s record', async () => {
    const { bridge, all } = await playStory(
      [
        order(),
        potassium(1, 100, ['4.1', '140']),
        potassium(2, 300, ['4.3']),
        potassium(3, 200, ['4.2']),
        potassium(4, 400, ['9.9'], { patient: '2002' }),
        potassium(5, 450, ['7.7']),
        potassium(5, 450, ['7.7'], { at: minute(600) }).replace(/\|F\r$/, '|W\r'),
      ],
      { fhir: release },
    );
    const patient = all('Patient')[0].id;
    const values = (bundle) =>
      resourcesIn(bundle).flatMap(({ valueQuantity }) => valueQuantity?.value ?? []);
    const lastN = (query = '') => bridge.fhir(`Observation/$lastn?patient=${patient}${query}`);
    expect(values(await lastN())).toEqual([4.3, 140]);
    expect(values(await lastN('&max=2&code=2823-3'))).toEqual([4.3, 4.2]);
    expect((await bridge.get('/fhir/Observation/%24lastn?code=2823-3')).status).toBe(400);

    const everything = await bridge.fhir(`Patient/${patient}/$everything`);
    expect(resourcesIn(everything)[0].resourceType).toBe('Patient');
    expect(typesIn(everything).filter((type) => /^P(atient|ractitioner)$/.test(type))).toEqual([
      'Patient',
      'Practitioner',
    ]);
    expect(values(everything)).toEqual(expect.arrayContaining([4.1, 4.2, 4.3, 140]));
    expect(values(everything)).not.toContain(9.9);
    const period = '_type=Observation&start=2026-03-02T11:00:00Z&end=2026-03-02T12:00:00Z';
    expect(values(await bridge.fhir(`Patient/${patient}/%24everything?${period}`))).toEqual([4.2]);
    expect((await bridge.get('/fhir/Patient/nobody/$everything')).status).toBe(404);
  });

  test('the capability statement is valid, and each include that it lists works', async () => {
    const bridge = await testBridge({
      fhir: release,
      subscriptions: { allow: ['http://127.0.0.1:1'] },
    });
    const statement = await bridge.fhir('metadata');
    expect(validate(statement, modelOf(release))).toEqual([]);
    const { resource } = statement.rest[0];
    const listed = resource.map(({ type }) => type);
    expect([listed.includes('Binary'), listed.includes('Subscription')]).toEqual([
      true,
      release !== 'dstu1',
    ]);
    expect(resource.find(({ type }) => type === 'Observation').searchInclude).toContainEqual(
      expect.stringMatching(/^Observation[:.]subject$/),
    );
    for (const { type, searchInclude, searchRevInclude } of resource) {
      const query = new URLSearchParams([
        ...(searchInclude ?? []).map((value) => ['_include', value]),
        ...(searchRevInclude ?? []).map((value) => ['_revinclude', value]),
      ]);
      if (query.size > 0)
        expect([type, (await bridge.get(`/fhir/${type}?${query}`)).status]).toEqual([type, 200]);
    }
  });
});

test('an operation takes a posted Parameters resource', async () => {
  const { bridge, all } = await playStory([result()]);
  const parameter = [
    { name: '_type', valueCode: 'Observation' },
    { name: '_count', valueInteger: 5 },
  ];
  const response = await bridge.get(`/fhir/Patient/${all('Patient')[0].id}/$everything`, {
    method: 'POST',
    headers: { 'content-type': 'application/fhir+json' },
    body: JSON.stringify({ resourceType: 'Parameters', parameter }),
  });
  expect(typesIn(await response.json())).toEqual(['Observation']);
});

test('every read of a patient’s data is found by the patient and by the order', async () => {
  const { bridge, store, all } = await playStory([
    result(),
    potassium(2, 20, ['5'], { patient: '2002' }),
  ]);
  const [patient, other] = all('Patient').map(({ id }) => id);
  const [{ id }] = all('Observation');
  const { orderIds } = await store.message(1);
  const looks = [
    `/fhir/Observation/${id}`,
    `/fhir/Observation/${id}?_elements=value`,
    `/fhir/Observation/${id}/_history`,
    `/fhir/Observation/${id}/_history/1`,
    '/fhir/Observation?patient.identifier=1001',
    '/fhir/Patient?identifier=1001&_revinclude=Task:patient',
    `/fhir/Patient/${patient}/$everything`,
    `/fhir/Observation/$lastn?patient=${patient}`,
    '/messages/1/raw',
  ];
  for (const path of looks) expect((await bridge.get(path)).status).toBe(200);
  await bridge.get(`/fhir/Observation?patient=${patient}&_summary=count`);
  const found = async (subjects) => (await store.audit.list({ subjects })).items.length;
  expect([await found(orderIds), await found([patient]), await found([other])]).toEqual([
    looks.length,
    looks.length + 1,
    0,
  ]);
});

test('a write with both a value and a dataAbsentReason is refused', async () => {
  const bridge = await testBridge({ fhir: 'r4' });
  const observation = { resourceType: 'Observation', status: 'final', code: { text: 'K' } };
  const response = await bridge.get('/fhir/Observation', {
    method: 'POST',
    headers: { 'content-type': 'application/fhir+json' },
    body: JSON.stringify({ ...observation, valueString: '4', dataAbsentReason: { text: 'lost' } }),
  });
  expect([response.status, await response.text()]).toEqual([400, expect.stringContaining('obs-6')]);
});
