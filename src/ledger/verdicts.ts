/** What decision support rules decide about orders, and how that changes a message's facts. */
import type { GroupFacts, MessageFacts } from './facts.js';
import type { Placement } from './placement.js';
import { isFinished } from './status.js';

/** A rule's verdict on one order. The log stores it with the message, and replay applies it again. */
export interface RuleVerdict {
  /** The order's index among those of the message or write. */
  readonly order: number;
  /** The indexes of the order's groups that it is about. Absent for all that ask for a test. */
  readonly groups?: readonly number[];
  readonly status: 'review' | 'rejected';
  /** The module's name, and its reason. */
  readonly description: string;
  /** The module, as `Type/id`. */
  readonly module?: string;
  /** Set on a verdict that is logged and not applied. */
  readonly shadow?: true;
  /** The values that it rested on, by name, as JSON. */
  readonly values?: Readonly<Record<string, unknown>>;
}

/** An order in which a placer asks for a test for the first time, so that rules may screen it. */
export interface ScreeningCandidate {
  /** As `RuleVerdict.order`. */
  readonly order: number;
  /** The indexes of the groups that ask for the new tests. */
  readonly groups: readonly number[];
  readonly placement: Placement;
  /** The stored Patient's id. For one that a FHIR client named, the placement has only a stand-in. */
  readonly patientId?: string;
  /** False for a stored order to which tests are added. */
  readonly isNewOrder: boolean;
  readonly source: 'v2' | 'fhir';
}

/** Whether a group requests its test. Many placers send NW with ORC-5 already at SC or IP. */
export function asksForTest({ control, status }: GroupFacts): boolean {
  return status === 'pending' || (control === 'NW' && !isFinished(status));
}

/** What several verdicts come to. A rejection outweighs a review, and every reason is kept. */
export function combined(
  verdicts: readonly Pick<RuleVerdict, 'status' | 'description'>[],
): Pick<RuleVerdict, 'status' | 'description'> {
  const rejects = verdicts.some(({ status }) => status === 'rejected');
  const description = [...new Set(verdicts.map((verdict) => verdict.description))].join('; ');
  return { status: rejects ? 'rejected' : 'review', description };
}

/** The verdicts that take effect, by the index of their order. Shadow verdicts are left out. */
export function effectiveVerdicts(verdicts: readonly RuleVerdict[]): Map<number, RuleVerdict[]> {
  const byOrder = new Map<number, RuleVerdict[]>();
  for (const verdict of verdicts) {
    if (verdict.shadow) continue;
    byOrder.set(verdict.order, [...(byOrder.get(verdict.order) ?? []), verdict]);
  }
  return byOrder;
}

/** The facts with the status of each judged group replaced by its verdict. */
export function factsWithVerdicts(
  facts: MessageFacts,
  byOrder: ReadonlyMap<number, readonly RuleVerdict[]>,
): MessageFacts {
  const orders = facts.orders.map((order, index) => {
    const verdicts = byOrder.get(index);
    if (verdicts === undefined) return order;
    const groups = order.groups.map((group, n) => {
      const own = verdicts.filter(({ groups }) => groups?.includes(n) ?? asksForTest(group));
      return own.length > 0 ? { ...group, status: combined(own).status } : group;
    });
    return { ...order, groups };
  });
  return { ...facts, orders };
}
