/** A verdict becomes part of what a message states, so the ledger and the reply agree with it. */
import type { Problem } from '../../common/problem.js';
import type { IdentifiedResource } from '../../fhir/resource.js';
import type { Reading } from '../../mapping/mapper.js';
import type { GroupFacts } from '../../ledger/facts.js';
import type { Draft, Placement } from '../../ledger/placement.js';
import { isFinished } from '../../ledger/status.js';

export type ScreenedMessage = Pick<Reading, 'facts' | 'drafts'>;

export interface Verdict {
  readonly status: 'review' | 'rejected';
  /** The module's name, and its reason. */
  readonly description: string;
}

/** Many placers send a new order with ORC-5 already at SC or IP, which reads as accepted. */
export function asksForTest({ control, status }: GroupFacts): boolean {
  return status === 'pending' || (control === 'NW' && !isFinished(status));
}

/** A rejection outweighs a review. Every reason is told. */
export function combined(verdicts: readonly Verdict[]): Verdict {
  const rejects = verdicts.some(({ status }) => status === 'rejected');
  const description = [...new Set(verdicts.map((verdict) => verdict.description))].join('; ');
  return { status: rejects ? 'rejected' : 'review', description };
}

/**
 * A verdict as the log keeps it, among its message's warnings. A replay reads it from there: what
 * the sender was told stands, whatever the rules say today. This form is stored, and never changes.
 */
export function verdictNote(orderIndex: number, { status, description }: Verdict): Problem {
  const location = { element: `verdict on order ${orderIndex + 1}` };
  return { code: 207, reason: `${status}: ${description}`, location };
}

export function isVerdictNote(problem: Problem): boolean {
  return readNote(problem) !== undefined;
}

function readNote({ reason, location }: Problem): [orderIndex: number, Verdict] | undefined {
  const number = /^verdict on order (\d+)$/.exec(location.element ?? '')?.[1];
  const [, status, description = ''] = /^(review|rejected): (.*)$/s.exec(reason) ?? [];
  if (number === undefined || status === undefined) return undefined;
  return [Number(number) - 1, { status: status as Verdict['status'], description }];
}

export function withVerdicts(
  statement: ScreenedMessage,
  notes: readonly Problem[],
): ScreenedMessage {
  const verdicts = new Map(notes.map(readNote).filter((each) => each !== undefined));
  if (verdicts.size === 0) return statement;
  const orders = statement.facts.orders.map((order, index) => {
    const status = verdicts.get(index)?.status;
    if (status === undefined) return order;
    const groups = order.groups.map((group) => (asksForTest(group) ? { ...group, status } : group));
    return { ...order, groups };
  });
  function* drafts(placements: readonly (Placement | undefined)[]): Generator<Draft> {
    for (const draft of statement.drafts(placements)) {
      const verdict = verdicts.get(draft.order);
      yield verdict ? { ...draft, resource: described(draft.resource, verdict) } : draft;
    }
  }
  return { facts: { ...statement.facts, orders }, drafts };
}

function described(resource: IdentifiedResource, { description }: Verdict): IdentifiedResource {
  if (resource.resourceType === 'OrderResponse') return { ...resource, description };
  if (resource.resourceType !== 'Task') return resource;
  return { ...resource, statusReason: { text: description } };
}
