/** Works out which tests an order has, and which of them each event is about. */
import { OPENING_CONTROLS } from './clock.js';
import type { OrderEvent } from './state.js';
import { Steps, type Test } from './steps.js';

export type { Test } from './steps.js';

/** Whether two events came in one message, as far as can be told. */
export function sentTogether(a: OrderEvent, b: OrderEvent): boolean {
  return a.sent === b.sent && a.side === b.side;
}

/** The tests of one order. "Test" stands for whatever is ordered: also a drug, a diet or a supply. */
export class Tests {
  readonly steps = new Steps();
  /** Tests that an event asked for, and tests that are known only from answers and reports. */
  private readonly ordered: Test[] = [];
  private readonly unordered: Test[] = [];
  private readonly byOwnCode = new Map<string, Test>();
  /** Codes that are no test's own, such as a panel's or the filler's, with the test they went to. */
  private readonly byOtherCode = new Map<string, Test>();
  private readonly byEvent = new Map<OrderEvent, readonly Test[]>();
  private readonly ordering: ReadonlySet<OrderEvent>;

  /** `timeline` is in order of time, so the outcome does not depend on the order of arrival. */
  constructor(timeline: readonly OrderEvent[]) {
    const coded = timeline.filter((event) => event.codes !== undefined);
    this.ordering = orderingEvents(coded);
    for (const event of this.ordering) {
      this.byEvent.set(event, this.steps.order(this.order(event.codes ?? []), event));
    }
    this.assignOthers(coded);
    for (const event of timeline) {
      if (event.codes === undefined) {
        const steps = this.steps.inGroup(event.group);
        if (steps !== undefined) this.byEvent.set(event, steps);
      } else if (event.follows !== undefined && !this.ordering.has(event)) {
        this.assign(event, this.withCode(event.follows) ?? this.onlyTest());
      }
    }
  }

  /** The steps of one test count as one. */
  get count(): number {
    return this.ordered.length + this.unordered.length;
  }

  /** The test that an event is about, or the first of its steps. Undefined for the whole order. */
  of(event: OrderEvent): Test | undefined {
    return this.byEvent.get(event)?.[0];
  }

  /** Several, for an event that names a test with steps and does not say which step. */
  allOf(event: OrderEvent): readonly Test[] {
    return this.byEvent.get(event) ?? [];
  }

  /** The test that has this code, or that reports under this code belong to. */
  withCode(code: string): Test | undefined {
    return this.byOwnCode.get(code) ?? this.byOtherCode.get(code);
  }

  isOwnCode(code: string): boolean {
    return this.byOwnCode.has(code);
  }

  /** Whether the event's group describes the test itself, rather than a panel or a follow-up of it. */
  describes(event: OrderEvent): boolean {
    if (event.byAck || this.matching(event.codes ?? []) === undefined) return false;
    return this.ordering.has(event) || this.allOf(event).length === 1;
  }

  /** Whether the event changes the order, and so may put its test in the place of another. */
  isChange(event: OrderEvent): boolean {
    return this.ordering.has(event) && !OPENING_CONTROLS.has(event.control);
  }

  /** Assigns the events that order nothing. One under an unknown code goes to the only open test. */
  private assignOthers(coded: readonly OrderEvent[]): void {
    const panelsTest = this.testOfPanels(coded);
    const open = new OpenTests();
    // What the first message ordered counts even for a result whose clock runs behind.
    const [first] = this.ordering;
    for (const event of this.ordering) {
      if (first && sentTogether(event, first)) open.add(this.firstStepOf(event));
    }
    // So does what an answer to an unknown order names.
    const answer = first
      ? undefined
      : coded.find(({ control, report }) => !report && /^(?:OK|NA)$/.test(control));
    for (const event of answer ? coded : []) {
      if (event.report || event.follows !== undefined || !sentTogether(event, answer as OrderEvent))
        continue;
      this.assign(event, undefined);
      open.add(this.firstStepOf(event));
    }
    let announcer = answer?.side;
    const reported = new Map<string | undefined, Test>();
    for (const event of coded) {
      if (this.ordering.has(event)) {
        const test = this.firstStepOf(event);
        if (this.isChange(event) && !event.adds) open.change(test, event);
        else open.add(test);
        continue;
      }
      if (event.follows !== undefined) continue;
      // With no order to go by, the side that first tells of its tests is taken to know them.
      const announces =
        !first && !event.report && !event.performed && (announcer ??= event.side) === event.side;
      const code = event.codes?.[0];
      const otherwise = announces ? undefined : ((first && reported.get(code)) ?? open.only);
      this.assign(event, otherwise ?? (event.panel && (panelsTest ?? this.unordered[0])));
      const test = this.firstStepOf(event);
      if (announces) open.add(test);
      else if (event.report || event.performed) reported.set(code, test);
      else if (event.control === 'UX') open.undoChange();
      else if (event.control === 'RP') open.remove(test);
    }
  }

