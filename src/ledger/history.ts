/** Makes an order's events from a message, stores them, and sorts them by time. */
import { OPENING_CONTROLS, type Clock } from './clock.js';
import type { GroupFacts, MessageFacts, OrderFacts, Party, Side } from './facts.js';
import { compatibleParty, isAnonymous, partyIn, sameParty } from './parties.js';
import type { Identified } from './report-identity.js';
import type { OrderEvent, OrderState } from './state.js';
import { CANCELLATIONS, isFinished, RESTORING_CONTROLS } from './status.js';

/** An order with more events than this loses those that only repeat others: see `thinOut`. */
const LONG_HISTORY = 64;
/** The values of ORC-5 (HL7 table 0038) that say that the work has begun. */
const STARTED_STATES = new Set(['IP', 'A']);
const REPORT_STATUSES = new Set(['accepted', 'completed', 'cancelled']);

/** The index of a filler in `order.fillers`. A filler that is new to the order is added. */
export function fillerIndex(order: OrderState, party: Party | undefined): number | undefined {
  if (party === undefined || isAnonymous(party)) return undefined;
  const same = order.fillers.findIndex((filler) => sameParty(filler, party));
  if (same >= 0) return same;
  const index = order.fillers.findIndex((filler) => compatibleParty(filler, party));
  const known = order.fillers[index];
  if (known === undefined) return order.fillers.push(party) - 1;
  // Keep the fuller name, so that a second application of that facility can be told from the first.
  if (JSON.stringify(party).length > JSON.stringify(known).length) order.fillers[index] = party;
  return index;
}

/**
 * Whether the reports are parts of one test. Laboratories show it by naming the order as its own
 * parent, or by heading the reports with one that has no observations.
 */
function isPanelled({ groups, parent, placer, filler }: OrderFacts): boolean {
  if (groups.some((group) => group.report?.followsUp)) return false;
  if (placer !== undefined && parent?.placer?.value === placer.value) return true;
  if (filler !== undefined && parent?.filler?.value === filler.value) return true;
  const [heading, ...others] = groups.map((group) => group.report);
  if (heading === undefined || heading.observations.length > 0) return false;
  if (heading.stage === 'pending' || heading.stage === 'cancelled') return false;
  return others.some((report) => report !== undefined && report.observations.length > 0);
}

/**
 * A filler's XO with an ORC-5 reports a status, so it counts as SC. The cancellation of a dispense
 * or a dose is only news of the work, so it counts as RE.
 */
function controlOf({ control, state, status }: GroupFacts, side: Side, isWork: boolean): string {
  if (isWork && CANCELLATIONS.has(control) && status !== 'cancelled') return 'RE';
  return control === 'XO' && side === 'filler' && state !== '' ? 'SC' : control;
}

/** One event for each group, and then one for the whole order if every group says CM. */
export function eventsOf(
  facts: MessageFacts,
  stated: OrderFacts,
  side: Side,
  order: OrderState,
  reports?: Identified,
): OrderEvent[] {
  const filler = fillerIndex(order, partyIn(facts, side, 'filler'));
  const { receivedAt = Infinity } = facts;
  const sentAt = facts.sentAt ?? Math.min(afterAll(order.events), receivedAt);
  const panelled = facts.kind === 'result' && isPanelled(stated);
  let leading = '';
  const events = stated.groups.map((group): OrderEvent => {
    const { codes, status, report, eventAt } = group;
    const sent = report?.issuedAt ?? sentAt;
    const isWork = facts.kind === 'result' && report === undefined;
    const control = controlOf(group, side, isWork);
    const changed =
      side === 'filler' && (group.control === 'XX' || (group.control === 'XO' && control === 'SC'));
    const orders = OPENING_CONTROLS.has(control) || control === 'XO' || changed;
    const tellsReport = facts.kind === 'result' && report && REPORT_STATUSES.has(status);
    const reported = tellsReport ? reports?.get(report) : undefined;
    if (!report?.followsUp) leading = codes[0] ?? '';
    return {
      stated: eventAt,
      sent,
      received: Math.max(sent, eventAt ?? sent) > receivedAt ? receivedAt : undefined,
      side,
      filler,
      control,
      status,
      codes: codes.length > 0 ? codes : undefined,
      system: (orders && group.system) || undefined,
      adds: (orders && group.adds) || undefined,
      group: group.group,
      step: group.step,
      byAck: group.byAck,
      performed: isWork || undefined,
      changed: changed || undefined,
      started: (status === 'accepted' && hasStarted(group)) || undefined,
      report: reported?.suffix,
      unnumbered: (reported?.number === '' && stated.filler === undefined) || undefined,
      panel: panelled || undefined,
      follows: report?.followsUp ? leading : undefined,
    };
  });
  if (stated.groups.every(({ state, status }) => state === 'CM' && status === 'completed')) {
    const last = events.reduce((a, b) => (b.sent > a.sent ? b : a));
    const { stated, sent, received } = last;
    // CM for one step of a series, named by its ORC-4, says nothing of the other steps.
    const group = events.every((event) => event.group === last.group) ? last.group : undefined;
    events.push({
      stated,
      sent,
      received,
      side,
      filler,
      control: 'SC',
      status: 'completed',
      group,
    });
  }
  return events;
}

