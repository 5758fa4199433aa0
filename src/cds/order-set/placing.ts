/** Turns a request into an order by giving it numbers, a patient, a date and a status. */
import { digest } from '../../common/digest.js';
import { BridgeError } from '../../common/problem.js';
import { modelOf } from '../../fhir/model.js';
import type { Element, IdentifiedResource, Resource } from '../../fhir/resource.js';
import { isResource, listOf } from '../../fhir/values.js';
import { RELEASE_TRAITS, type CqlRelease } from '../releases.js';
import { ifAny, referenceTo, textIn } from '../elements.js';
import { containedFor } from './requests.js';

/** What all the orders of one application of a set have in common. */
export interface OrderContext {
  readonly release: CqlRelease;
  /** The placer group number. */
  readonly group: string;
  readonly date: string;
  readonly patient: Resource;
  readonly practitioner?: Resource;
  readonly encounter?: Resource;
}

/**
 * The status of a new and of a cancelled request. Each type of request takes the first that it
 * allows.
 */
const NEW_STATUSES = ['requested', 'active'];
const CANCELLED_STATUSES = ['cancelled', 'revoked', 'stopped'];

const PATIENT_ELEMENTS = ['subject', 'patient', 'deliverTo'];

/** The request, with its Order and its Medication if it has them. `serial` counts the group's orders. */
export function placeRequest(
  request: Resource,
  serial: number,
  context: OrderContext,
): IdentifiedResource[] {
  const { release, group, date } = context;
  const id = digest(20, 'order-set', referenceTo(context.patient), group, String(serial));
  const placer = identifier('PLAC', `${group}-${serial}`, release);
  const groupNumber = identifier('PGN', group, release);
  const [subject, source, encounter] = [
    context.patient,
    context.practitioner,
    context.encounter,
  ].map((resource) => resource && { reference: referenceTo(resource) });
  const stamps: [names: string[], value: Element[string]][] = [
    [['identifier'], [placer, groupNumber]],
    [['requisition', 'groupIdentifier'], groupNumber],
    [PATIENT_ELEMENTS, subject],
    [['requester', 'orderer', 'prescriber'], source],
    [['encounter'], encounter],
    [['authoredOn', 'dateWritten', 'orderedOn', 'dateTime', 'date'], date],
    [['status'], statusAmong(NEW_STATUSES, request, release)],
    [['intent'], 'order'],
  ];
  const { resourceType, ...stated } = request;
  const placed: IdentifiedResource = { resourceType, id: '', ...stated };
  placed.id = `${id}-t`;
  const elements = modelOf(release).type(resourceType)?.elements;
  if (!PATIENT_ELEMENTS.some((name) => elements?.has(name))) {
    throw new BridgeError(200, `a ${resourceType} cannot name its patient, so it is no order`);
  }
  for (const [names, value] of stamps) {
    const element = names.map((name) => elements?.get(name)).find(Boolean);
    if (element === undefined || value === undefined) continue;
    placed[element.name] = element.repeats ? value : listOf(value)[0];
  }
  const drugs = liftMedication(placed, `${id}-m`);
  if (modelOf(release).resource('Order') === undefined) return [placed, ...drugs];
  const detail = [{ reference: referenceTo(placed) }];
  const order = { identifier: [placer, groupNumber], date, subject, source, detail };
  return [{ resourceType: 'Order', id, ...order }, placed, ...drugs];
}

/**
 * Moves a contained Medication into a resource of its own, which is how the ledger and the tables
 * know it.
 */
function liftMedication(request: Resource, id: string): IdentifiedResource[] {
  const contained = listOf(request.contained).filter(isResource);
  const local = textIn(request, 'medicationReference.reference');
  const drug = contained.find((each) => `#${each.id}` === local);
  if (drug === undefined) return [];
  const others = contained.filter((each) => each !== drug);
  request.medicationReference = { reference: `Medication/${id}` };
  request.contained = ifAny(containedFor({ ...request, contained: undefined }, others));
  return [{ ...drug, id, contained: ifAny(containedFor(drug, others)) }];
}

/** Gives the request as cancelled, or undefined if its type has no status for that. */
export function asCancelled(request: Resource, release: CqlRelease): Resource | undefined {
  const status = statusAmong(CANCELLED_STATUSES, request, release);
  return status === undefined ? undefined : { ...request, status };
}

function statusAmong(
  statuses: readonly string[],
  { resourceType }: Resource,
  release: CqlRelease,
): string | undefined {
  const codes = modelOf(release).type(resourceType)?.elements.get('status')?.codes;
  return statuses.find((status) => codes?.includes(status));
}

function identifier(code: 'PLAC' | 'PGN', value: string, release: CqlRelease): Element {
  const system = RELEASE_TRAITS[release].identifierSystems[code];
  return { type: { coding: [{ system, code }] }, value };
}
