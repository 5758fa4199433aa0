/** Which tests an order has, and which of them each event is about. */
import { OPENING_CONTROLS } from './clock.js';
import type { OrderEvent } from './state.js';

export interface Test {
  /** The codes that it was ordered under, else first heard of under; the main one first. */
  readonly codes: readonly string[];
}

function ordersTest({ control, report }: OrderEvent): boolean {
  return report === undefined && (OPENING_CONTROLS.has(control) || control === 'XO');
}

/** Whether two events came in one message, as far as can be told. */
export function sentTogether(a: OrderEvent, b: OrderEvent): boolean {
  return a.sent === b.sent && a.side === b.side;
}

export class Tests {
  private readonly ordered: Test[] = [];
  private readonly unordered: Test[] = [];
  private readonly byOwnCode = new Map<string, Test>();
  /** Codes that are no test's own, such as those of panels, with the test they went to. */
  private readonly byOtherCode = new Map<string, Test>();
  private readonly byEvent = new Map<OrderEvent, Test>();

  /** `timeline` is in order of time, so the outcome does not depend on the order of arrival. */
  constructor(timeline: readonly OrderEvent[]) {
    const coded = timeline.filter((event) => event.codes !== undefined);
    const orders = coded.filter(ordersTest);
    for (const event of orders) this.byEvent.set(event, this.order(event.codes ?? []));
    const panelsTest = this.testOfPanels(coded);
    // What the first message ordered counts even for a result whose clock runs behind.
    const first = orders.filter((event) => orders[0] && sentTogether(event, orders[0]));
    const orderedSoFar = new Set(first.map((event) => this.of(event)));
    for (const event of coded) {
      if (ordersTest(event)) orderedSoFar.add(this.of(event));
      else if (event.follows === undefined) {
        const onlyTest = orderedSoFar.size === 1 ? this.ordered[0] : undefined;
        this.assign(event, onlyTest ?? (event.panel && (panelsTest ?? this.unordered[0])));
      }
    }
    for (const event of coded) {
      if (event.follows === undefined || ordersTest(event)) continue;
      this.assign(event, this.withCode(event.follows) ?? this.onlyTest());
    }
  }

  get count(): number {
    return this.ordered.length + this.unordered.length;
  }

  /** Undefined for an event about the whole order. */
  of(event: OrderEvent): Test | undefined {
    return this.byEvent.get(event);
  }

  /** The test that has this code, or that reports under this code belong to. */
  withCode(code: string): Test | undefined {
    return this.byOwnCode.get(code) ?? this.byOtherCode.get(code);
  }

  isOwnCode(code: string): boolean {
    return this.byOwnCode.has(code);
  }

  /** Whether the event is about the test itself, rather than a panel or a follow-up of it. */
  describes(event: OrderEvent): boolean {
    return this.matching(event.codes ?? []) !== undefined;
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

  private assign(event: OrderEvent, otherwise: Test | undefined): void {
    const codes = event.codes ?? [];
    const own = this.matching(codes);
    if (own === undefined && otherwise !== undefined) {
      for (const code of codes) this.byOtherCode.set(code, otherwise);
      this.byEvent.set(event, otherwise);
    } else {
      this.byEvent.set(event, this.name(own ?? add(this.unordered, codes), codes));
    }
  }

  /**
   * A newborn screen may be ordered as two tests, the screen and its card, and reported as the
   * card and many panels. They belong to the one test that has no report under its own code.
   */
  private testOfPanels(events: readonly OrderEvent[]): Test | undefined {
    const panels = events.filter((event) => event.panel && !this.describes(event));
    if (new Set(panels.map((event) => event.codes?.[0])).size < 2) return undefined;
    const reported = new Set(
      events.filter((event) => event.report).map((event) => this.matching(event.codes ?? [])),
    );
    const waiting = this.ordered.filter((test) => !reported.has(test));
    return waiting.length > 1 ? undefined : (waiting[0] ?? this.ordered[0]);
  }
}

function add(tests: Test[], codes: readonly string[]): Test {
  const test = { codes };
  tests.push(test);
  return test;
}
