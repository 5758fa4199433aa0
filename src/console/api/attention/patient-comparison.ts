/** Sets the patient of a flagged message beside the patient of the order that it names. */
import { BridgeError } from '../../../common/problem.js';
import type { IdentifiedResource, Resource } from '../../../fhir/resource.js';
import { isElement, listOf } from '../../../fhir/values.js';
import { convertMessage } from '../../../mapping/convert.js';
import type { TableMapper } from '../../../mapping/load.js';
import type { LoggedMessage } from '../../../store/store.js';
import type { PatientComparison } from '../../routes/messages.js';
import type { ConsoleContext } from '../context.js';
import { readLogged } from '../logged.js';
import { ElementReader, referenceIn } from '../records/elements.js';
import { loadPatient } from '../records/load.js';
import { shorten } from '../views.js';

const VALUES_SHOWN = 10;

/** The roles by which two patients are told apart, with their labels. */
const COMPARED = {
  name: 'Name',
  birthDate: 'Birth date',
  sex: 'Sex',
  patientNumber: 'Identifiers',
  address: 'Address',
  phone: 'Phone',
};

/** The ids of the orders to which a message was not applied because it names another patient. */
export function ordersOfOtherPatient({ problems }: Pick<LoggedMessage, 'problems'>): string[] {
  const ids = problems.flatMap(({ kind, orderId }) => (kind === 'other-patient' && orderId) || []);
  return [...new Set(ids)];
}

/** One comparison for each pair of patients. A pair is shown with the first of its orders. */
export async function comparePatients(
  context: ConsoleContext,
  logged: LoggedMessage,
): Promise<PatientComparison[]> {
  const { store } = context;
  const orderIds = ordersOfOtherPatient(logged);
  if (orderIds.length === 0 || logged.door === 'fhir') return [];
  const mapper = context.mapperFor(store.release);
  const stated = patientsByOrderNumber(mapper, convert(context, logged));
  const comparisons = new Map<string, PatientComparison>();
  for (const { id, placerNumber, fillerNumber, patientId } of (
    await store.orders.get(orderIds)
  ).values()) {
    const inMessage = stated.get(placerNumber) ?? stated.get(fillerNumber) ?? stated.get(undefined);
    const pair = `${patientId} ${inMessage?.id}`;
    if (comparisons.has(pair)) continue;
    const inOrder = await loadPatient(context, patientId);
    const rows = Object.entries(COMPARED).map(([role, label]) => ({
      label,
      inOrder: inOrder ? valuesOf(mapper, inOrder, role) : [],
      inMessage: inMessage ? valuesOf(mapper, inMessage, role) : [],
    }));
    comparisons.set(pair, { order: { id, placerNumber, fillerNumber }, rows });
  }
  return [...comparisons.values()];
}

function convert(context: ConsoleContext, logged: LoggedMessage): readonly IdentifiedResource[] {
  try {
    const { mapper, message, options } = readLogged(context, logged);
    return convertMessage(mapper(), message, options).resources;
  } catch (error) {
    if (error instanceof BridgeError) return [];
    throw error;
  }
}

/**
 * The patient of each order number in a message. Under `undefined` is its only patient, if it has
 * just one.
 */
function patientsByOrderNumber(
  { roles }: TableMapper,
  resources: readonly IdentifiedResource[],
): Map<unknown, IdentifiedResource | undefined> {
  const patients = resources.filter((resource) => roles.is(resource, 'patient'));
  const byReference = new Map(patients.map((each) => [`${each.resourceType}/${each.id}`, each]));
  const found = new Map<unknown, IdentifiedResource | undefined>();
  for (const request of resources.filter((resource) => roles.is(resource, 'test'))) {
    const patient = byReference.get(referenceIn(roles.values(request, 'subject')[0]) ?? '');
    for (const { value } of roles.values(request, 'number').filter(isElement)) {
      found.set(value, patient);
    }
  }
  return found.set(undefined, patients.length === 1 ? patients[0] : undefined);
}

function valuesOf({ roles, release }: TableMapper, patient: Resource, role: string): string[] {
  const reader = new ElementReader(release, patient);
  const elements = new Set(roles.find(patient, role).map(({ element }) => element));
  elements.delete('extension');
  const texts = [...elements].flatMap((element) =>
    listOf(patient[element]).map((item) => shorten(reader.words(element, item))),
  );
  const others = texts.length - VALUES_SHOWN;
  return others > 0 ? [...texts.slice(0, VALUES_SHOWN), `and ${others} more`] : texts;
}
