/** Follows the changes (XO) of an order that put one test in the place of another. */
import type { Progress } from './progress.js';
import type { OrderEvent } from './state.js';
import { isFinished } from './status.js';
import { sentTogether, type Test, type Tests } from './tests.js';
import { OPENING_CONTROLS } from './clock.js';

/** The tests that one message brought in and took out. */
interface Change {
  readonly event: OrderEvent;
  readonly added: Test[];
  replaced: readonly Test[];
}

/** Tracks which test replaces which, so that a refusal (UX) can undo the latest change. */
export class TestChanges {
  /** From each test that is out of use to the one that stands in its place. */
  readonly successors = new Map<Test, Test>();
  private latest?: Change;

  /** `progress` has the tests that the timeline has named so far. */
  constructor(
    private readonly timeline: readonly OrderEvent[],
    private readonly tests: Tests,
    private readonly progress: ReadonlyMap<Test, Progress>,
  ) {}

  /** Brings in a test that the order does not have. It replaces the only unfinished test, if any. */
  bringIn(test: Test, own: Progress, event: OrderEvent): void {
    if (!(this.latest && sentTogether(this.latest.event, event))) {
      this.latest = { event, added: [], replaced: this.replacedBy(test, event) };
      for (const old of this.latest.replaced) this.successors.set(old, test);
      for (const old of this.latest.replaced) this.progress.get(old)?.withdraw('replaced');
    }
    const [old] = this.latest.replaced;
    own.takeOver(old && this.progress.get(old));
    this.successors.delete(test);
    this.latest.added.push(test);
  }

  /** The filler has made the change, so a later refusal is of something else. */
  confirm(): void {
    this.latest = undefined;
  }

  /** Undoes the latest change, unless a message that changed no test has come since. */
  refuse(): void {
    const { added = [], replaced = [] } = this.latest ?? {};
    for (const test of added) {
      this.progress.get(test)?.withdraw('cancelled');
      if (replaced[0]) this.successors.set(test, replaced[0]);
    }
    for (const test of replaced) {
      this.progress.get(test)?.restore();
      this.successors.delete(test);
    }
    this.latest = undefined;
  }

  /** Notes a change that brings in no test. */
  passOver(event: OrderEvent): void {
    if (this.latest && !sentTogether(this.latest.event, event)) this.latest = undefined;
  }

  private replacedBy(test: Test, event: OrderEvent): readonly Test[] {
    const firstStep = (each: Test): Test => each.first ?? each;
    let open = [...this.progress]
      .filter(([each, { status }]) => each !== test && !isFinished(status))
      .map(([each]) => each);
    const inGroup = this.tests.steps.inGroup(event.group);
    if (inGroup !== undefined) open = open.filter((each) => inGroup.includes(each));
    const [only, ...others] = new Set(open.map(firstStep));
    if (event.adds || only === undefined || others.length > 0 || only === firstStep(test))
      return [];
    const restates = (other: OrderEvent): boolean =>
      sentTogether(other, event) &&
      !OPENING_CONTROLS.has(other.control) &&
      this.tests.allOf(other).some((each) => open.includes(each));
    return this.timeline.some(restates) ? [] : open;
  }
}
