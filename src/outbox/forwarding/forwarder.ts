/** Makes the deliveries that pass an incoming v2 message on to other v2 systems. */
import { quote, type Problem } from '../../common/problem.js';
import type { Party } from '../../ledger/facts.js';
import { orderKey } from '../../ledger/summary.js';
import { asksForTest, effectiveVerdicts, type RuleVerdict } from '../../ledger/verdicts.js';
import type { Reading } from '../../mapping/mapper.js';
import { nextControlId } from '../../pipeline/control-id.js';
import type { Applied } from '../../pipeline/unit-of-work.js';
import type { Entry, NewDelivery, Store } from '../../store/store.js';
import type { Group } from '../../v2/groups.js';
import type { Message } from '../../v2/message.js';
import type { Route, Routes } from '../routes.js';
import { destinationsOf, meetsCondition, patientKeys, type Envelope } from './addressing.js';
import { excerptOf, type GroupChoice } from './excerpt.js';
import { orderIn, OrderRecord, recordKey, type Disposition } from './order-record.js';

/** What a message or a FHIR write has changed. A write has no reading. */
interface Processed {
  readonly reading?: Reading;
  readonly applied?: Applied;
  readonly ruleVerdicts?: readonly RuleVerdict[];
}

/** A message that the bridge has accepted. */
export interface Accepted extends Processed, Omit<Envelope, 'otherParty'> {
  /** The bytes that are to go out. */
  readonly bytes: Uint8Array;
}

/** What forwarding adds to a commit. */
export interface Forwarded {
  readonly deliveries: readonly NewDelivery[];
  readonly entries: readonly Entry[];
  readonly warnings: readonly Problem[];
}

/** The result for a message that forwarding has nothing to do with. */
export const NOT_FORWARDED: Forwarded = { deliveries: [], entries: [], warnings: [] };

/** One order group of a placer's message. */
interface PlacerRequest {
  readonly group: Group;
  /** ORC-1. */
  readonly control: string;
  readonly record: OrderRecord;
  readonly testIds: readonly string[];
  /** A rule has just held or rejected it. */
  readonly isStopped: boolean;
}

/** Forwards an accepted message, but for the tests that a rule holds or has rejected. */
export async function forward(
  store: Store,
  routes: Routes,
  accepted: Accepted,
): Promise<Forwarded> {
  const { message, applied } = accepted;
  const records = await recordsOf(store, applied);
  const released = [...records.values()].flatMap((record) => record.release());
  const requests = requestsIn(accepted, records);
  withholdStopped(requests);
  const otherParty = otherPartyOf(accepted, records);
  const destinations = destinationsOf(routes, { ...accepted, otherParty }, (route) =>
    followsOrders(route, message, requests),
  );
  if (routes.someHaveCondition) for (const { record } of requests) record.noteSentTo(destinations);

  const payload =
    requests.length > 0 ? holdOrSend(accepted, requests, destinations) : accepted.bytes;
  const controlId = message.get('MSH-10');
  const aboutOrders = accepted.reading !== undefined && applied?.decision.placements.some(Boolean);
  const orderIds = [...(applied?.orderIds ?? []), ...(aboutOrders ? [] : patientKeys(message))];
  const own = payload
    ? destinations.map((destination) => ({ destination, orderIds, controlId, payload }))
    : [];
  const isUnrouted = aboutOrders && routes.allForward && destinations.length === 0;
  return {
    deliveries: [...released, ...own],
    entries: [...records.values()].flatMap((record) => record.changes()),
    warnings: isUnrouted && accepted.replyFrom === undefined ? [noRoute(message)] : [],
  };
}

/**
 * Brings the holds up to date after a change that is not forwarded itself: a FHIR write, or a
 * flagged message. The rules do not judge that message's retry, so their verdicts are noted now.
 */
export async function updateHolds(store: Store, processed: Processed): Promise<Forwarded> {
  const records = await recordsOf(store, processed.applied);
  const deliveries = [...records.values()].flatMap((record) => record.release());
  withholdStopped(requestsIn(processed, records));
  const entries = [...records.values()].flatMap((record) => record.changes());
  return { deliveries, entries, warnings: [] };
}

/** The records of the orders that were changed, by order id. A new order's is not looked for. */
async function recordsOf(store: Store, applied?: Applied): Promise<Map<string, OrderRecord>> {
  const records = new Map<string, OrderRecord>();
  if (applied === undefined) return records;
  const values = new Map(applied.entries.map(({ key, value }) => [key, value]));
  const known = applied.orderIds.filter((id) => applied.entryBefore(orderKey(id)) !== undefined);
  const stored = known.length > 0 ? await store.entries(known.map(recordKey)) : undefined;
  for (const id of applied.orderIds) {
    const order = orderIn(values.get(orderKey(id)));
    if (order === undefined) continue;
    const entry = stored?.get(recordKey(id));
    const earlier = entry && orderIn(applied.entryBefore(orderKey(id)));
    records.set(id, new OrderRecord(order, entry, earlier));
  }
  return records;
}

