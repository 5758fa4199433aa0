/** An order's steps (RXO, RXE, RXD and the like) each have routes, components and timing. */
import { Group, OrderGroup } from '../../v2/groups.js';
import type { Segment } from '../../v2/message.js';

const known = new WeakMap<Group, ReadonlyMap<Segment, Group>>();

/**
 * The view from one segment of a group. A step sees its own parts, else those of the ORC, and
 * nothing of another step: what was asked for must not fill the gaps in what was given.
 */
export function viewFrom(group: Group, segment: Segment): Group {
  if (!(group instanceof OrderGroup)) return group.groupOf(segment);
  let views = known.get(group);
  if (views === undefined) known.set(group, (views = stepViewsOf(group)));
  return views.get(segment) ?? group.groupOf(segment);
}

function stepViewsOf(order: OrderGroup): Map<Segment, Group> {
  const segments = order.segments();
  const steps = segments.filter((segment) => isStep(order, segment));
  const views = new Map<Segment, Group>();
  if (steps.length === 0) return views;
  const claimed = new Set(steps.flatMap((step) => order.groupOf(step).segments()));
  const common = groupWith(
    order,
    segments.filter((segment) => !claimed.has(segment)),
    order.parent,
  );
  for (const step of steps) views.set(step, order.groupOf(step).within(common));

  // An administration is {RXA} RXR: one route serves all the RXA before it.
  let routed = common;
  for (const rxa of order.own('RXA').toReversed()) {
    const step = order.groupOf(rxa);
    if (step.own('RXR').length > 0) routed = groupWith(order, step.own('RXR'), common);
    else views.set(rxa, step.within(routed));
  }
  return views;
}

/** A segment that heads no group is given a new one each time. */
function isStep(order: OrderGroup, segment: Segment): boolean {
  return segment.id !== 'SPM' && order.groupOf(segment) === order.groupOf(segment);
}

function groupWith(order: OrderGroup, segments: readonly Segment[], parent = order.patient): Group {
  // It gets its parent last, or its Z segments would be lent to the wider groups a second time.
  const group = new Group(undefined);
  for (const segment of segments) group.add(segment, order.groupOf(segment));
  return group.within(parent);
}
