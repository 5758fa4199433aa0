import { patientNumber, placerNumber } from './messages.js';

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
