/** Adds a message's events to one order, and works out its statuses and what the message may overwrite. */
import { Clock } from './clock.js';
import type { Refocus, StatusChange } from './decision.js';
import type { GroupFacts, OrderStatus } from './facts.js';
import { responseStatusOf, type ResponseStatus } from './response-status.js';
import { inTimeOrder, record, thinOut } from './history.js';
import type { GroupPlacement, Mode, Target, TestPlacement } from './placement.js';
import type { Identified } from './report-identity.js';
import { Reports } from './reports.js';
import { eventsFor } from './responses.js';
import { TestRequests } from './test-requests.js';
import type { OrderEvent, OrderState, ReportState, ResponseState, TestState } from './state.js';
import { furthest, isFinished, leastAdvanced, RESTORING_CONTROLS } from './status.js';
import { Tests, type Test } from './tests.js';

/** The order control codes with which the placer or the filler changes an order. */
const CHANGE_CONTROLS = new Set(['XO', 'XX']);

/** One message's effect on one order. */
export class OrderUpdate {
  readonly clock: Clock;
  /**
   * Whether a newer message about the order is stored. A dispense or an administration is compared
   * only with the filler's messages.
   */
  readonly isLate: boolean;
  private readonly added: ReadonlySet<OrderEvent>;
  private readonly timeline: readonly OrderEvent[];
  private readonly tests: Tests;
  private readonly requests: TestRequests;
  readonly reports: Reports;
  private readonly responseStatuses = new Map<ResponseState, ResponseStatus>();
  /** The newest event that describes each test. */
  private readonly descriptions = new Map<Test | undefined, OrderEvent>();
  /** The same without dispenses and administrations, which do not make an earlier change late. */
  private readonly prescriptions = new Map<Test | undefined, OrderEvent>();
  /** The tests that a change has described. */
  private readonly changed = new Set<Test | undefined>();
  /** How the message first describes each request and response. */
  private readonly modes = new Map<TestState | ResponseState, Mode>();

  /** The responses whose `underWay` the message changes. */
  private readonly begunOrEnded = new Set<TestState | ResponseState>();

  /**
   * `before` has the status of each request and response that was already stored, by id. `now` is
   * when the message was received.
   */
  constructor(
    private readonly order: OrderState,
    events: readonly OrderEvent[],
    private readonly before: ReadonlyMap<string, OrderStatus>,
    now: number | undefined,
  ) {
    record(order, events);
    const clock = (this.clock = new Clock(order.events, now));
    this.added = new Set(events);
    this.timeline = inTimeOrder(order.events, clock);
    const isWork = events.some(({ performed }) => performed);
    this.isLate = !this.isAdded(
      this.timeline.findLast((event) => !isWork || event.side === 'filler' || this.isAdded(event)),
    );
    this.tests = new Tests(this.timeline);
    this.requests = new TestRequests(order, this.tests);
    this.reports = new Reports(order, clock);
    for (const response of order.responses) {
      const own = eventsFor(order, response, this.timeline);
      const responseStatus = responseStatusOf(own, this.tests);
      this.responseStatuses.set(response, responseStatus);
      response.status = responseStatus.status;
      const underWay = (response.status === 'accepted' && this.hasStarted(own)) || undefined;
      if (underWay !== response.underWay) this.begunOrEnded.add(response);
      response.underWay = underWay;
    }
    for (const event of this.timeline) {
      if (!this.tests.describes(event)) continue;
      const test = this.tests.of(event);
      this.descriptions.set(test, event);
      if (event.performed) continue;
      this.prescriptions.set(test, event);
      if (CHANGE_CONTROLS.has(event.control)) this.changed.add(test);
    }
    // Make the requests of named tests first, or an ORC with no detail would add a bare one beside them.
    for (const event of events) {
      const test = this.tests.of(event);
      if (test !== undefined) this.requests.requestOf(test);
    }
  }

  /** The response's id and mode. `takenOver` says that this is a filler's first message on it. */
  placeResponse(response: ResponseState, takenOver: boolean): Target {
    const mode =
      this.modes.get(response) ?? (takenOver || this.overwrites(response) ? 'replace' : 'fill');
    this.modes.set(response, mode);
    return { id: response.id, mode };
  }

  placeGroup({ report }: GroupFacts, event: OrderEvent, reports: Identified): GroupPlacement {
    return {
      test: this.placeTest(event),
      report: report && this.reports.place(report, reports.get(report) as ReportState, event),
    };
  }

  /** Completes the order's state. Returns the new statuses that the message's own resources do not carry. */
  close(): StatusChange[] {
    const { order } = this;
    thinOut(order, this.timeline);
    for (const request of order.tests) request.status = this.statusOf(request);
    return [...order.responses, ...order.tests]
      .filter((each) => this.before.has(each.id) && this.modes.get(each) !== 'replace')
      .filter((each) => this.before.get(each.id) !== each.status || this.begunOrEnded.has(each))
      .map(({ id, status, underWay }: Pick<ResponseState, 'id' | 'status' | 'underWay'>) => ({
        id,
        status,
        underWay,
        types: order.types,
      }));
  }