function hasStarted({ state, report }: GroupFacts): boolean {
  return STARTED_STATES.has(state) || (report !== undefined && report.stage !== 'pending');
}

/** A time after all these events, for a message that states none. */
function afterAll(events: readonly OrderEvent[]): number {
  return events.reduce((time, { stated = 0, sent }) => Math.max(time, stated, sent), 0) + 1;
}

/** What an event says, apart from its time. */
function contentOf(event: OrderEvent): string {
  const { side, filler, control, status, codes, report, group, step, started } = event;
  return [side, filler, control, status, report, group, step, started, codes].join('\n');
}

/** Adds events to the order. A repeat of a stored event replaces it, and so counts as the latest arrival. */
export function record(order: OrderState, events: readonly OrderEvent[]): void {
  const identity = (event: OrderEvent): string =>
    `${event.stated} ${event.sent} ${contentOf(event)}`;
  const times = new Set(events.map((event) => event.sent));
  const rivals = order.events.filter((event) => times.has(event.sent));
  if (rivals.length > 0) {
    const added = new Set(events.map(identity));
    const repeated = new Set(rivals.filter((event) => added.has(identity(event))));
    order.events = order.events.filter((event) => !repeated.has(event));
  }
  order.events = order.events.concat(events);
}

/** Orders events of the same time: the more advanced status is later, and a refusal follows its request. */
function rankOnTie({ control, status }: OrderEvent): number {
  if (control === 'UR') return 4;
  if (RESTORING_CONTROLS.has(control) || control === 'RO') return 3;
  if (isFinished(status)) return 2;
  return status === 'pending' ? 0 : 1;
}

/** The events sorted by time, then by how advanced their status is, then by arrival. */
export function inTimeOrder(events: readonly OrderEvent[], clock: Clock): OrderEvent[] {
  return events.toSorted(
    (a, b) => clock.compare(a, b) || rankOnTie(a) - rankOnTie(b) || a.sent - b.sent,
  );
}

/**
 * Keeps a long history short. Of a run of events that differ only in time, the first and the last
 * stay. In a very long history, so do only the first and last of each kind among the older events.
 */
export function thinOut(order: OrderState, timeline: readonly OrderEvent[]): void {
  if (timeline.length <= LONG_HISTORY) return;
  const contents = timeline.map(contentOf);
  const older = timeline.length > 2 * LONG_HISTORY ? contents.slice(0, -LONG_HISTORY) : [];
  const last = new Map(older.map((each, at) => [each, at]));
  const seen = new Set<string>();
  const needless = new Set(
    timeline.filter((_, at) => {
      const each = contents[at] as string;
      const isBetween = seen.has(each) && at < (last.get(each) ?? 0);
      seen.add(each);
      return isBetween || (each === contents[at - 1] && each === contents[at + 1]);
    }),
  );
  order.events = order.events.filter((event) => !needless.has(event));
}
