/** An order's steps (RXO, RXE, RXD and the like) each have routes, components and timing. */
import { Group, OrderGroup } from '../../v2/groups.js';
import type { Segment } from '../../v2/message.js';

const commonParts = new WeakMap<Group, Group>();

/**
 * The view from one segment of a group. A step sees its own parts, else those of the ORC, and
 * nothing of another step: what was asked for must not fill the gaps in what was given.
 */
export function viewFrom(group: Group, segment: Segment): Group {
  const own = group.groupOf(segment);
  return group instanceof OrderGroup && isStep(group, segment)
    ? own.within(commonPartOf(group))
    : own;
}

/** A segment that heads no group is given a new one each time. */
function isStep(order: OrderGroup, segment: Segment): boolean {
  const own = order.groupOf(segment);
  return own === order.groupOf(segment) && !order.specimens.includes(own);
}

function commonPartOf(order: OrderGroup): Group {
  const known = commonParts.get(order);
  if (known !== undefined) return known;
  const segments = order.segments();
  const steps = segments.filter((segment) => isStep(order, segment));
  const claimed = new Set(steps.flatMap((step) => order.groupOf(step).segments()));
  // It gets its parent last, or its Z segments would be lent to the wider groups a second time.
  const part = new Group(undefined);
  for (const segment of segments)
    if (!claimed.has(segment)) part.add(segment, order.groupOf(segment));
  const placed = part.within(order.parent ?? order.patient);
  commonParts.set(order, placed);
  return placed;
}
