/** Applies what a message says of one order, once the order has been found, and places its resources. */
import { answerTo } from './answer.js';
import { OPENING_CONTROLS } from './clock.js';
import type { LedgerDecision, StatusChange } from './decision.js';
import type { MessageFacts, OrderStatus, Side } from './facts.js';
import { eventsOf, fillerIndex } from './history.js';
import { patientStandIn } from './ids.js';
import type { Linked } from './link.js';
import { OrderUpdate } from './order-update.js';
import { authorityKey, partyIn } from './parties.js';
import type { Described, Patients } from './patients.js';
import type { Placement, Target } from './placement.js';
import { noteOrderProblems } from './problems.js';
import { identifyReports } from './report-identity.js';
import { responseFor } from './responses.js';
import { Specimens } from './specimens.js';
import type { OrderEvent, OrderState } from './state.js';

function storedStatuses({ responses, tests }: OrderState): Map<string, OrderStatus> {
  return new Map([...responses, ...tests].map(({ id, status }) => [id, status]));
}

/** Applies all that a message says of one order, which it may name by one number and another. */
export function placeOrder(
  facts: MessageFacts,
  mentions: readonly Linked[],
  patients: Patients,
  decision: LedgerDecision,
): void {
  if (mentions[0] === undefined) return;
  const { order, side } = mentions[0];
  const before = storedStatuses(order);
  const answered = new Set(order.responses.filter((response) => response.answered));
  const by = highestSideOf(order);
  const reports = identifyReports(
    order,
    mentions.flatMap(({ stated }) => stated.groups.flatMap((group) => group.report ?? [])),
    fillerIndex(order, partyIn(facts, side, 'filler')),
  );
  const statements = mentions.map((linked) => {
    const events = eventsOf(facts, linked.stated, linked.side, order, reports);
    return { linked, events, response: responseFor(order, events[0] as OrderEvent) };
  });
  const allEvents = statements.flatMap(({ events }) => events);
  const update = new OrderUpdate(order, allEvents, before, facts.receivedAt);
  const isRequest = allEvents.every(
    ({ control, report }) => OPENING_CONTROLS.has(control) && !report,
  );
  const specimens = new Specimens(order, isRequest && side === 'placer');

  for (const { linked, events, response } of statements) {
    const { index, stated, side } = linked;
    const taken = answered.has(response);
    const placement: Placement = {
      side,
      order: { id: order.id, mode: update.isLate ? 'fill' : 'replace' },
      response: update.placeResponse(response, response.answered && !taken),
      status: response.status,
      underWay: response.underWay,
      first: response.status !== before.get(response.id),
      patient: placePatient(facts, linked, patients, { by, isLate: update.isLate }),
      ignoresPid: linked.ignoresPid,
      specimens,
      parentId: linked.parent?.id,
      replacesId: linked.replaced?.id,
      scope: authorityKey(order.scope),
      groups: stated.groups.map((group, at) =>
        update.placeGroup(group, events[at] as OrderEvent, reports),
      ),
    };
    decision.placements[index] = placement;
    const status = before.get(response.id);
    decision.answers[index] = answerTo(facts, stated, placement, { status, taken });
    noteOrderProblems(facts, { order, events, placement, update }, decision);
  }
  update.reports.close(facts.results, mentions[0].parent, decision);
  for (const change of update.close()) decision.statusChanges.push(change);
  noteChange(order, allEvents, decision);
  decision.refocused.push(...update.refocused());
  decision.notePatient(order);
}

/** The side that has described the order's patient so far. The placer outranks the filler. */
function highestSideOf({ events }: OrderState): Side | undefined {
  const sides = new Set(events.filter(({ codes }) => codes).map(({ side }) => side));
  return sides.has('placer') ? 'placer' : sides.values().next().value;
}

/** Notes a change (XO) or its refusal (UX). Any other message ends the chance to undo a change. */
function noteChange(
  order: OrderState,
  events: readonly OrderEvent[],
  decision: LedgerDecision,
): void {
  const controls = new Set(events.map(({ control }) => control));
  if (controls.has('UX')) decision.changes.set(order.id, 'refused');
  else if (controls.has('XO')) decision.changes.set(order.id, 'asked');
  // RR only says that the change was received.
  else if (!controls.has('RR')) delete order.beforeChange;
}

function placePatient(
  facts: MessageFacts,
  { order, stated, side, ignoresPid }: Linked,
  patients: Patients,
  stored: Described,
): Target | undefined {
  if (order.patient === undefined) return undefined;
  const id = patientStandIn(order.patient.id);
  if (stated.patient === undefined || ignoresPid) return { id, mode: 'fill' };
  return { id, mode: patients.describe(order.patient.id, side, facts, stored) };
}

/**
 * Marks as replaced the order that a replacement (RO) names, even if the message has no RP for that
 * order.
 */
export function endReplaced(
  facts: MessageFacts,
  { stated, side }: Linked,
  order: OrderState,
): StatusChange[] {
  const control = side === 'placer' ? 'RP' : 'RU';
  const eventAt = stated.groups[0]?.eventAt;
  const group = { control, state: '', status: 'replaced', eventAt, codes: [] } as const;
  const events = eventsOf(facts, { ...stated, groups: [group] }, side, order);
  return new OrderUpdate(order, events, storedStatuses(order), facts.receivedAt).close();
}