  /** The responses in which a change has put one test in the place of another. */
  refocused(): Refocus[] {
    return [...this.responseStatuses].flatMap(([response, { successors }]) => {
      const ids = new Map<string, string>();
      for (const old of successors.keys()) {
        let test = old;
        for (let left = successors.size; left > 0; left--) test = successors.get(test) ?? test;
        const [from, to] = [old, test].map((each) => this.requests.find(each)?.id);
        if (from && to) ids.set(from, to);
      }
      return ids.size > 0
        ? { responseId: response.id, successors: ids, types: this.order.types }
        : [];
    });
  }

  /** How many steps of its test an XO leaves unnamed. Those stay as they were. */
  stepsLeftOut(events: readonly OrderEvent[]): number {
    const named = new Map<Test, Set<Test>>();
    for (const event of events) {
      const test = this.tests.of(event);
      if (test === undefined || !this.tests.isChange(event)) continue;
      // A change that picks out its step by ORC-4 means to leave the others alone.
      if (this.tests.steps.inGroup(event.group) !== undefined) continue;
      const first = test.first ?? test;
      named.set(first, (named.get(first) ?? new Set<Test>()).add(test));
    }
    return [...named].reduce(
      (sum, [first, { size }]) => sum + this.tests.steps.countOf(first) - size,
      0,
    );
  }

  /**
   * The tests that a placer's CA or DC has ended though it named a different test. A code that the
   * filler has used for the test does not count as different.
   */
  endedUnderOtherCodes(events: readonly OrderEvent[]): { named: string; ended: string }[] {
    let fillerCodes: Set<string> | undefined;
    return events.flatMap((event) => {
      const { side, control, codes = [] } = event;
      if (side !== 'placer' || (control !== 'CA' && control !== 'DC')) return [];
      const test = this.tests.of(event);
      if (test === undefined || codes.some((code) => this.tests.isOwnCode(code))) return [];
      const request = this.requests.find(test);
      if (request === undefined || isFinished(this.before.get(request.id))) return [];
      const known = (fillerCodes ??= new Set(
        this.timeline.flatMap((each) => (each.side === 'filler' && each.codes) || []),
      ));
      if (codes.some((code) => known.has(code))) return [];
      return { named: codes[0] ?? '', ended: test.codes[0] ?? '' };
    });
  }

  /** Events that version 0.1.0 stored have no `started`, but their reports still show it. */
  private hasStarted(events: readonly OrderEvent[]): boolean {
    const { reports, responses } = this.order;
    if (events.some(({ started, status }) => started || status === 'completed')) return true;
    return (
      responses.length === 1 && reports.some(({ version }) => version?.stage === 'preliminary')
    );
  }

  private isAdded(event: OrderEvent | undefined): boolean {
    return event !== undefined && this.added.has(event);
  }

  /** Whether the message overwrites the response's date and author. A late or ignored one does not. */
  private overwrites(response: ResponseState): boolean {
    const before = this.before.get(response.id);
    if (before === undefined) return true;
    const events = eventsFor(this.order, response, this.timeline);
    const last = events.at(-1);
    if (last === undefined || !this.isAdded(last)) return false;
    if (response.status !== before) return true;
    if (last.side === 'placer' && last.report === undefined) return false;
    if (RESTORING_CONTROLS.has(last.control) || !isFinished(before)) return true;
    const statuses = events.filter((event) => this.isAdded(event)).map((event) => event.status);
    return isFinished(leastAdvanced(statuses));
  }

  private placeTest(event: OrderEvent): TestPlacement | undefined {
    const test = this.tests.of(event);
    const request =
      test === undefined ? this.requests.bareRequest() : this.requests.requestOf(test);
    if (request === undefined) return undefined;
    const mode = this.isDescribedBy(request, event) ? 'replace' : 'fill';
    if (!this.modes.has(request)) this.modes.set(request, mode);
    const isLate =
      mode === 'fill' && !event.report && !event.performed && this.tests.describes(event);
    return {
      id: request.id,
      mode,
      status: this.statusOf(request),
      isLaterStep: test?.first && true,
      isLate: isLate || undefined,
      followsChange:
        (event.performed && !CHANGE_CONTROLS.has(event.control) && this.changed.has(test)) ||
        undefined,
    };
  }

  private isDescribedBy(request: TestState, event: OrderEvent): boolean {
    const test = this.tests.of(event);
    if (test === undefined) return !this.isLate && !event.byAck;
    if (!this.tests.describes(event)) return false;
    const newest = (event.performed ? this.descriptions : this.prescriptions).get(test);
    return this.requests.takenOver.has(request) || this.isAdded(newest);
  }

  private statusOf(request: TestState): OrderStatus {
    const test = this.requests.testOf(request);
    const statuses = [...this.responseStatuses.values()].map((responseStatus) =>
      test === undefined ? responseStatus.status : responseStatus.tests.get(test)?.status,
    );
    return furthest(statuses) ?? request.status;
  }
}
