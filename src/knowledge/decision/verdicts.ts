/** A verdict becomes part of what a message states, so the ledger and the reply agree with it. */
import type { IdentifiedResource } from '../../fhir/resource.js';
import type { Reading } from '../../mapping/mapper.js';
import { ownerOf } from '../../orders/ids.js';
import type { Draft, Placement } from '../../orders/placement.js';

export type Statement = Pick<Reading, 'facts' | 'drafts'>;

export interface Verdict {
  readonly status: 'review' | 'rejected';
  /** The module's name, and its reason. */
  readonly description: string;
}

/** A rejection outweighs a review. Every reason is told. */
export function combined(verdicts: readonly Verdict[]): Verdict {
  const rejects = verdicts.some(({ status }) => status === 'rejected');
  const description = verdicts.map((verdict) => verdict.description).join('; ');
  return { status: rejects ? 'rejected' : 'review', description };
}

/** `verdicts` are by order id; `placements` say which of the message's orders has which id. */
export function withVerdicts(
  statement: Statement,
  placements: readonly (Placement | undefined)[],
  verdicts: ReadonlyMap<string, Verdict>,
): Statement {
  const orders = statement.facts.orders.map((order, index) => {
    const status = verdicts.get(placements[index]?.order.id ?? '')?.status;
    if (status === undefined) return order;
    const groups = order.groups.map((group) =>
      group.status === 'pending' ? { ...group, status } : group,
    );
    return { ...order, groups };
  });
  function* drafts(placed: readonly (Placement | undefined)[]): Generator<Draft> {
    for (const draft of statement.drafts(placed)) {
      const verdict = verdicts.get(ownerOf(draft.resource.id));
      yield verdict ? { ...draft, resource: described(draft.resource, verdict) } : draft;
    }
  }
  return { facts: { ...statement.facts, orders }, drafts };
}

function described(resource: IdentifiedResource, { description }: Verdict): IdentifiedResource {
  if (resource.resourceType === 'OrderResponse') return { ...resource, description };
  return resource.resourceType === 'Task'
    ? { ...resource, statusReason: { text: description } }
    : resource;
}
