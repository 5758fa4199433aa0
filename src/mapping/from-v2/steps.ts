/**
 * Gives each step of a pharmacy or blood order (RXO, RXE, RXD and so on) its own view of the order.
 */
import { Group, OrderGroup } from '../../v2/groups.js';
import type { Segment } from '../../v2/message.js';

const known = new WeakMap<Group, ReadonlyMap<Segment, Group>>();

/**
 * The view from one segment of a group. A step sees its own routes, components and timing, else
 * those that follow the ORC. It sees nothing of another step, or a requested dose could pass for
 * the one that was given.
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

/** Whether the segment heads a group. For any other, `groupOf` makes a new group at each call. */
function isStep(order: OrderGroup, segment: Segment): boolean {
  return segment.id !== 'SPM' && order.groupOf(segment) === order.groupOf(segment);
}

function groupWith(order: OrderGroup, segments: readonly Segment[], parent = order.patient): Group {
  // It gets its parent last, or its Z segments would be lent to the wider groups a second time.
  const group = new Group(undefined);
  for (const segment of segments) group.add(segment, order.groupOf(segment));
  return group.within(parent);
}
