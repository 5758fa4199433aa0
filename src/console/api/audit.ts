/** Turns a search of the audit log for a patient or an order into the subjects that events have. */
import { isElement, textOf } from '../../fhir/values.js';
import { patientKey, summarizePatient } from '../../ledger/summary.js';
import { numberSubject } from '../../pipeline/audit-messages.js';
import type { OrderSummary } from '../../store/store.js';
import type { ConsoleContext } from './context.js';
import { survivorsNamed } from './merged-patients.js';
import { historyOf } from './order/history.js';
import { orderState } from './order/order.js';
import { loadPatient } from './records/load.js';

const ORDERS_READ = 1000;
const MOST_MATCHES = 20;

interface AuditSearch {
  readonly subjects: string[];
  /** The patients or orders that the text was taken to mean. */
  readonly matches: string[];
  readonly matchedIds: string[];
  /** More than `matches` fit the text, and their events are left out. */
  readonly isPartial: boolean;
}

/** The subjects of the orders that have `text` as a number or as their id. */
export async function searchByOrder({ store }: ConsoleContext, text: string): Promise<AuditSearch> {
  const { items, next } = await store.orders.list({ number: text, limit: MOST_MATCHES });
  const byId = await orderState(store, text);
  const orders = byId ? [...(await store.orders.get([byId.id])).values()] : items;
  const subjects = [numberSubject(text)];
  for (const { id, placerNumber, fillerNumber } of orders) {
    subjects.push(...(await historyOf(store, id)).orderIds);
    subjects.push(...[placerNumber, fillerNumber].filter(Boolean).map(numberSubject));
  }
  const matches = orders.map(
    (order) => `order ${order.placerNumber || order.fillerNumber} of ${patientOf(order)}`,
  );
  return {
    subjects,
    matches,
    matchedIds: orders.map(({ id }) => id),
    isPartial: next !== undefined,
  };
}

/**
 * The subjects of the patients whom `text` fits: an id, an identifier, or the starts of a name's
 * words.
 */
export async function searchByPatient(context: ConsoleContext, text: string): Promise<AuditSearch> {
  const { store } = context;
  const orPatientIds = await survivorsNamed(store, text);
  const { items, next } = await store.orders.list({
    patient: text,
    orPatientIds,
    limit: ORDERS_READ,
  });
  const patients = [...new Map(items.map((order) => [order.patientId, order])).values()];
  const chosen = patients.slice(0, MOST_MATCHES);
  const ids = new Set(chosen.map(({ patientId }) => patientId));
  // An event has the patient that its order had then. After a merge, only the order still leads to
  // it.
  const orderIds = items.filter(({ patientId }) => ids.has(patientId)).map(({ id }) => id);
  const known = await subjectsOfPatients(context, ids.size > 0 ? ids : new Set([text]));
  return {
    subjects: [numberSubject(text), ...orderIds, ...known],
    matches: chosen.map(patientOf),
    matchedIds: [...ids],
    isPartial: patients.length > 1 && (next !== undefined || patients.length > chosen.length),
  };
}

/** The ids and identifiers of patients, and of the patients that were merged into them. */
async function subjectsOfPatients(context: ConsoleContext, ids: Set<string>): Promise<string[]> {
  const { store } = context;
  const { roles } = context.mapperFor(store.release);
  const linked = new Set(ids);
  const subjects: string[] = [];
  // The set grows as merged patients are found, and the loop goes on to them.
  for (const id of linked) {
    subjects.push(id);
    const entry = (await store.entries([patientKey(id)])).get(patientKey(id));
    for (const absorbed of (entry && summarizePatient(entry.value).absorbed) ?? []) {
      linked.add(absorbed);
    }
    const patient = await loadPatient(context, id);
    if (patient === undefined) continue;
    for (const { value } of roles.values(patient, 'patientNumber').filter(isElement)) {
      subjects.push(numberSubject(textOf(value) ?? ''));
    }
  }
  return subjects;
}

function patientOf({ patientName, patientIdentifier }: OrderSummary): string {
  return [patientName, patientIdentifier].filter(Boolean).join(' · ') || 'a patient with no name';
}
