/** Pairs each test of an order with its stored request. A request keeps its id for good. */
import { testId } from './ids.js';
import type { OrderState, TestState } from './state.js';
import type { Test, Tests } from './tests.js';

/** Finds the stored request of each test, and adds one for a test that has none. */
export class TestRequests {
  /** Requests that were bare, or were made for a report, and now have a test to describe. */
  readonly takenOver = new Set<TestState>();
  private readonly requests = new Map<Test, TestState>();
  /** Requests whose code has turned out to be a panel's, or another name for the test. */
  private readonly standIns = new Map<Test, TestState>();
  private ids?: Set<string>;

  constructor(
    private readonly order: OrderState,
    private readonly tests: Tests,
  ) {
    for (const request of order.tests) {
      const test = this.testOf(request);
      if (test === undefined) continue;
      const list = tests.isOwnCode(request.code ?? '') ? this.requests : this.standIns;
      if (!list.has(test) || (request.step ?? '') === test.label) list.set(test, request);
    }
  }

  /** Undefined for a bare request: one that was made for an ORC with no detail. */
  testOf({ code, step }: TestState): Test | undefined {
    const test = code === undefined ? undefined : this.tests.withCode(code);
    return test && (this.tests.steps.withLabel(test, step) ?? test);
  }

  /** The stored request of a test, if it has one or one can be taken over. */
  find(test: Test): TestState | undefined {
    const own = this.requests.get(test);
    if (own !== undefined) {
      own.step = test.label;
      return own;
    }
    const request = this.standIns.get(test) ?? this.bare();
    if (request === undefined) return undefined;
    this.takenOver.add(request);
    return this.assign(test, request);
  }

  /** As `find`, but a request is added if there is none. */
  requestOf(test: Test): TestState {
    return this.find(test) ?? this.assign(test, this.add(this.newId(test)));
  }

  /** The request that an order with no known test points at. */
  bareRequest(): TestState | undefined {
    return this.order.tests.length === 0 ? this.add(testId(this.order.id, [])) : this.bare();
  }

  private bare(): TestState | undefined {
    const [first] = this.order.tests;
    return first?.code === undefined ? first : undefined;
  }

  private newId({ codes, label = '', first }: Test): string {
    const { id, tests } = this.order;
    if (this.tests.count === 1 && tests.length === 0) return testId(id, []);
    this.ids ??= new Set(tests.map((request) => request.id));
    const plain = testId(id, codes);
    return first === undefined && !this.ids.has(plain)
      ? plain
      : testId(id, [...codes, `#${label}`]);
  }

  private add(id: string): TestState {
    const request: TestState = { id, status: 'pending' };
    this.order.tests.push(request);
    this.ids?.add(id);
    return request;
  }

  private assign(test: Test, request: TestState): TestState {
    request.code = test.codes[0];
    request.step = test.label;
    this.requests.set(test, request);
    return request;
  }
}
