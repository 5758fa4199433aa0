/** Makes the orders for a selection from an order set. Nothing is stored or sent. */
import { randomBytes } from 'node:crypto';
import { BridgeError, type Problem } from '../../common/problem.js';
import type { IdentifiedResource, Resource } from '../../fhir/resource.js';
import { checkNotMerged, isOfAnother, overlaid } from '../patient-record.js';
import { referencesIn, referenceTo } from '../elements.js';
import { membersOf } from '../fit.js';
import { cautionsFor } from '../modules/catalogue.js';
import { expressionIn, scopeOf, type WithLogic } from '../modules/definition.js';
import { evaluateCql, type Runtime } from '../runtime.js';
import { localTime } from '../time.js';
import { nameOf, whyNoOrder, type Item, type OrderSet } from './definition.js';
import { requestsOf, type Customized } from './requests.js';
import { select, type Choices } from './selection.js';
import { OrderChanges, type OrderChange } from './order-changes.js';

/** What an order set is applied to, and which of its items are chosen. */
export interface OrderSetInput extends Choices {
  readonly patient: Resource;
  /** What is known of the patient: for customizations, and for the orders to update or remove. */
  readonly record: readonly Resource[];
  readonly practitioner?: Resource;
  readonly encounter?: Resource;
  /** The placer group number. By default a new one is made. */
  readonly group?: string;
  readonly now: number;
}

/** The orders that an order set gave, with its warnings in `notes`. */
export interface AppliedOrderSet {
  readonly group: string;
  readonly changes: readonly OrderChange[];
  /** The patient, and whatever else of the input the orders refer to. */
  readonly parties: readonly IdentifiedResource[];
  readonly notes: readonly Problem[];
}

/**
 * Applies an order set to a patient.
 * @throws BridgeError that names the item, and what is wrong with it.
 */
export async function applyOrderSet(
  set: WithLogic<OrderSet>,
  application: OrderSetInput,
  runtime: Runtime,
): Promise<AppliedOrderSet> {
  const selection = select(set.items, application);
  if (selection.chosen.length === 0) throw new BridgeError(101, 'no item is selected');
  const { patient, practitioner, encounter, now } = application;
  checkNotMerged(patient);
  const given = [patient, practitioner ?? [], encounter ?? []].flat();
  const record = overlaid(application.record, given);
  const foreign = record.find((resource) => isOfAnother(resource, patient.id));
  if (foreign !== undefined) {
    const reason = `${referenceTo(foreign)} is of another patient than ${referenceTo(patient)}`;
    throw new BridgeError(102, reason);
  }
  const values = await customize(set, selection.chosen, record, application, runtime);
  const group = application.group ?? randomBytes(7).toString('hex').toUpperCase();
  const date = localTime(now, runtime.zone).replace(/\.\d+/, '');
  const context = { release: runtime.release, group, date, patient, practitioner, encounter };
  const orderChanges = new OrderChanges(context, selection, runtime.orderReader, record);
  for (const item of selection.chosen) {
    try {
      if (item.isRelated) orderChanges.note(item, 'its relatedAction is not put on its order');
      const reason = whyNoOrder(item);
      if (reason !== undefined) orderChanges.note(item, reason);
      const note = (text: string): void => orderChanges.note(item, text);
      const requests = reason ? [] : requestsOf(item, set.module, values, runtime.release, note);
      for (const request of requests) orderChanges.add(item, request);
    } catch (error) {
      if (!(error instanceof BridgeError)) throw error;
      throw new BridgeError(error.code, `${nameOf(item)}: ${error.reason}`);
    }
  }
  const { changes } = orderChanges;
  const cautions = cautionsFor(set.module, 'set', { now, zone: runtime.zone, patient });
  const notes = [
    ...cautions.map((reason): Problem => ({ code: 102, reason, location: {} })),
    ...orderChanges.notes,
  ];
  return { group, changes, notes, parties: referredTo(changes, record) };
}

async function customize(
  set: WithLogic<OrderSet>,
  items: readonly Item[],
  resources: readonly Resource[],
  { practitioner, encounter, now }: OrderSetInput,
  runtime: Runtime,
): Promise<Customized> {
  const expressions = items.flatMap((item) => item.customizations.map((each) => each.expression));
  if (expressions.length === 0) return new Map();
  const scope = scopeOf(set);
  const calls = expressions.map(({ element, text }) =>
    expressionIn(scope, typeof scope.find(element) === 'string' ? text : element),
  );
  const parameters = {
    practitioner: practitioner ? [{ type: 'Practitioner', value: practitioner }] : [],
    encounter: encounter ? [{ type: 'Encounter', value: encounter }] : [],
  };
  const { results, doubts } = await evaluateCql(runtime, {
    scope,
    calls,
    parameters,
    resources,
    now,
  });
  // A dose that rests on a comparison which could not be made must not be ordered.
  if (doubts.length > 0)
    throw new BridgeError(207, `the set cannot be customized: ${doubts.join('; ')}`);
  return new Map(expressions.map(({ element }, index) => [element, membersOf(results[index])]));
}

/** The resources of `record` that the changes refer to, directly or not. */
export function referredTo(
  changes: readonly OrderChange[],
  record: readonly Resource[],
): IdentifiedResource[] {
  const own = changes.flatMap(({ resources }) => resources);
  const unused = new Map(record.map((resource) => [referenceTo(resource), resource]));
  for (const resource of own) unused.delete(referenceTo(resource));
  const found: Resource[] = [...own];
  for (const resource of found) {
    for (const reference of referencesIn(resource)) {
      const target = unused.get(reference);
      if (target !== undefined && unused.delete(reference)) found.push(target);
    }
  }
  return found.slice(own.length) as IdentifiedResource[];
}
