import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { openStore } from '../../../src/store/open.js';
import { allPages, idsOf, put, queryOf, ref, write } from './fixtures.js';

const CATEGORY = 'http://terminology.hl7.org/CodeSystem/observation-category';
const concept = (system, code) => ({ coding: [{ system, code }] });
const loinc = (code) => concept('http://loinc.org', code);
const subject = ref('Patient/p');
const laboratory = { subject, category: [concept(CATEGORY, 'laboratory')], status: 'final' };

/** An id of the form that the ledger gives to results. */
const OWN = '0123456789abcdef0123-o0123456789abcd';

const RESOURCES = [
  write(`Observation/${OWN}`, { status: 'cancelled' }),
  write('Patient/p', {
    name: [{ family: "O'Brien-Møller", given: ['Sinéad'] }],
    gender: 'female',
    birthDate: '1980-02-14',
  }),
  write('Patient/P', {
    name: [{ family: 'Sinead', given: ['Tom'] }],
    gender: 'male',
    birthDate: '1980',
  }),
  write('Practitioner/dr', { name: [{ family: 'Okafor' }] }),
  write('Organization/lab', { name: 'City Laboratory', address: [{ city: 'Northfield' }] }),
  write('Observation/k1', {
    ...laboratory,
    code: loinc('2823-3'),
    effectiveDateTime: '2026-03-02T08:00:00Z',
  }),
  write('Observation/k2', {
    ...laboratory,
    code: loinc('2823-3'),
    status: 'corrected',
    effectiveDateTime: '2026-03-01T08:00:00Z',
  }),
  write('Observation/urine', {
    ...laboratory,
    code: loinc('2829-0'),
    effectivePeriod: { start: '2026-02-20', end: '2026-03-05' },
  }),
  write('Observation/other', {
    ...laboratory,
    subject: ref('Patient/P'),
    code: concept('urn:local', '2823-3'),
  }),
  write('DiagnosticReport/d', {
    subject,
    status: 'final',
    code: loinc('24362-6'),
    category: [concept('http://terminology.hl7.org/CodeSystem/v2-0074', 'LAB')],
    effectiveDateTime: '2026-03-02',
    issued: '2026-03-04T10:00:00Z',
    result: [ref('Observation/k1'), ref(`Observation/${OWN}`)],
  }),
  write('ServiceRequest/s', {
    subject,
    code: loinc('24362-6'),
    category: [concept('http://snomed.info/sct', '108252007')],
    authoredOn: '2026-03-01',
  }),
  write('MedicationRequest/m', { subject, intent: 'order', status: 'active' }),
  write('Encounter/stay', { subject, period: { start: '2025-12-30' } }),
  write('Encounter/visit', {
    subject,
    period: { start: '2026-01-10T09:00:00Z', end: '2026-01-10T10:00:00Z' },
  }),
  write('DocumentReference/doc', {
    subject,
    type: loinc('18748-4'),
    date: '2026-03-02T08:00:00Z',
    masterIdentifier: { value: 'D1' },
  }),
  write('Immunization/i', { patient: subject, status: 'completed', identifier: [{ value: 'I1' }] }),
];

const SEARCHES = {
  'Patient?name=sinead': 'p P',
  'Patient?given=sinead': 'p',
  'Patient?family=sinead': 'P',
  'Patient?family=obrien': 'p',
  'Patient?name=moller': 'p',
  'Patient?birthdate=1980-02-14&name=sinead': 'p',
  'Patient?gender=male&name=sinead': 'P',
  'Patient?gender=http://hl7.org/fhir/administrative-gender|female': 'p',
  'Patient?_sort=birthdate': 'P p',
  'Practitioner?name=oka': 'dr',
  'Organization?name=laboratory&address=north': 'lab',
  'Observation?patient=p&category=laboratory': 'k1 k2 urine',
  [`Observation?patient=p&category=${CATEGORY}|vital-signs`]: '',
  'Observation?patient=p&code=2823-3&_sort=date': 'k2 k1',
  'Observation?code=http://loinc.org|2823-3,urn:local|2823-3&_sort=-date': 'k1 k2 other',
  'Observation?code=http://loinc.org|': 'k1 k2 urine',
  'Observation?patient=p&category=laboratory&date=ge2026-03-02': 'urine k1',
  'Observation?patient=p&category=laboratory&date=lt2026-03-01': 'urine',
  'Observation?date=gt2026-03-04': 'urine',
  'Observation?date=2026-03': 'k2 k1',
  'Observation?status=corrected,amended': 'k2',
  'DiagnosticReport?patient=p&category=LAB&date=le2026-03-02&code=24362-6&status=final': 'd',
  'DiagnosticReport?issued=2026-03-04&date=2026-03-02': 'd',
  'DiagnosticReport?issued=2026-03-02': '',
  [`DiagnosticReport?result=${OWN}`]: 'd',
  'DiagnosticReport?result.status=cancelled': 'd',
  'DiagnosticReport?result.code=2823-3': 'd',
  'ServiceRequest?patient=p&category=108252007&authored=gt2026-02&code=24362-6': 's',
  'MedicationRequest?patient=p&intent=plan,order&status=active,stopped': 'm',
  'Encounter?patient=p&date=gt2026-06': 'stay',
  'Encounter?date=2026-01-10': 'visit',
  'DocumentReference?patient=p&type=18748-4&date=2026-03&identifier=D1': 'doc',
  // Ids are case sensitive.
  [`Observation?_id=${OWN}`]: OWN,
  [`Observation?_id=${OWN.replace(/d$/, 'D')}`]: '',
  'Patient?_id=P': 'P',
  'Observation?patient=P': 'other',
  'Observation?_id=K1': '',
  // A type that only an overlay makes.
  'Immunization?patient=p&status=completed&identifier=I1': 'i',
  'Patient/p/Immunization': 'i',
};

export function describeUsCore(newPlace) {
  describe('a search in R4', () => {
    let store;
    beforeAll(async () => {
      store = await openStore({ ...(await newPlace()), release: 'r4' });
      await put(store, ...RESOURCES);
    });
    afterAll(() => store.close());

    it.each(Object.entries(SEARCHES))('%s finds "%s"', async (url, expected) => {
      const query = { ...queryOf('r4', url, ['Immunization']), count: 2 };
      expect(idsOf(await allPages((cursor) => store.search(query, { cursor }))).join(' ')).toBe(
        expected,
      );
    });

    it('reads an id only in its own case', async () => {
      expect((await store.read('Patient', 'P')).json).toContain('Tom');
      expect((await store.read('Patient', 'p')).json).toContain('Sinéad');
      expect(await store.read('Practitioner', 'DR')).toBeUndefined();
      expect(idsOf(await store.history({ type: 'Patient', id: 'P' }))).toEqual(['P']);
    });
  });
}
