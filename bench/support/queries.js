import { patient, patientNumber, placerNumber } from './messages.js';

/** The paths that the benchmarks ask for, in the terms of a release. */
export function queriesFor(release) {
  const [request, response, link, status] =
    release === 'r4'
      ? ['ServiceRequest', 'Task', 'focus:ServiceRequest', 'status']
      : ['Order', 'OrderResponse', 'request', 'code'];
  const completed = ['r4', 'dstu2'].includes(release) ? 'completed' : 'complete';
  return {
    order: (n) => `${request}?identifier=${placerNumber(n)}`,
    response: (n) => `${response}?${link}.identifier=${placerNumber(n)}`,
    results: (n) => `Observation?patient.identifier=${patientNumber(n)}`,
    newest: () => `${response}?${status}=${completed}&_sort=-_lastUpdated&_count=20&_total=none`,
    everyResult: () => 'Observation?_count=1000',
  };
}

/** The searches that US Core requires, by label. `id` is the id of the patient of order `n`. */
export function usCoreQueries(release) {
  const since = 'ge2026-01-01';
  const ofResults = {
    'results by patient and code': (n, id) =>
      `Observation?patient=${id}&code=http://loinc.org|2823-3&_sort=-date`,
    'results by patient, category and date': (n, id) =>
      `Observation?patient=${id}&category=laboratory&date=${since}`,
    'reports by patient, status and date': (n, id) =>
      `DiagnosticReport?patient=${id}&status=final&date=${since}`,
    'the 20 newest results of a code': () =>
      'Observation?code=2823-3&_sort=-date&_count=20&_total=none',
  };
  const ofPatients = {
    'patients by name and birth date': (n) =>
      `Patient?name=${patient(n).family}&birthdate=${patient(n).born}`,
    'a patient by name and gender': (n) =>
      `Patient?name=${patient(n).family}&gender=${patient(n).gender}&_count=1`,
  };
  const ofRequests = {
    'requests by patient, code and date': (n, id) =>
      `ServiceRequest?patient=${id}&code=24362-6&authored=${since}`,
  };
  // Results have a category only since DSTU2.
  if (release === 'r4') return { ...ofResults, ...ofPatients, ...ofRequests };
  return release === 'dstu2' ? { ...ofResults, ...ofPatients } : ofPatients;
}

/** Gives the answer, and throws unless it is a success. */
export async function get(base, path, init) {
  const answer = await fetch(`${base}/${path}`, init);
  if (!answer.ok) throw new Error(`${path} gave ${answer.status}: ${await answer.text()}`);
  return answer.json();
}

/** Throws unless the search finds something. */
export async function find(base, path) {
  const { entry = [] } = await get(base, path);
  if (entry.length === 0) throw new Error(`${path} found nothing`);
}

export async function findInConsole(base, text) {
  const body = new URLSearchParams({ text });
  const { items } = await get(base, '../console/api/orders', { method: 'POST', body });
  if (items.length === 0) throw new Error(`the console did not find ${text}`);
}
