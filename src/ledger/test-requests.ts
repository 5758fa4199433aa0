/** Which stored request stands for each test. A request keeps its id for good. */
import { testId } from './ids.js';
import type { OrderState, TestState } from './state.js';
import type { Test, Tests } from './tests.js';

export class TestRequests {
  /** Requests that were bare, or stood for a report, and now have a test to describe. */
  readonly takenOver = new Set<TestState>();
  private readonly requests = new Map<Test, TestState>();
  private readonly standIns = new Map<Test, TestState>();

  constructor(
    private readonly order: OrderState,
    private readonly tests: Tests,
  ) {
    for (const request of order.tests) {
      const test = this.testOf(request);
      if (test === undefined) continue;
      const list = tests.isOwnCode(request.code ?? '') ? this.requests : this.standIns;
      if (!list.has(test)) list.set(test, request);
    }
  }

  /** Undefined for a bare request. */
  testOf({ code }: TestState): Test | undefined {
    return code === undefined ? undefined : this.tests.withCode(code);
  }

  /** The stored request of a test, if it has one or one can be taken over. */
  find(test: Test): TestState | undefined {
    const own = this.requests.get(test);
    if (own !== undefined) return own;
    const request = this.standIns.get(test) ?? this.bare();
    if (request === undefined) return undefined;
    this.takenOver.add(request);
    return this.assign(test, request);
  }

  requestOf(test: Test): TestState {
    const found = this.find(test);
    if (found !== undefined) return found;
    const alone = this.tests.count === 1 && this.order.tests.length === 0;
    return this.assign(test, this.add(alone ? [] : test.codes));
  }

  /** The request that an order with no known test points at. */
  bareRequest(): TestState | undefined {
    return this.order.tests.length === 0 ? this.add([]) : this.bare();
  }

  private bare(): TestState | undefined {
    const [first] = this.order.tests;
    return first?.code === undefined ? first : undefined;
  }

  private add(codes: readonly string[]): TestState {
    const request: TestState = { id: testId(this.order.id, codes), status: 'pending' };
    this.order.tests.push(request);
    return request;
  }

  private assign(test: Test, request: TestState): TestState {
    request.code = test.codes[0];
    this.requests.set(test, request);
    return request;
  }
}
