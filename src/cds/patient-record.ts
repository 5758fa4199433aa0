/** One patient's resources, and the orders among them. */
import { fromJson } from '../fhir/json.js';
import type { Element, Resource, Value } from '../fhir/resource.js';
import { isElement, listOf, splitResourceUrl } from '../fhir/values.js';
import { ORDER_STATUSES, type OrderStatus } from '../ledger/facts.js';
import { isLedgerId, ownerOf } from '../ledger/ids.js';
import { furthest } from '../ledger/status.js';
import { orderKey, summarizeOrder } from '../ledger/summary.js';
import type { Store, StoredResource } from '../store/store.js';
import type { OrderView } from './cql/protocol.js';
import {
  elementsOf,
  ifAny,
  referencesIn,
  referenceTo,
  textIn,
  textsIn,
  valuesIn,
} from './elements.js';
import { RELEASE_TRAITS, type CqlRelease } from './releases.js';
import { localTime, spanIn } from './time.js';

const R4_REQUESTS = ['ServiceRequest', 'MedicationRequest', 'NutritionOrder', 'SupplyRequest'];
const DSTU2_DETAILS = ['DiagnosticOrder', 'MedicationOrder', 'ProcedureRequest', 'Basic'];

/** The resource types that `ordersIn` reads. */
export const ORDER_TYPES: readonly string[] = [
  ...['Order', 'OrderResponse', 'Task', 'DiagnosticReport'],
  ...R4_REQUESTS,
  ...DSTU2_DETAILS,
];

const WHAT_IS_ORDERED = [
  'item.code',
  'code',
  'medicationCodeableConcept',
  'oralDiet.type',
  'itemCodeableConcept',
];
const WITHDRAWN_REQUESTS = ['cancelled', 'revoked', 'stopped', 'aborted', 'rejected'];
const FINAL_REPORTS = ['final', 'amended', 'corrected', 'appended'];

export interface PatientOrder extends OrderView {
  /** What is asked for: the details of an Order, or the requests of R4. */
  readonly requests: readonly Resource[];
  /** The order, its requests, responses and reports. */
  readonly resources: readonly Resource[];
}

export function resourcesOf(stored: Iterable<StoredResource>): Resource[] {
  return [...stored].flatMap(({ json }) =>
    json === undefined ? [] : (fromJson(json) as Resource),
  );
}

/** The patient, its resources of these types, and the Medications that they name. */
export async function readPatientRecord(
  store: Store,
  patientId: string,
  types: Iterable<string>,
): Promise<Resource[]> {
  const wanted = [...new Set(['Patient', ...types])];
  // A compartment also holds other patients' resources in which this one is a performer, say.
  const resources = resourcesOf(await store.patientResources(patientId, wanted)).filter(
    (each) => !isOfAnother(each, patientId),
  );
  const drugs = textsIn(resources, 'medicationReference.reference').filter(splitResourceUrl);
  if (drugs.length === 0) return resources;
  return [...resources, ...resourcesOf((await store.resources([...new Set(drugs)])).values())];
}

/**
 * Reads an order that has no patient to find it by: its responses, and the parts of it that they
 * refer to.
 */
export async function readOrder(store: Store, orderId: string): Promise<Resource[]> {
  const entry = (await store.entries([orderKey(orderId)])).get(orderKey(orderId));
  const order = entry && summarizeOrder(entry.value);
  if (order === undefined || 'into' in order) return [];
  const type = RELEASE_TRAITS[store.release as CqlRelease].responseType;
  const resources: Resource[] = [];
  let wanted = [
    ...order.responses.map(({ id }) => `${type}/${id}`),
    ...order.testIds.flatMap((id) => R4_REQUESTS.map((request) => `${request}/${id}`)),
  ];
  const asked = new Set<string>();
  while (wanted.length > 0) {
    for (const reference of wanted) asked.add(reference);
    const found = resourcesOf((await store.resources(wanted)).values());
    resources.push(...found);
    wanted = [...new Set(found.flatMap(referencesIn))].filter(
      (reference) => !asked.has(reference) && reference.includes(`/${orderId}`),
    );
  }
  return resources;
}

/** `newer` takes the place of any resource with the same type and id. */
export function overlaid(older: readonly Resource[], newer: readonly Resource[]): Resource[] {
  return [...new Map([...older, ...newer].map((each) => [referenceTo(each), each])).values()];
}

export function patientIdOf(resource: Resource): string | undefined {
  if (resource.resourceType === 'Patient') return resource.id;
  const named = textsIn([resource.subject, resource.patient, resource.for] as Value[], 'reference');
  return named.map(splitResourceUrl).find((url) => url?.type === 'Patient')?.id;
}

export function isOfAnother(resource: Resource, patientId: string | undefined): boolean {
  return (patientIdOf(resource) ?? patientId) !== patientId;
}

export function isWithdrawn({ status }: Resource): boolean {
  return WITHDRAWN_REQUESTS.includes(status as string);
}