/** The groups in which a placer asks for something. */
function requestsIn(
  { reading, applied, ruleVerdicts = [] }: Processed,
  records: ReadonlyMap<string, OrderRecord>,
): PlacerRequest[] {
  if (reading?.type.kind !== 'order' || applied === undefined) return [];
  const verdicts = effectiveVerdicts(ruleVerdicts);
  return reading.facts.orders.flatMap((order, index) => {
    const placement = applied.decision.placements[index];
    const record = placement && records.get(placement.order.id);
    if (placement?.side !== 'placer' || record === undefined) return [];
    return reading.groupsOf(index).map((group, n) => {
      // An ORC with no detail is about all the order's tests.
      const testId = placement.groups[n]?.test?.id;
      const testIds = testId === undefined ? record.order.testIds : [testId];
      const facts = order.groups[n];
      const isStopped = (verdicts.get(index) ?? []).some(
        ({ groups }) => groups?.includes(n) ?? (facts && asksForTest(facts)),
      );
      return { group, control: facts?.control ?? '', record, testIds, isStopped };
    });
  });
}

/** Notes the tests that a rule has just stopped, and those that take the place of a held one. */
function withholdStopped(requests: readonly PlacerRequest[]): void {
  for (const { record, testIds, isStopped } of requests) {
    for (const id of testIds) if (isStopped || record.inheritsHold(id)) record.withhold(id);
  }
}

/**
 * Decides a route's `when`. A placer's later messages go where the order first went, because a
 * cancellation seldom repeats the field that chose the filler.
 */
function followsOrders(
  route: Route,
  message: Message,
  requests: readonly PlacerRequest[],
): boolean {
  const earlier = requests.map(({ record }) => record.sentTo);
  if (earlier.some((sentTo) => sentTo?.includes(route.destination))) return true;
  return (earlier.length === 0 || earlier.includes(undefined)) && meetsCondition(route, message);
}

/** Puts what a rule holds in its order's record. Returns what may go now, if anything. */
function holdOrSend(
  { message, bytes, reading }: Accepted,
  requests: readonly PlacerRequest[],
  destinations: readonly string[],
): Uint8Array | undefined {
  const having = (disposition: Disposition): PlacerRequest[] =>
    requests.filter(({ record, testIds }) => record.dispositionOf(testIds) === disposition);
  const [held, dropped] = [having('hold'), having('drop')];
  const asNew = new Set(requestsToSendAsNew(requests).map(({ group }) => group));
  if (held.length + dropped.length + asNew.size === 0) return bytes;
  const all = reading?.facts.orders.flatMap((_, index) => reading.groupsOf(index)) ?? [];
  const only = (groups: ReadonlySet<Group>): GroupChoice[] =>
    all.map((group) => ({
      group,
      isWanted: groups.has(group),
      control: asNew.has(group) ? 'NW' : undefined,
    }));

  for (const record of new Set(held.map((request) => request.record))) {
    const own = held.filter((request) => request.record === record);
    const groups = new Set(own.map(({ group }) => group));
    const isWhole = groups.size === all.length;
    // The peer may have had the rest under this MSH-10, and would take a repeat for a resend.
    const controlId = isWhole ? message.get('MSH-10') : nextControlId();
    const part = isWhole && asNew.size === 0 ? bytes : excerptOf(message, only(groups), controlId);
    const testIds = own.flatMap((request) => request.testIds);
    record.hold({ testIds, destinations, controlId, bytes: Buffer.from(part).toString('base64') });
  }
  const stopped = new Set([...held, ...dropped].map(({ group }) => group));
  const rest = new Set(all.filter((group) => !stopped.has(group)));
  return rest.size > 0 ? excerptOf(message, only(rest)) : undefined;
}

/**
 * The requests that must go as new orders (NW), because a rule kept from the filler the order that
 * they change (XO) or replace (RO).
 */
function requestsToSendAsNew(requests: readonly PlacerRequest[]): PlacerRequest[] {
  const replaced = requests.filter(({ control }) => control === 'RP');
  const replacesNothingSent =
    replaced.length > 0 &&
    replaced.every(({ record, testIds }) => record.dispositionOf(testIds) !== 'send');
  return requests.filter(({ control, record, testIds }) =>
    control === 'XO' ? record.isUnknownToFiller(testIds) : control === 'RO' && replacesNothingSent,
  );
}

function otherPartyOf(
  { sender }: Accepted,
  records: ReadonlyMap<string, OrderRecord>,
): Party | undefined {
  const [record] = records.values();
  return sender.side === 'filler' ? record?.order.placer : record?.order.filler;
}

function noRoute(message: Message): Problem {
  const addressee = message.get('MSH-5.1').trim();
  const reason = `it was not forwarded: no route takes it to ${addressee ? quote(addressee) : 'the other side'}`;
  return { code: 207, reason, location: { segment: 'MSH', field: 5 } };
}
