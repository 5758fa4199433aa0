/** `Patient/id/$everything` (https://hl7.org/fhir/R4/patient-operation-everything.html). */
import type { FastifyReply } from 'fastify';
import { compartmentTypes } from '../../fhir/search/compartments.js';
import { fieldsOf } from '../../fhir/search/definitions.js';
import { targetsOf } from '../../inbound/fhir/references.js';
import { requireTypes } from '../auth/principal.js';
import type { HttpContext } from '../context.js';
import { allowOnly, parametersOf } from '../query.js';
import type { Criteria } from './authorize.js';
import { IncludedResources } from './includes.js';
import { present } from './present.js';
import { resultsPage } from './results.js';
import { readSearchRequest, sendSearchset } from './searchset.js';
import { checkId, checkType, notFound, parseQuery, typesOf } from './stored.js';

const OWN_PARAMETERS = ['_type', '_since', 'start', 'end', '_cursor'];
/** The names of the search parameters that give a date of care, the best first. */
const CARE_DATES = ['date', 'authored', 'authoredon', 'authored-on', 'datewritten', 'created'];

/**
 * Sends a page of the patient's compartment, the Patient first. What the page refers to outside
 * the compartment, such as practitioners and medications, is included.
 */
export async function everything(
  context: HttpContext,
  reply: FastifyReply,
  id: string,
): Promise<FastifyReply> {
  const { request } = reply;
  const { store } = context;
  const listed = parametersOf(request).get('_type')?.split(',');
  for (const type of listed ?? []) checkType(context, type);
  const inCompartment = compartmentTypes(store.release, 'Patient', typesOf(context));
  const types = [...new Set(['Patient', ...inCompartment])].filter(
    (type) => listed?.includes(type) ?? true,
  );
  requireTypes(request, 's', types, '; to ask for fewer types, give _type');
  const asked = readSearchRequest(context, request, types, OWN_PARAMETERS);
  const { parameters, criteria } = asked;
  allowOnly(new URLSearchParams(Object.fromEntries(criteria)), ['_count']);
  checkId('Patient', id);
  // A token that may not read Patients is not told which ones exist.
  if (
    request.principal.scopes.has('system/Patient.r') &&
    !(await store.read('Patient', id))?.json
  ) {
    throw notFound('Patient', id);
  }

  const queries = types.map((type) => {
    const all = [...criteria, ...timeCriteria(context, type, parameters)];
    return parseQuery(context, request, type, all, { type: 'Patient', id });
  });
  const cursor = parameters.get('_cursor');
  const { items, ...page } = await resultsPage(store, queries, { cursor, total: true });
  const matches = items.map((stored) => present(context, request, stored));
  const included = new IncludedResources(context, request, matches);
  const outside = matches
    .flatMap(({ resource }) => targetsOf(resource))
    .map(({ resourceType: type, id }) => ({ type, id }))
    .filter(({ type }) => !inCompartment.includes(type) && (listed?.includes(type) ?? true));
  await included.addTargets(outside);
  await included.follow(asked.includes);
  const path = `Patient/${id}/$everything`;
  return sendSearchset(context, reply, asked, { ...page, path, matches, included });
}

/**
 * `_since`, `start` and `end` as a search of one type. A type with no date of care ignores the last
 * two.
 */
function timeCriteria({ store }: HttpContext, type: string, parameters: URLSearchParams): Criteria {
  const names = fieldsOf(store.release, type).flatMap((field) =>
    field.type === 'date' ? field.names : [],
  );
  const careDate = CARE_DATES.find((name) => names.includes(name));
  const bounds = [
    ['_since', '_lastUpdated', 'ge'],
    ['start', careDate, 'ge'],
    ['end', careDate, 'le'],
  ] as const;
  return bounds.flatMap(([given, name, prefix]) => {
    const value = parameters.get(given);
    return value === null || name === undefined ? [] : [[name, prefix + value] as const];
  });
}