export function ordersIn(resources: readonly Resource[], zone: string): PatientOrder[] {
  const index = new Index(resources);
  return [...index.roots()].map(([id, roots]) => {
    const details = roots.flatMap((root) => index.linked(root, 'detail'));
    const requests = roots[0]?.resourceType === 'Order' ? details : roots;
    // An order whose requests are all withdrawn still shows their tests.
    const standing = ifAny(requests.filter((request) => !isWithdrawn(request))) ?? requests;
    const about = [...new Set([...roots, ...details].flatMap((each) => index.about(each)))];
    const responses = about.filter(({ resourceType }) => resourceType !== 'DiagnosticReport');
    const fulfilments = responses.flatMap((response) => index.linked(response, 'fulfillment'));
    const all = [...new Set([...roots, ...details, ...about, ...fulfilments])];
    const status = furthest(responses.flatMap(statusOf)) ?? 'pending';
    const dates = ['date', 'authoredOn', 'dateTime'].flatMap((name) => textsIn(roots, name));
    const issued = all.filter(isFinalReport).flatMap((report) => textsIn(report, 'issued'));
    return {
      id,
      references: [...roots, ...details].map(referenceTo),
      number: numberOf(roots),
      date: timesOf(dates, zone)[0],
      status,
      priority: priorityOf(requests, roots),
      tests: standing.flatMap((request) =>
        testsOf(request, index.linked(request, 'medicationReference')),
      ),
      reportedAt: status === 'completed' ? timesOf(issued, zone).at(-1) : undefined,
      requests,
      resources: all,
    };
  });
}

export function viewOf(order: PatientOrder): OrderView {
  const { id, references, number, date, status, priority, tests, reportedAt } = order;
  return { id, references, number, date, status, priority, tests, reportedAt };
}

/** What a request asks for. `drugs` are the Medications that it refers to. */
export function testsOf(request: Resource, drugs: readonly Resource[] = []): Element[] {
  const named = WHAT_IS_ORDERED.flatMap((path) => valuesIn(request, path));
  const contained = elementsOf(request.contained).filter(
    ({ id }) => `#${id as string}` === textIn(request, 'medicationReference.reference'),
  );
  return [...named, ...valuesIn([...drugs, ...contained], 'code')].filter(isElement);
}

class Index {
  private readonly byReference: Map<string, Resource>;
  private readonly byRequest = new Map<string, Resource[]>();

  constructor(private readonly resources: readonly Resource[]) {
    this.byReference = new Map(resources.map((resource) => [referenceTo(resource), resource]));
    for (const resource of resources) {
      if (!['OrderResponse', 'Task', 'DiagnosticReport'].includes(resource.resourceType)) continue;
      const links = [resource.request, resource.focus, resource.basedOn].flatMap(listOf);
      for (const request of textsIn(links, 'reference')) {
        this.byRequest.set(request, [...(this.byRequest.get(request) ?? []), resource]);
      }
    }
  }

  /** Gives the resources at the top of each order, by its id: the Order, or in R4 the requests. */
  roots(): Map<string, Resource[]> {
    const details = new Set(textsIn([...this.resources], 'detail.reference'));
    const roots = new Map<string, Resource[]>();
    for (const resource of this.resources) {
      const { resourceType: type, id = '' } = resource;
      const isRequest = R4_REQUESTS.includes(type) && !details.has(referenceTo(resource));
      // A pharmacy's encoded order (RXE) answers a prescription, and is no order of its own.
      if (type !== 'Order' && (!isRequest || resource.intent === 'filler-order')) continue;
      const key = isRequest && isLedgerId(id) ? ownerOf(id) : id;
      roots.set(key, [...(roots.get(key) ?? []), resource]);
    }
    return roots;
  }

  linked(resource: Resource, element: string): Resource[] {
    const references = textsIn(resource[element], 'reference');
    return references.flatMap((reference) => this.byReference.get(reference) ?? []);
  }

  /** The responses and reports that name a request. */
  about(request: Resource): Resource[] {
    return this.byRequest.get(referenceTo(request)) ?? [];
  }
}

function statusOf(response: Resource): OrderStatus[] {
  const codes = [response.orderStatus, ...textsIn(response, 'businessStatus.coding.code')];
  return ORDER_STATUSES.filter((status) => codes.includes(status));
}

function isFinalReport({ resourceType, status }: Resource): boolean {
  return resourceType === 'DiagnosticReport' && FINAL_REPORTS.includes(status as string);
}

/** Gives these dates as instants in the zone, earliest first. */
function timesOf(dates: readonly string[], zone: string): string[] {
  const instants = dates.flatMap((date) => spanIn(date, zone)?.start ?? []);
  return instants.sort((a, b) => a - b).map((instant) => localTime(instant, zone));
}

function numberOf(roots: Resource[]): string | undefined {
  const identifiers = valuesIn(roots, 'identifier');
  const placers = identifiers.filter((each) => textIn(each, 'type.coding.code') === 'PLAC');
  return textIn([...placers, ...identifiers], 'value');
}

/** Gives the order's priority: of several requests, that of the most urgent. */
function priorityOf(requests: Resource[], roots: Resource[]): string | undefined {
  const stated = textsIn(requests, 'priority');
  const timing = textsIn(roots, 'when.code.coding.code');
  const priorities = [['stat', 'S'], ['asap', 'A'], ['urgent'], ['routine', 'R']];
  return priorities.find(
    ([code = '', v2 = '']) => stated.includes(code) || timing.includes(v2),
  )?.[0];
}