  private firstStepOf(event: OrderEvent): Test {
    const test = this.of(event) as Test;
    return test.first ?? test;
  }

  private onlyTest(): Test | undefined {
    return this.count === 1 ? (this.ordered[0] ?? this.unordered[0]) : undefined;
  }

  private matching(codes: readonly string[]): Test | undefined {
    for (const code of codes) {
      const test = this.byOwnCode.get(code);
      if (test !== undefined) return test;
    }
    return undefined;
  }

  /** Two local tests may share a standard code, so a main code has to be among those that agree. */
  private order(codes: readonly string[]): Test {
    const test = this.matching(codes);
    const same =
      test && (test.codes.includes(codes[0] ?? '') || codes.includes(test.codes[0] ?? ''));
    return this.name(same ? test : add(this.ordered, codes), codes);
  }

  private name(test: Test, codes: readonly string[]): Test {
    for (const code of codes) if (!this.byOwnCode.has(code)) this.byOwnCode.set(code, test);
    return test;
  }

  /** Gives the event the test with its code, else `otherwise`, else a new test. */
  private assign(event: OrderEvent, otherwise: Test | undefined): void {
    const codes = event.codes ?? [];
    const own = this.matching(codes);
    let test = otherwise;
    if (own === undefined && test !== undefined) {
      for (const code of codes) this.byOtherCode.set(code, test);
    } else {
      test = this.name(own ?? add(this.unordered, codes), codes);
    }
    this.byEvent.set(event, this.steps.mention(test, event));
  }

  /**
   * A newborn screen may be ordered as two tests, the screen and its card, and reported as the
   * card and many panels. They belong to the one test that has no report under its own code.
   */
  private testOfPanels(events: readonly OrderEvent[]): Test | undefined {
    const panels = events.filter((event) => event.panel && !this.matching(event.codes ?? []));
    if (new Set(panels.map((event) => event.codes?.[0])).size < 2) return undefined;
    const reported = new Set(
      events.filter((event) => event.report).map((event) => this.matching(event.codes ?? [])),
    );
    const waiting = this.ordered.filter((test) => !reported.has(test));
    return waiting.length > 1 ? undefined : (waiting[0] ?? this.ordered[0]);
  }
}

/** The tests that have been ordered so far and not replaced, as a timeline is read. */
class OpenTests {
  private tests = new Set<Test>();
  private beforeChange?: Set<Test>;
  private lastChange?: OrderEvent;

  get only(): Test | undefined {
    return this.tests.size === 1 ? [...this.tests][0] : undefined;
  }

  add(test: Test): void {
    this.tests.add(test);
  }

  remove(test: Test): void {
    this.tests.delete(test);
  }

  /** The first group of a message takes the place of the only test. Further groups add to it. */
  change(test: Test, event: OrderEvent): void {
    const isFirstGroup = !(this.lastChange && sentTogether(this.lastChange, event));
    this.lastChange = event;
    if (isFirstGroup) this.beforeChange = this.tests.size === 1 ? this.tests : undefined;
    if (isFirstGroup && this.beforeChange) this.tests = new Set();
    this.tests.add(test);
  }

  undoChange(): void {
    this.tests = this.beforeChange ?? this.tests;
  }
}

/**
 * The events that ask for their test. A filler that repeats a code it has used before is only
 * calling the test by its own name, and so is one whose notice of a change uses another coding system.
 */
function orderingEvents(coded: readonly OrderEvent[]): Set<OrderEvent> {
  const ordering = new Set<OrderEvent>();
  const fillerCodes = new Set<string | undefined>();
  const orderedSystems = new Set<string>();
  for (const event of coded) {
    const { control, side, system, report, codes } = event;
    const isNewCode = side === 'placer' || !fillerCodes.has(codes?.[0]);
    const changes = control === 'XO' || (event.changed && orderedSystems.has(system ?? ''));
    if (report === undefined && (OPENING_CONTROLS.has(control) || (changes && isNewCode))) {
      ordering.add(event);
      if (system) orderedSystems.add(system);
    } else if (side === 'filler') {
      fillerCodes.add(codes?.[0]);
    }
  }
  return ordering;
}

function add(tests: Test[], codes: readonly string[]): Test {
  const test = { codes };
  tests.push(test);
  return test;
}
